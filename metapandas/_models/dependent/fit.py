"""One analysis of dependent effects: its variance components, coefficients and summary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.base import OUT_OF_RANGE
from metapandas._models.dependent.covariance import Covariance
from metapandas._models.dependent.least_squares import LeastSquares
from metapandas._models.dependent.likelihood import Likelihood
from metapandas._models.dependent.nesting import Nesting, arrange
from metapandas._models.dependent.robust import Sandwich
from metapandas._models.dependent.search import maximise
from metapandas._numerics.arrays import Bools, Floats, Ints

FEWEST_CLUSTERS = 3
_WIDEST_RATIO = 1e40

CROSSED = "the clusters cut across the random levels"
FEW_CLUSTERS = "too few clusters"
IMPOSSIBLE_R = "r is too far below 0 for a cluster of this size"
NOT_CONVERGED = "the variance components did not converge"


class UnfitError(Exception):
    """An analysis that has no answer. The message is its status."""


def unidentified(level: str) -> str:
    return f"the variance of {level} cannot be estimated"


@dataclass(frozen=True)
class Structure:
    """How the effects depend on each other, as codes per effect."""

    levels: dict[str, Ints]
    """From the outermost inwards. With none, each effect has the τ² that the caller gives."""
    clusters: Ints | None
    """Given for robust inference."""
    r: float

    def take(self, effects: slice | Ints | Bools) -> "Structure":
        levels = {name: codes[effects] for name, codes in self.levels.items()}
        return Structure(levels, None if self.clusters is None else self.clusters[effects], self.r)

    def keys(self, size: int) -> Sequence[Ints]:
        levels = list(self.levels.values()) or [np.arange(size)]
        return [levels[0] if self.clusters is None else self.clusters, *levels]


@dataclass(frozen=True)
class Solution:
    """One analysis, with its effects in `order` and in a unit that makes variances near 1."""

    order: Ints
    unit: float
    likelihood: Likelihood
    estimated: bool
    theta: Floats
    solution: LeastSquares
    factor: Floats
    """The model-based covariance of the coefficients is FF', with this factor F."""
    sandwich: Sandwich | None

    @property
    def coefficients(self) -> Floats:
        return self.factor @ self.solution.coefficients

    @property
    def components(self) -> Floats:
        return self.theta * self.unit**2

    def loglik(self) -> float:
        scaled = self.likelihood.values(self.theta[None])[0]
        return float(scaled - self.likelihood.df * np.log(self.unit))

    def total_se(self) -> float:
        """The standard error of the sum of the components, from the expected information."""
        if not self.estimated:
            return np.nan
        information = self.likelihood.derivatives(self.theta).expected
        scale = 1 / np.sqrt(np.diag(information))
        inverse = np.linalg.pinv(information * np.outer(scale, scale))
        return float(self.unit**2 * np.sqrt(scale @ inverse @ scale))

    def weights(self) -> Floats:
        """The row sums of M⁻¹, in the order of the input."""
        weights = Covariance.of(self.likelihood.nesting, self.theta).solve(np.ones(1))[0]
        return np.asarray(weights[np.argsort(self.order)])


def fit_nested(
    effect: Floats,
    variance: Floats,
    design: Floats,
    structure: Structure,
    restricted: bool,
    tau2: float,
) -> Solution:
    """`design` has independent rows, and `tau2` serves where the structure has no levels."""
    if not max(variance.max(), np.ptp(effect) ** 2) / variance.min() < _WIDEST_RATIO:
        raise UnfitError(OUT_OF_RANGE)
    unit = float(np.exp(np.log(variance).mean() / 2))
    order, nesting = arrange(variance / unit**2, structure.keys(len(effect)), structure.r)
    if structure.clusters is not None:
        _check_clusters(nesting, structure, len(design))
    # An orthonormal design also puts ½ log |X'X| into REML.
    basis, triangle = np.linalg.qr(design[:, order].T)
    likelihood = Likelihood(nesting, basis.T.copy(), effect[order] / unit, restricted)
    theta = np.array([tau2 / unit**2])
    if structure.levels:
        if (depth := likelihood.first_unidentified()) is not None:
            raise UnfitError(unidentified(list(structure.levels)[depth]))
        if np.isnan(theta := _maximum(likelihood)).any():
            raise UnfitError(NOT_CONVERGED)
    solution = LeastSquares.of(Covariance.of(nesting, theta), likelihood.design, likelihood.effect)
    factor = unit * np.linalg.solve(triangle, solution.factor)
    sandwich = None
    if structure.clusters is not None:
        sandwich = Sandwich.of(nesting, theta, replace(solution, factor=factor))
    estimated = bool(structure.levels)
    return Solution(order, unit, likelihood, estimated, theta, solution, factor, sandwich)


def _check_clusters(nesting: Nesting, structure: Structure, coefficients: int) -> None:
    outermost = structure.keys(len(nesting.variance))[1]
    if len(nesting.levels[0]) > len(np.unique(outermost)):
        raise UnfitError(CROSSED)
    if len(nesting.clusters) < max(FEWEST_CLUSTERS, coefficients + 1):
        raise UnfitError(FEW_CLUSTERS)
    if nesting.least_sampling_variance() <= 0:
        raise UnfitError(IMPOSSIBLE_R)


def _maximum(likelihood: Likelihood) -> Floats:
    """The residuals have the same likelihood as the effects, and no large mean to cancel."""
    independent = Covariance(1 / np.sqrt(likelihood.nesting.variance[None]))
    residual = LeastSquares.of(independent, likelihood.design, likelihood.effect).residual
    return maximise(replace(likelihood, effect=residual))
