"""The search for the highest maximum of the likelihood, which can have several.

With few parameters, the likelihood is mapped on a grid that includes every face of the boundary,
and more finely along the edges where one term has all the variance. It is then climbed from each
peak. With more, it is climbed from the best of many scattered points. Both are laid out from the
data, so units do not matter.
"""

from collections.abc import Sequence

import numpy as np

from metapandas._models.dependent.climb import Peaks, climb, keep_highest
from metapandas._models.dependent.likelihood import Likelihood
from metapandas._models.dependent.parameters import Parameters
from metapandas._numerics.arrays import Floats, Ints

_FINE_STEP, _COARSE_STEP = 0.5, 1.0
"""The steps of a grid, in the logarithm of a variance."""
_BUDGET = 5_000_000
"""The cells that the map of one analysis may take. Large samples have simpler likelihoods."""
_FEWEST_POINTS, _MOST_POINTS = 30, 1_000
_POINTS_AT_SPARSITY = 10_000
"""The most points to scatter, times the parameters per effect. Rival maxima come of sparse data."""
_MOST_AXES = 3
_CORRELATIONS = np.array([-0.95, -0.5, 0, 0.5, 0.95])
_POINTS_PER_CLIMB, _FEWEST_CLIMBS, _MOST_CLIMBS = 40, 2, 24
_WITHIN_REACH = 5.0
"""A start whose log-likelihood is further than this below the best maximum so far is dropped."""


def highest_peaks(likelihood: Likelihood, parameters: Parameters) -> Peaks:
    """The best maximum that was found in each analysis."""
    points = int(np.clip(_BUDGET / likelihood.cells, _FEWEST_POINTS, _MOST_POINTS))
    count = parameters.low.shape[1]
    axes = count + parameters.correlations
    search = _Search(likelihood, parameters)
    if axes <= _MOST_AXES:
        step = _FINE_STEP if axes == 1 else _COARSE_STEP
        spreads = (
            _CORRELATIONS if points ** (1 / axes) >= len(_CORRELATIONS) else _CORRELATIONS[::2]
        )
        most = (points / len(spreads) ** parameters.correlations) ** (1 / count)
        search.climb_grid([search.axis(step, most)] * count, spreads)
    else:
        sparsity = axes / likelihood.sample.k.min()
        most = (
            _POINTS_AT_SPARSITY * sparsity if parameters.correlations else _POINTS_PER_CLIMB * axes
        )
        search.climb_scatter(min(points, max(int(most), _FEWEST_POINTS)))
    for j in range(count if count > 1 else 0):
        edge = search.axis(_FINE_STEP, points / 4 / count)
        search.climb_grid(
            [edge if i == j else edge[:1] for i in range(count)], np.zeros(1), late=True
        )
    return search.finish()


class _Search:
    """Collects starts, climbs from them in batches, and keeps the best of each analysis.

    A variance is given as a position between `low` at 0 and `high` at 1, with -∞ for zero.
    """

    def __init__(self, likelihood: Likelihood, parameters: Parameters) -> None:
        self.likelihood, self.parameters, size = likelihood, parameters, len(likelihood)
        width = parameters.scales(parameters.low).shape[1]
        self.best = Peaks(np.zeros((size, width)), np.full(size, -np.inf), np.zeros(size, bool))
        self.waiting: list[tuple[Ints, Floats]] = []

    def axis(self, step: float, most: float) -> Floats:
        span = np.log(self.parameters.high / self.parameters.low).max()
        count = max(int(min(span / step, most - 1)), 2)
        return np.append(-np.inf, (np.arange(count) + 0.5) / count)

    def _points(self, positions: Floats, spread: Floats) -> Floats:
        low, high = self.parameters.low, self.parameters.high
        return self.parameters.start(low * (high / low) ** positions, spread[:, None])

    def climb_grid(self, axes: Sequence[Floats], spreads: Floats, *, late: bool = False) -> None:
        """Start from the points of a grid that no neighbour along an axis exceeds."""
        mesh = np.meshgrid(*axes, *[spreads] * self.parameters.correlations, indexing="ij")
        grid = np.stack(mesh, axis=-1).reshape(-1, len(mesh))
        positions = grid[:, None, : len(axes)]
        if len(spreads) > 1 and self.parameters.correlations:
            # At a variance of 0 the correlations would all tie, and hide the way uphill.
            positions = np.maximum(positions, -0.3)
        phi = self._points(positions, grid[:, len(axes) :])
        heights = self.likelihood.values(phi)
        surface = heights.reshape(*mesh[0].shape, -1)
        peak = np.ones(surface.shape, bool)
        for along in np.flatnonzero(np.array(mesh[0].shape) > 1):
            rise = np.diff(surface, axis=along, prepend=-np.inf, append=-np.inf)
            peak &= (np.delete(rise, -1, along) > 0) & (np.delete(rise, 0, along) <= 0)
        peak = peak.reshape(heights.shape) & (heights > self.best.loglik - _WITHIN_REACH)
        self._choose(phi, np.where(peak, heights, -np.inf), _MOST_CLIMBS // 3)
        if not late:
            self._climb()

    def climb_scatter(self, points: int) -> None:
        """Start from the best common size of all variances, and from the best points around it."""
        count, correlations = self.parameters.low.shape[1], self.parameters.correlations
        ray = self.axis(_COARSE_STEP, points / 3)[1:]
        phi = self._points(ray[:, None, None], np.zeros((len(ray), correlations)))
        heights = self.likelihood.values(phi)
        self._choose(phi, heights, 1)
        random, points = np.random.default_rng(0), points * 2 // 3
        offsets = random.normal(0, 0.2, (points, 1, count))
        offsets[random.random(offsets.shape) < 0.15] = -1
        spread = 0.98 * np.sin(np.pi * (random.random((points, correlations)) - 0.5))
        phi = self._points(ray[heights.argmax(axis=0), None] + offsets, spread)
        climbs = int(np.clip(points // _POINTS_PER_CLIMB, _FEWEST_CLIMBS, _MOST_CLIMBS))
        self._choose(phi, self.likelihood.values(phi), climbs)
        self._climb()

    def _choose(self, phi: Floats, heights: Floats, most: int) -> None:
        highest = np.argsort(-heights, axis=0, kind="stable")[:most]
        rank, analyses = np.nonzero(np.take_along_axis(heights, highest, axis=0) > -np.inf)
        self.waiting.append((analyses, phi[highest[rank, analyses], analyses]))

    def _climb(self) -> None:
        analyses, starts = map(np.concatenate, zip(*self.waiting, strict=True))
        self.waiting = []
        keep_highest(
            self.best,
            analyses,
            climb(self.likelihood, self.parameters.take(analyses), analyses, starts),
        )

    def finish(self) -> Peaks:
        """A climb that stalled is started once more, with its parameters laid out afresh."""
        stalled = np.flatnonzero(~self.best.converged & np.isfinite(self.best.loglik))
        self.waiting.append((stalled, self.best.phi[stalled]))
        self._climb()
        return self.best
