"""The bivariate model with normal errors on the logits (Reitsma et al., 2005)."""

import numpy as np
from scipy.linalg import block_diag

from metapandas._models.accuracy.binomial import FEWEST_STUDIES, BivariateFit
from metapandas._models.base import NO_STUDIES, Model
from metapandas._models.batch import Batch
from metapandas._models.dependent.family import DEPENDENT
from metapandas._models.dependent.structures import Unstructured
from metapandas._models.dependent.terms import Dependence, Term
from metapandas._models.settings import Settings
from metapandas._numerics.arrays import Floats, status_of
from metapandas._numerics.segments import Segments


def fit_normal(
    studies: Segments,
    tp: Floats,
    fn: Floats,
    tn: Floats,
    fp: Floats,
    of_sensitivity: Floats,
    of_specificity: Floats,
    *,
    restricted: bool = True,
) -> BivariateFit:
    """As `fit_bivariate`, for cells that are all positive, by REML or else by ML.

    It is the multivariate model of two outcomes, whose sampling errors are independent because
    the two logits come from different people.
    """
    right, wrong = np.column_stack([tp, tn]).ravel(), np.column_stack([fn, fp]).ravel()
    study, outcome = np.divmod(np.arange(len(right)), 2)
    design = block_diag(of_sensitivity, of_specificity)[:, outcome * len(tp) + study]
    term = Term("logit", study, Unstructured(2), outcome, ["sensitivity", "specificity"])
    effect, variance = np.log(right / wrong), 1 / right + 1 / wrong
    batch = Batch(2 * studies.k, effect, variance, payload=Dependence((term,)))
    fit = Model(DEPENDENT, Settings(tau2="REML" if restricted else "ML")).fit(batch, design)
    status = status_of(
        len(studies),
        (studies.k == 0, NO_STUDIES),
        (studies.k < FEWEST_STUDIES, f"needs at least {FEWEST_STUDIES} studies"),
    ).otherwise(fit.status)
    blank = np.where(status.among("ok"), 0, np.nan)
    return BivariateFit(
        np.where(fit.kept, fit.coefficients, np.nan) + blank[:, None],
        fit.errors.covariance() + blank[:, None, None],
        fit.components().variance + blank[:, None],
        fit.correlations().correlation[:, 0] + blank,
        fit.statistics().loglik + blank,
        status,
    )
