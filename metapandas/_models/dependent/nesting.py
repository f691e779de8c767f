"""Which effects share a cluster, and which a group of each random level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metapandas._numerics.arrays import Floats, Ints
from metapandas._numerics.segments import Segments

Numbers = NDArray[Any]
"""Real or complex: derivatives and matrix roots are taken in the complex plane."""


@dataclass(frozen=True)
class Nesting:
    """The sampling variances, and the groups that tie the effects together.

    `levels` run from the outermost inwards. Each lies inside the one before, and the first inside
    the `clusters`, within which sampling errors have the correlation `r`.
    """

    variance: Floats
    levels: tuple[Segments, ...]
    clusters: Segments
    r: float = 0.0

    def take(self, effects: Ints) -> "Nesting":
        """The nesting of some whole clusters."""
        parts = (self.clusters, *self.levels)
        clusters, *levels = (Segments.of_keys([part.owner[effects]]) for part in parts)
        return Nesting(self.variance[effects], tuple(levels), clusters, self.r)

    def least_sampling_variance(self) -> float:
        """A lower bound on the eigenvalues of the sampling covariance, positive if it is valid."""
        largest = self.clusters.k.max()
        return float(self.variance.min() * min(1 - self.r, 1 + (largest - 1) * self.r))


def arrange(variance: Floats, keys: Sequence[Ints], r: float) -> tuple[Ints, Nesting]:
    """The order that makes every group consecutive, and the nesting in that order.

    `keys` are the codes of the clusters, then those of each level from the outermost inwards.
    """
    order = np.lexsort(keys[::-1])
    arranged = [key[order] for key in keys]
    clusters, *levels = (Segments.of_keys(arranged[: depth + 1]) for depth in range(len(keys)))
    return order, Nesting(variance[order], tuple(levels), clusters, r)
