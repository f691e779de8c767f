"""The case-deletion diagnostics of Viechtbauer and Cheung (2010), for any family of models."""

from dataclasses import dataclass, fields

import numpy as np

from metapandas._models.base import ModelFit
from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import ROUNDING
from metapandas._models.outcome import Outcome
from metapandas._models.subsets import Subsets
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem, ranges
from metapandas._numerics.distributions import chi2_exceeded
from metapandas._numerics.layout import Results
from metapandas._numerics.segments import Segments


@dataclass(frozen=True)
class Influence:
    """The diagnostics of each unit: a study, or a cluster of effects."""

    values: Results
    influential: Bools
    status: Labels


@dataclass(frozen=True)
class LeftOut:
    """Some units: where their studies are, and what they are in the fit of all."""

    owner: Ints
    first: Ints
    size: Ints
    among: Ints
    """How many units its analysis has."""
    row: Floats
    """The mean of its rows of the design."""
    hat: Floats

    def take(self, some: Ints) -> "LeftOut":
        return LeftOut(*(getattr(self, field.name)[some] for field in fields(self)))


def influence(full: ModelFit, units: Segments) -> Influence:
    subsets, owner = Subsets.leaving_out(full.studies, units), full.studies.owner[units.starts]
    parts = []
    with np.errstate(all="ignore"):
        row = (units.sum(full.design_rows().T) / units.k).T * full.kept[owner]
        among, hat = np.bincount(owner)[owner], units.sum(full.leverage())
        left = LeftOut(owner, units.starts, units.k, among, row, hat)
        for some, members in subsets.chunks(cost=full.kept.shape[1]):
            rest = full.studies.take(members, subsets.k[some])
            without = full.model.fit(rest, _design_of(full, members))
            parts.append(_compare(full, without, left.take(some)))
    return Influence(
        {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        np.concatenate([part.influential for part in parts]),
        Labels.concatenate([part.status for part in parts]),
    )


def _design_of(fit: ModelFit, members: Ints) -> Floats | None:
    return None if fit.design is None else fit.design[:, members]


def _invertible_factor(fit: ModelFit) -> Floats:
    """The factor of the model-based covariance, with a 1 on the diagonal for a dropped column."""
    return fit.covariance_factor + np.eye(fit.kept.shape[1]) * ~fit.kept[:, None]


def _log_determinant(fit: ModelFit) -> Floats:
    """log |V| of the covariance V of the coefficients."""
    of_factor: Floats = np.linalg.slogdet(_invertible_factor(fit))[1]
    value: Floats = 2 * of_factor + fit.kept.sum(axis=1) * np.log(fit.errors.dispersion)
    return value


def _variance_of(rows: Floats, factor: Floats) -> Floats:
    variance: Floats = (np.einsum("np,npq->nq", rows, factor) ** 2).sum(axis=1)
    return variance


def _of_one_effect(
    full: ModelFit, without: ModelFit, left: LeftOut
) -> tuple[Floats, Floats, Floats]:
    """A study's deleted residual in standard errors, and the scales of dffits and dfbetas.

    Both scales come from all the studies, under the τ² and the dispersion of the others.
    """
    studies, dispersion, factor = full.studies, without.errors.dispersion, full.covariance_factor
    own = studies.variance[left.first] + without.tau2
    residual = studies.effect[left.first] - (left.row * without.coefficients).sum(axis=1)
    spread = np.sqrt(dispersion * (own + _variance_of(left.row, without.covariance_factor)))
    factor = factor[left.owner]
    if full.model.random:
        k = studies.k[left.owner]
        members = ranges(studies.starts[left.owner], k)
        variance = studies.variance[members] + np.repeat(without.tau2, k)
        widened = Batch(k, studies.effect[members], variance)
        factor = full.model.fixed().fit(widened, _design_of(full, members)).covariance_factor
    se = np.sqrt((factor**2).sum(axis=2) * dispersion[:, None])
    return residual / spread, np.sqrt(left.hat * own * dispersion), se


def _of_any_unit(full: ModelFit, left: LeftOut) -> tuple[Floats, Floats, Floats]:
    """The same three, where a unit is no single normal effect.

    The residual is the coefficient of an indicator of the unit, the mean-shift outlier model of
    Viechtbauer and Cheung (2010). The scales are the model-based errors of the full fit.
    """
    copies = Segments(full.studies.k[left.owner])
    members = ranges(full.studies.starts[left.owner], copies.k)
    place = members - copies.broadcast(left.first)
    design = np.vstack(
        [full.design_rows()[members].T, (place >= 0) & (place < copies.broadcast(left.size))]
    )
    shifted = full.model.fit(full.studies.take(members, copies.k), design)
    variance = (shifted.covariance_factor[:, -1] ** 2).sum(axis=1) * shifted.errors.dispersion
    factor = (full.covariance_factor * np.sqrt(full.errors.dispersion)[:, None, None])[left.owner]
    se = np.sqrt((factor**2).sum(axis=2))
    return (
        shifted.coefficients[:, -1] / np.sqrt(variance),
        np.sqrt(_variance_of(left.row, factor)),
        se,
    )


def _compare(full: ModelFit, without: ModelFit, left: LeftOut) -> Influence:
    owner, k, kept = left.owner, left.among, full.kept[left.owner]
    is_plain = full.model.family is UNIVARIATE
    rstudent, se_of_fit, se = (
        _of_one_effect(full, without, left) if is_plain else _of_any_unit(full, left)
    )
    change, p = full.coefficients[owner] - without.coefficients, kept.sum(axis=1)
    whitened = np.linalg.solve(_invertible_factor(full)[owner], change[..., None])[..., 0]
    dfbetas = np.where(kept, change / se, 0)
    values = {
        "rstudent": rstudent,
        "dffits": (left.row * change).sum(axis=1) / se_of_fit,
        "cooks_distance": (whitened**2).sum(axis=1) / full.errors.dispersion[owner],
        "cov_ratio": np.exp(_log_determinant(without) - _log_determinant(full)[owner]),
        "dfbetas": dfbetas[np.arange(len(k)), np.abs(dfbetas).argmax(axis=1)],
    }
    essential = (without.kept != kept).any(axis=1) & (k > p)
    problems: list[Problem] = [
        *full.status[owner].failures(),
        (k <= p, "needs more studies than coefficients"),
        (essential, "a coefficient rests on this study alone"),
        *without.status.failures(),
        (
            ~(without.errors.dispersion >= ROUNDING**2),
            "the other studies leave no residual variance",
        ),
    ]
    outcome = Outcome.of(values, values["cooks_distance"], problems)
    rest = {"tau2_without": without.tau2, "q_without": without.homogeneity.q}
    values = outcome.values | {"hat": left.hat}
    values |= {name: np.where(k > 1, some, np.nan) for name, some in rest.items()}
    return Influence(values, essential | _beyond_a_cutoff(values, k, p), outcome.status)


def _beyond_a_cutoff(values: Results, k: Ints, p: Ints) -> Bools:
    beyond: Bools = np.abs(values["dffits"]) > 3 * np.sqrt(p / (k - p))
    beyond |= values["cooks_distance"] > chi2_exceeded(0.5, p.astype(float))
    return beyond | (values["hat"] > 3 * p / k) | (np.abs(values["dfbetas"]) > 1)
