"""Adaptive Gauss-Legendre integration of many densities that are known by their logarithms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.segments import Segments

LogDensity = Callable[[Ints, Floats], Floats]
"""Of these problems, at a row of points for each."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_TOLERANCES = 1e-10, 1e-5
_MOST_ROUNDS = 40
_MOST_PANELS = 5000


@dataclass(frozen=True)
class Panels(Segments):
    """Each problem's range of integration, cut into adjacent panels in rising order."""

    left: Floats
    right: Floats

    def where(self, chosen: Bools) -> "Panels":
        return Panels(self.count(chosen), self.left[chosen], self.right[chosen])

    def halving(self, chosen: Bools) -> "Panels":
        left, right = (np.repeat(end, 1 + chosen) for end in (self.left, self.right))
        second = (np.cumsum(1 + chosen) - 1)[chosen]
        left[second] = right[second - 1] = ((self.left + self.right) / 2)[chosen]
        return Panels(self.k + self.count(chosen), left, right)


def nodes_of(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights of the panels with these ends, a row per panel."""
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (_NODES + 1), half * _WEIGHTS


def log_masses(log_density: LogDensity, problems: Ints, left: Floats, right: Floats) -> Floats:
    """The logarithm of the integral over each panel."""
    nodes, weights = nodes_of(left, right)
    logs = log_density(problems, nodes)
    top = np.maximum(logs.max(axis=1), -1e300)
    masses: Floats = top + np.log(np.einsum("pn,pn->p", np.exp(logs - top[:, None]), weights))
    return masses


def refined(log_density: LogDensity, panels: Panels) -> Panels:
    """Panels that integrate each density accurately. A problem for which that fails has none."""
    masses, fresh = np.empty((2, len(panels.left))), np.ones(len(panels.left), bool)
    for done in range(1, _MOST_ROUNDS + 1):
        owner, left, right = panels.owner[fresh], panels.left[fresh], panels.right[fresh]
        middle = (left + right) / 2
        ends = np.concatenate([left, left, middle]), np.concatenate([right, middle, right])
        whole, *halves = log_masses(log_density, np.tile(owner, 3), *ends).reshape(3, -1)
        masses[:, fresh] = whole, np.logaddexp(*halves)
        total = panels.broadcast(panels.reduce(np.logaddexp, masses[1], np.nan))
        whole, halved = np.exp(masses - total)
        # The rounding of a large logarithm is an error that no halving removes.
        rough = np.abs(whole - halved) > np.clip(1e-14 * np.abs(total), *_TOLERANCES)
        hopeless = (panels.k > _MOST_PANELS) | (done == _MOST_ROUNDS) & (panels.count(rough) > 0)
        kept = np.isfinite(total) & ~panels.broadcast(hopeless)
        panels, rough, masses = panels.where(kept), rough[kept], masses[:, kept]
        if not rough.any():
            break
        # A narrow peak beside an edge may show on one side only, so neighbours are halved too.
        near = (rough[1:] | rough[:-1]) & (np.diff(panels.owner) == 0)
        rough |= np.append(near, False) | np.append(False, near)
        panels = panels.halving(rough)
        masses, fresh = np.repeat(masses, 1 + rough, axis=1), np.repeat(rough, 1 + rough)
    return panels
