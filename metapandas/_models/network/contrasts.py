"""Turns the comparisons of each study into independent contrasts.

A study of m arms has m - 1 contrasts. Those against an arm a have the sampling covariance
(v_ia + v_ja - v_ij)/2, and their true effects have the variance τ² and the correlation ½ (Higgins
and Whitehead, 1996). Orthogonal contrasts of squared length 2 make the true effects independent,
with the same τ², and the eigenvectors of their sampling covariance make the errors independent too.
The likelihood is unchanged, so a network is an ordinary meta-regression on these contrasts.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from metapandas._models.network.graph import Graph
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.segments import Segments

_SINGULAR = 1e-12


@dataclass(frozen=True)
class Contrasts(Segments):
    """The independent contrasts of each study."""

    effect: Floats
    variance: Floats
    loadings: Floats
    """A row per contrast, with its coefficient of each arm of its study, padded with zeros."""

    @classmethod
    def of(cls, graph: Graph, effect: Floats, variance: Floats) -> "Contrasts":
        """Every study must have each of its comparisons once."""
        arms, values = graph.arms, arm_values(graph, effect)
        contrasts = Segments(arms.k - 1)
        size = int(contrasts.k.sum())
        rotated, spread = np.empty(size), np.empty(size)
        loadings = np.zeros((size, arms.k.max(initial=2)))
        for m in np.unique(arms.k).tolist():
            chosen = arms.k == m
            rows, places = graph.studies.broadcast(chosen), contrasts.broadcast(chosen)
            study = np.repeat(np.arange(chosen.sum()), graph.studies.k[chosen])
            first, second = arms.position[arms.ends[:, rows]]
            table = np.zeros((chosen.sum(), m, m))
            table[study, first, second] = table[study, second, first] = variance[rows]
            basis = _helmert(m)
            eigenvalues, eigenvectors = np.linalg.eigh(-basis @ table @ basis.T / 2)
            loading = eigenvectors.swapaxes(1, 2) @ basis
            rotated[places] = (loading @ values[arms.broadcast(chosen)].reshape(-1, m, 1)).ravel()
            spread[places], loadings[places, :m] = eigenvalues.ravel(), loading.reshape(-1, m)
        return cls(contrasts.k, rotated, spread, loadings)

    def not_positive_definite(self) -> Bools:
        """The studies whose variances no covariance matrix can have."""
        least = self.reduce(np.minimum, self.variance, 1)
        return least <= _SINGULAR * self.reduce(np.maximum, self.variance, 0)

    def design(self, arms: Segments, column_of_arm: Ints) -> Floats:
        """The design, with a row per coefficient. The treatment in column 0 has none."""
        contrast, position = np.nonzero(self.loadings)
        column = column_of_arm[arms.starts[self.owner[contrast]] + position]
        design = np.zeros((int(column.max(initial=1)) + 1, len(self.effect)))
        design[column, contrast] = self.loadings[contrast, position]
        return design[1:]


def arm_values(graph: Graph, effect: Floats) -> Floats:
    """Each arm against the mean of its study's arms, by least squares over all the comparisons."""
    arms = graph.arms
    sums = np.bincount(arms.ends.ravel(), np.concatenate([effect, -effect]), len(arms.treatment))
    return sums / arms.broadcast(arms.k)


def misfit(graph: Graph, effect: Floats) -> Floats:
    """By how much each effect fails to add up with the others of its study."""
    first, second = arm_values(graph, effect)[graph.arms.ends]
    gap: Floats = np.abs(effect - (first - second))
    return gap


@cache
def _helmert(m: int) -> Floats:
    """m - 1 orthogonal contrasts of m arms, each of squared length 2 as a simple difference is."""
    before = np.arange(1, m)[:, None]
    contrasts = np.tri(m - 1, m) - before * np.eye(m - 1, m, 1)
    return np.asarray(contrasts * np.sqrt(2 / (before * (before + 1))))
