"""The variance components at which the likelihood is highest.

The likelihood can have several maxima, often on different faces of the boundary. So it is first
mapped on a grid that includes every face, and more finely along the edges where one level has all
the variance, and then climbed from each peak. The grid is laid out from the data, and Newton's
method has no scale, so units do not matter.
"""

from itertools import product

import numpy as np

from metapandas._models.dependent.likelihood import Derivatives, Likelihood
from metapandas._numerics.arrays import Floats

_GRID_STEP = 0.5
_GRID_CELLS = 10_000_000
_FEWEST_POINTS, _MOST_POINTS = 100, 2_000
_MOST_CLIMBS = 8
_WITHIN_REACH = 5.0
_MOST_STEPS = 300
_MOST_HALVINGS = 50
_NEGLIGIBLE_GAIN = 1e-9
_SMALL_GAIN, _ROUNDING = 1e-6, 1e-12


def maximise(likelihood: Likelihood) -> Floats:
    """The variance of each level; all are missing if the best climb did not converge."""
    depth = len(likelihood.nesting.levels)
    budget = float(np.clip(_GRID_CELLS / likelihood.cells, _FEWEST_POINTS, _MOST_POINTS))
    starts, _ = _peaks(likelihood, [_axis(likelihood, budget ** (1 / depth))] * depth)
    climbs = [_climb(likelihood, start) for start in starts]
    top = likelihood.values(np.array([theta for theta, _ in climbs])).max()
    edge, zero = _axis(likelihood, budget / 4 / depth), np.zeros(1)
    for along in range(depth if depth > 1 else 0):
        starts, heights = _peaks(likelihood, [edge if i == along else zero for i in range(depth)])
        climbs += [_climb(likelihood, start) for start in starts[heights > top - _WITHIN_REACH]]
    thetas, converged = map(np.array, zip(*climbs, strict=True))
    best = np.argmax(likelihood.values(thetas) + _SMALL_GAIN * converged)
    return np.where(converged[best], thetas[best], np.nan)


def _peaks(likelihood: Likelihood, axes: list[Floats]) -> tuple[Floats, Floats]:
    """The highest points of a grid that no neighbour along an axis exceeds, and their heights."""
    thetas = np.array(list(product(*axes)))
    heights = likelihood.values(thetas)
    surface = heights.reshape([len(axis) for axis in axes])
    peak = np.ones(surface.shape, bool)
    for along in range(len(axes)):
        rise = np.diff(surface, axis=along, prepend=-np.inf, append=-np.inf)
        peak &= (np.delete(rise, -1, along) > 0) & (np.delete(rise, 0, along) <= 0)
    peaks = np.flatnonzero(peak)
    highest = peaks[np.argsort(-heights[peaks])[:_MOST_CLIMBS]]
    return thetas[highest], heights[highest]


def _axis(likelihood: Likelihood, most: float) -> Floats:
    """Zero, then equal ratios from a variance too small to matter to one beyond the data's."""
    nesting = likelihood.nesting
    low = nesting.least_sampling_variance() / nesting.levels[0].k.max() / 2
    high = 2 * max(np.ptp(likelihood.effect) ** 2, nesting.variance.max())
    count = min(np.log(high / low) / _GRID_STEP, most - 1)
    edges = np.geomspace(low, high, max(int(count), 1) + 1)
    return np.append(0, np.sqrt(edges[:-1]) * np.sqrt(edges[1:]))


def _climb(likelihood: Likelihood, theta: Floats) -> tuple[Floats, bool]:
    """Newton's method with step halving: where it ends, and whether that is a maximum."""
    height = likelihood.values(theta[None])[0]
    for _ in range(_MOST_STEPS):
        derivatives = likelihood.derivatives(theta)
        step = _target(theta, derivatives) - theta
        if derivatives.score @ step <= _NEGLIGIBLE_GAIN:
            return _target(theta + step, likelihood.derivatives(theta + step)), True
        # Rounding can hide a small gain from the heights, while the score is still exact.
        trusted = derivatives.score @ step <= _SMALL_GAIN + _ROUNDING * abs(height)
        for _ in range(_MOST_HALVINGS):
            reached = likelihood.values((theta + step)[None])[0]
            if trusted or reached >= height + derivatives.score @ step / 10:
                break
            step /= 2
        else:
            break
        theta, height = theta + step, reached
    return theta, False


def _target(theta: Floats, derivatives: Derivatives) -> Floats:
    """The maximum of the quadratic with these derivatives, over variances of 0 or more."""
    free = np.flatnonzero((theta > 0) | (derivatives.score > 0))
    target = np.zeros(len(theta))
    if len(free):
        unit = 1 / np.sqrt(np.abs(np.diag(derivatives.expected)[free]))
        curvature = derivatives.observed[np.ix_(free, free)] * np.outer(unit, unit)
        # Where the likelihood curves upwards, going uphill needs that curvature reversed.
        sizes, axes = np.linalg.eigh(curvature)
        curvature = axes * np.maximum(np.abs(sizes), 1e-10) @ axes.T
        target[free] = unit * _bounded_peak(
            theta[free] / unit, derivatives.score[free] * unit, curvature
        )
    return target


def _bounded_peak(theta: Floats, slope: Floats, curvature: Floats) -> Floats:
    """Try each face of the boundary, so that a variance of 0 comes out as exactly 0."""
    best, most = theta, -np.inf
    for face in product([True, False], repeat=len(theta)):
        inside = np.array(face)
        step = np.where(inside, 0, -theta)
        pull = (slope - curvature @ step)[inside]
        step[inside] = np.linalg.solve(curvature[np.ix_(inside, inside)], pull)
        gain = float(step @ (slope - curvature @ step / 2))
        if (theta + step >= 0).all() and gain > most:
            best, most = theta + step, gain
            if inside.all():
                break
    return best
