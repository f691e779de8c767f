"""The location-scale model, in which log τ² is linear in moderators of its own.

See Viechtbauer and López-López (2022). The batch's payload is a `ScaleDesign`.
"""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import OUT_OF_RANGE, Family, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.dependent.algebra import cholesky, transposed
from metapandas._models.dependent.fitting import NOT_CONVERGED, is_extreme
from metapandas._models.dependent.likelihood import LeastSquares
from metapandas._models.dependent.panel import Solution, Standardized, orthonormal, similar_analyses
from metapandas._models.dependent.scale_likelihood import ScaleLikelihood
from metapandas._models.results import Estimate, FitStatistics
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing
from metapandas._numerics.least_squares import times_own_matrix

UNIDENTIFIED = "the moderators leave too little variation to estimate the scale"
INFINITE = "the coefficient is infinite, as τ² is 0 for some studies"
_VANISHED = 1e-7
"""A τ² below this share of the sampling variance is on its way to 0."""
_SINGULAR = 1e-9


@dataclass(frozen=True)
class ScaleDesign:
    matrix: Floats
    """A row per column of the scale formula, and a column per study."""

    def take(self, studies: Ints | Bools, /) -> "ScaleDesign":
        return ScaleDesign(self.matrix[:, studies])


@dataclass(frozen=True)
class Scale:
    """The coefficients of log τ², for each analysis."""

    coefficients: Floats
    factor: Floats
    """F, where FF' inverts the observed information."""
    unbounded: Floats
    """As columns, the directions in which the coefficients run to infinity."""
    tau2: Floats
    """That of each study."""

    def is_finite(self, owner: Ints, rows: Floats) -> Bools:
        """Whether each row's combination of the coefficients is finite."""
        along = np.abs(times_own_matrix(rows, self.unbounded, owner)).sum(axis=1)
        size = np.abs(times_own_matrix(rows, self.factor, owner)).sum(axis=1)
        return np.asarray(along <= 1e-6 * size)


@dataclass(frozen=True)
class LocationScaleFit(ModelFit):
    """`tau2` is the mean of the studies' own. The coefficients treat those as known."""

    ordinary: ModelFit
    scale: Scale
    scale_kept: Bools
    loglik: Floats

    def true_variance(self) -> Floats:
        return self.scale.tau2

    def typical_variance(self) -> Floats:
        return self.ordinary.typical_variance()

    def component_limits(self) -> tuple[Floats, Floats]:
        return missing((len(self.tau2), 1)), missing((len(self.tau2), 1))

    def _without_random_effects(self) -> ModelFit:
        return self.ordinary

    def statistics(self) -> FitStatistics:
        p, blank, none = self.kept.sum(axis=1), 0 * self.tau2, missing(len(self.tau2))
        parameters = p + self.scale_kept.sum(axis=1) + blank
        observations = self.studies.k - (self.settings.tau2 == "REML") * p + blank
        q_total = self.ordinary.statistics().q_total + blank
        return FitStatistics(q_total, none, none, self.loglik, parameters, observations)

    def scale_coefficient(self, owner: Ints, column: Ints) -> tuple[Estimate, Labels]:
        """One coefficient of log τ² of each of these analyses, with its z test and its status."""
        scale, status = self.scale, self.status[owner]
        finite = scale.is_finite(owner, np.eye(self.scale_kept.shape[1])[column])
        effect = np.where(finite, scale.coefficients[owner, column], np.nan)
        variance = (scale.factor[owner, column] ** 2).sum(axis=1) + 0 * effect
        status = status.overridden([(~finite & status.among("ok"), INFINITE)])
        return Estimate(effect, variance, missing(len(owner)), self.settings), status

    def tau2_at(self, owner: Ints, rows: Floats) -> Floats:
        """τ² at rows of the scale design; missing where it is infinite."""
        tau2 = np.exp(np.einsum("np,np->n", rows, self.scale.coefficients[owner]))
        largest = self.studies.reduce(np.maximum, self.studies.variance, np.nan)[owner]
        limit = np.where(tau2 < _VANISHED * largest, 0, np.nan)
        return np.where(self.scale.is_finite(owner, rows), tau2, limit)


def _fit_panel(
    data: Standardized, columns: Floats, kept: Bools, into: Scale
) -> tuple[LeastSquares, Bools, Bools]:
    """The fit of the mean, and which analyses are identified and have converged."""
    present, where, every = data.rows >= 0, data.analyses, np.arange(len(data.rows))
    basis, to_design = orthonormal(columns, kept[where], data.rows)
    size = np.sqrt(data.sample.k)[:, None, None]
    basis, to_design = transposed(basis) * size, to_design * size
    # The unit goes into the coefficients as far as they can express a constant.
    log_unit = 2 * np.log(data.unit)[:, None]
    centre = log_unit * basis.sum(axis=2) / data.sample.k[:, None]
    offset = np.where(present, np.einsum("aj,ajh->ah", centre, basis) - log_unit, -np.inf)
    likelihood = ScaleLikelihood(data.sample, data.variance, basis, offset)
    peaks = likelihood.highest_peaks()
    tau2 = likelihood.tau2(every, peaks.phi)
    alive = tau2 > _VANISHED * data.variance
    sizes, axes = np.linalg.eigh(basis * alive[:, None] @ transposed(basis))
    null = (sizes < _SINGULAR)[:, None]
    finite, unbounded = axes * ~null, axes * null
    tau2[np.abs(transposed(unbounded) @ basis).sum(axis=1) > 1e-4] = 0
    information = -transposed(finite) @ likelihood.derivatives(every, peaks.phi).hessian @ finite
    factor = transposed(np.linalg.inv(cholesky(information + null * np.eye(null.shape[2]))))
    into.coefficients[where] = np.einsum("aij,aj->ai", to_design, peaks.phi + centre)
    into.factor[where, :, : null.shape[2]] = to_design @ finite @ factor
    into.unbounded[where, :, : null.shape[2]] = to_design @ unbounded
    data.scatter(tau2 * data.unit[:, None] ** 2, into.tau2)
    return likelihood.at(every, tau2), likelihood.is_identified(), peaks.converged


def _fit(model: Model, studies: Batch, design: Floats | None) -> ModelFit:
    assert isinstance(studies.payload, ScaleDesign)
    independent, columns = Model(UNIVARIATE, model.settings).fixed(), studies.payload.matrix
    ordinary = independent.fit(
        studies, np.ones((1, len(studies.effect))) if design is None else design
    )
    if not model.random:
        return ordinary
    kept, size, width = independent.fit(studies, columns).kept, len(studies), len(columns)
    factor, unbounded = np.zeros((2, size, width, width))
    scale = Scale(missing((size, width)), factor, unbounded, missing(len(studies.effect)))
    solution, (identified, converged) = (
        Solution.blank(*ordinary.kept.shape),
        np.ones((2, size), bool),
    )
    status = ordinary.status.overridden([(is_extreme(studies), OUT_OF_RANGE)])
    identified &= (ordinary.residual_df > 0) & kept.any(axis=1) | ~status.among("ok")
    for count in np.unique(kept.sum(axis=1)):
        wanted = status.among("ok") & identified & (kept.sum(axis=1) == count)
        for some in similar_analyses(studies.k, ordinary.kept, studies.k * 20.0 * count**2, wanted):
            place = np.arange(studies.k[some].max())
            rows = np.where(place < studies.k[some, None], studies.starts[some, None] + place, -1)
            restricted = model.settings.tau2 == "REML"
            data = Standardized.of(studies, ordinary.design_rows(), ordinary.kept, rows, restricted)
            fit, identified[some], converged[some] = _fit_panel(data, columns.T, kept, scale)
            solution.put(data, fit)
    status = status.overridden([(~identified, UNIDENTIFIED), (~converged, NOT_CONVERGED)])
    solution.erase(failed := ~status.among("ok"))
    scale.coefficients[failed] = scale.tau2[studies.broadcast(failed)] = np.nan
    tau2 = studies.sum(scale.tau2) / studies.k
    shared = (
        solution.coefficients,
        solution.factor,
        ordinary.kept,
        ordinary.aliases,
        tau2,
        solution.q,
    )
    df = ordinary.residual_df + 0 * tau2
    return LocationScaleFit(
        model, studies, design, *shared, df, status, ordinary, scale, kept, solution.loglik
    )


LOCATION_SCALE = Family("location-scale", _fit)
