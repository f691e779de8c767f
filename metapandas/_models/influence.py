"""The case-deletion diagnostics of Viechtbauer and Cheung (2010)."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import ModelFit
from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import ROUNDING
from metapandas._models.outcome import Outcome
from metapandas._models.subsets import Subsets
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem, ranges
from metapandas._numerics.distributions import chi2_exceeded
from metapandas._numerics.layout import Results


@dataclass(frozen=True)
class Influence:
    """The diagnostics of each study."""

    values: Results
    influential: Bools
    status: Labels


def influence(full: ModelFit) -> Influence:
    subsets, owner = Subsets.leaving_out(full.studies), full.studies.owner
    with np.errstate(all="ignore"):
        hat = full.leverage()
        parts = [
            _compare(full, _refit(full, members, subsets.k[some]), some, owner[some], hat[some])
            for some, members in subsets.chunks(cost=full.kept.shape[1])
        ]
    return Influence(
        {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        np.concatenate([part.influential for part in parts]),
        Labels.concatenate([part.status for part in parts]),
    )


def _refit(full: ModelFit, members: Ints, k: Ints) -> ModelFit:
    design = None if full.design is None else full.design[:, members]
    return full.model.fit(full.studies.take(members, k), design)


def _invertible_factor(fit: ModelFit) -> Floats:
    """The factor of the model-based covariance, with a 1 on the diagonal for a dropped column."""
    return fit.covariance_factor + np.eye(fit.kept.shape[1]) * ~fit.kept[:, None]


def _log_determinant(fit: ModelFit) -> Floats:
    """log |V| of the covariance V of the coefficients."""
    of_factor: Floats = np.linalg.slogdet(_invertible_factor(fit))[1]
    value: Floats = 2 * of_factor + fit.kept.sum(axis=1) * np.log(fit.errors.dispersion)
    return value


def _se_at(full: ModelFit, analyses: Ints, tau2: Floats) -> Floats:
    """The model-based errors of the coefficients of whole analyses, under another τ²."""
    factor = full.covariance_factor[analyses]
    if full.model.random:
        studies, k = full.studies, full.studies.k[analyses]
        members = ranges(studies.starts[analyses], k)
        widened = Batch(k, studies.effect[members], studies.variance[members] + np.repeat(tau2, k))
        design = None if full.design is None else full.design[:, members]
        factor = full.model.fixed().fit(widened, design).covariance_factor
    se: Floats = np.sqrt((factor**2).sum(axis=2))
    return se


def _compare(full: ModelFit, without: ModelFit, left: Ints, owner: Ints, hat: Floats) -> Influence:
    """The diagnostics of the studies `left` out, which belong to the analyses `owner`."""
    kept, dispersion = full.kept[owner], without.errors.dispersion
    x, change = full.design_rows()[left] * kept, full.coefficients[owner] - without.coefficients
    own_variance = dispersion * (full.studies.variance[left] + without.tau2)
    fit_variance = without.errors.of_combinations(np.arange(len(left)), x)[0]
    residual = full.studies.effect[left] - (x * without.coefficients).sum(axis=1)
    whitened = np.linalg.solve(_invertible_factor(full)[owner], change[..., None])[..., 0]
    se = _se_at(full, owner, without.tau2) * np.sqrt(dispersion)[:, None]
    dfbetas = np.where(kept, change / se, 0)
    values = {
        "rstudent": residual / np.sqrt(own_variance + fit_variance),
        "dffits": (x * change).sum(axis=1) / np.sqrt(hat * own_variance),
        "cooks_distance": (whitened**2).sum(axis=1) / full.errors.dispersion[owner],
        "cov_ratio": np.exp(_log_determinant(without) - _log_determinant(full)[owner]),
        "dfbetas": dfbetas[np.arange(len(left)), np.abs(dfbetas).argmax(axis=1)],
    }
    k, p = full.studies.k[owner], kept.sum(axis=1)
    essential = (without.kept != kept).any(axis=1) & (k > p)
    problems: list[Problem] = [
        *full.status[owner].failures(),
        (k <= p, "needs more studies than coefficients"),
        (essential, "a coefficient rests on this study alone"),
        *without.status.failures(),
        (~(dispersion >= ROUNDING**2), "the other studies leave no residual variance"),
    ]
    outcome = Outcome.of(values, values["cooks_distance"], problems)
    rest_values = {"tau2_without": without.tau2, "q_without": without.homogeneity.q}
    values = outcome.values | {"hat": hat}
    values |= {name: np.where(k > 1, some, np.nan) for name, some in rest_values.items()}
    return Influence(values, essential | _beyond_a_cutoff(values, k, p), outcome.status)


def _beyond_a_cutoff(values: Results, k: Ints, p: Ints) -> Bools:
    beyond: Bools = np.abs(values["dffits"]) > 3 * np.sqrt(p / (k - p))
    beyond |= values["cooks_distance"] > chi2_exceeded(0.5, p.astype(float))
    return beyond | (values["hat"] > 3 * p / k) | (np.abs(values["dfbetas"]) > 1)
