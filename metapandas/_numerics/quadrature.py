"""Adaptive Gauss-Legendre integration of a density that is known by its logarithm."""

from collections.abc import Callable

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats

LogDensity = Callable[[Floats], Floats]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_TOLERANCES = 1e-10, 1e-5
_MOST_ROUNDS = 40
_MOST_PANELS = 5000


def nodes_of(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights of the panels with these ends, a row per panel."""
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (_NODES + 1), half * _WEIGHTS


def log_masses(log_density: LogDensity, left: Floats, right: Floats) -> Floats:
    """The logarithm of the integral over each panel."""
    nodes, weights = nodes_of(left, right)
    logs = log_density(nodes.ravel()).reshape(nodes.shape) + np.log(weights)
    masses: Floats = np.logaddexp.reduce(logs, axis=1)
    return masses


def refined(log_density: LogDensity, edges: Floats) -> Floats | None:
    """Edges whose panels integrate the density accurately; None if there are none to be found."""
    masses, fresh = np.empty((2, len(edges) - 1)), np.ones(len(edges) - 1, bool)
    for _ in range(_MOST_ROUNDS):
        masses[:, fresh] = _whole_and_halved(log_density, edges[:-1][fresh], edges[1:][fresh])
        total = special.logsumexp(masses[1])
        if not np.isfinite(total) or len(edges) > _MOST_PANELS:
            return None
        whole, halved = np.exp(masses - total)
        # The rounding of a large logarithm is an error that no halving removes.
        rough = np.abs(whole - halved) > np.clip(1e-14 * abs(total), *_TOLERANCES)
        if not rough.any():
            return edges
        # A narrow peak beside an edge may show on one side only, so neighbours are halved too.
        rough = np.convolve(rough, np.ones(3))[1:-1] > 0
        edges = np.sort(np.append(edges, ((edges[:-1] + edges[1:]) / 2)[rough]))
        masses, fresh = np.repeat(masses, 1 + rough, axis=1), np.repeat(rough, 1 + rough)
    return None


def _whole_and_halved(log_density: LogDensity, left: Floats, right: Floats) -> Floats:
    middle = (left + right) / 2
    whole, first, second = log_masses(
        log_density, np.concatenate([left, left, middle]), np.concatenate([right, middle, right])
    ).reshape(3, -1)
    return np.array([whole, np.logaddexp(first, second)])
