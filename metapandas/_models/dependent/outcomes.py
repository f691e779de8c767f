"""The pooled row of each outcome of a multivariate model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.dependent.family import DependentFit
from metapandas._models.dependent.terms import Dependence
from metapandas._models.inference import i2_of_tau2
from metapandas._models.results import PooledRow
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Floats
from metapandas._numerics.segments import Split


def outcome_design(studies: Batch) -> tuple[Floats, Split, Sequence[str]]:
    """A column for each outcome of the batch's one term, the effects of each, and their names."""
    assert isinstance(studies.payload, Dependence)
    [term] = studies.payload.terms
    design = np.equal.outer(np.arange(len(term.labels)), term.outcomes()).astype(float)
    return design, Split.of(studies, term.outcomes()), term.labels


def pooled_outcomes(fit: DependentFit, parts: Split) -> PooledRow:
    """An outcome's effects come from different studies, so its Q and I² are the ordinary ones."""
    owner, settings = parts.analyses.owner, fit.settings
    tau2 = fit.outcome_tau2[owner, parts.code if fit.model.random else -1]
    row = fit.pooled(fit.coefficient(owner, parts.code), parts, tau2)
    own = Model(UNIVARIATE, settings).fixed().fit(fit.studies.take(parts.order, parts.parts.k))
    i2 = own.i2() if settings.i2 == "q" else i2_of_tau2(tau2, own.typical_variance())
    return replace(row, i2=i2, homogeneity=own.homogeneity)
