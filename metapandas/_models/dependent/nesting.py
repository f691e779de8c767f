"""Which effects share a cluster, and which a group of each random level."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metapandas._numerics.arrays import Floats, Ints, starts_of

Numbers = NDArray[Any]
"""Real or complex: derivatives and matrix roots are taken in the complex plane."""


@dataclass(frozen=True)
class Partition:
    """Consecutive groups of effects, none of them empty."""

    sizes: Ints

    @classmethod
    def of(cls, keys: Sequence[Ints]) -> "Partition":
        """A new group begins wherever any of the keys changes."""
        firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        return cls(np.diff(firsts, append=len(keys[0])))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.sizes)

    @cached_property
    def single(self) -> bool:
        """Whether every effect is a group of its own."""
        return bool((self.sizes == 1).all())

    @cached_property
    def owner(self) -> Ints:
        return self.broadcast(np.arange(len(self)))

    def sum(self, values: Numbers) -> Numbers:
        return values if self.single else np.add.reduceat(values, self.starts, axis=-1)

    def broadcast(self, per_group: Numbers) -> Numbers:
        return np.repeat(per_group, self.sizes, axis=-1)

    def take(self, effects: Ints) -> "Partition":
        return Partition.of([self.owner[effects]])


@dataclass(frozen=True)
class Nesting:
    """The sampling variances, and the groups that tie the effects together.

    `levels` run from the outermost inwards. Each lies inside the one before, and the first inside
    the `clusters`, within which sampling errors have the correlation `r`.
    """

    variance: Floats
    levels: tuple[Partition, ...]
    clusters: Partition
    r: float = 0.0

    def take(self, effects: Ints) -> "Nesting":
        """The nesting of some whole clusters."""
        levels = tuple(level.take(effects) for level in self.levels)
        return Nesting(self.variance[effects], levels, self.clusters.take(effects), self.r)

    def least_sampling_variance(self) -> float:
        """A lower bound on the eigenvalues of the sampling covariance, positive if it is valid."""
        largest = self.clusters.sizes.max()
        return float(self.variance.min() * min(1 - self.r, 1 + (largest - 1) * self.r))


def arrange(variance: Floats, keys: Sequence[Ints], r: float) -> tuple[Ints, Nesting]:
    """The order that makes every group consecutive, and the nesting in that order.

    `keys` are the codes of the clusters, then those of each level from the outermost inwards.
    """
    order = np.lexsort(keys[::-1])
    arranged = [key[order] for key in keys]
    clusters, *levels = (Partition.of(arranged[: depth + 1]) for depth in range(len(keys)))
    return order, Nesting(variance[order], tuple(levels), clusters, r)
