"""Consecutive segments of a flat array: the studies of each analysis, or the effects of a group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from metapandas._numerics.arrays import Bools, Floats, Ints, stable_order, starts_of

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True)
class Segments:
    """Consecutive segments of the last axis of an array, of `k` values each. Some may be empty."""

    k: Ints

    @staticmethod
    def of_keys(keys: Sequence[Ints]) -> "Segments":
        """A new segment begins wherever any of these non-negative keys changes."""
        firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        return Segments(np.diff(firsts, append=len(keys[0])))

    def __len__(self) -> int:
        return len(self.k)

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.k)

    @cached_property
    def owner(self) -> Ints:
        """The segment of each value."""
        return self.broadcast(np.arange(len(self.k)))

    @cached_property
    def single(self) -> bool:
        """Whether every segment holds exactly one value."""
        return bool((self.k == 1).all())

    @cached_property
    def _none_empty(self) -> bool:
        return bool(self.k.all())

    def df(self) -> Floats:
        """The residual degrees of freedom of a mean, k - 1."""
        return np.asarray(self.k - 1, float)

    def broadcast(self, per_segment: NDArray[Scalar]) -> NDArray[Scalar]:
        """Each segment's value, repeated for its members."""
        return np.asarray(per_segment).repeat(self.k, axis=-1)

    def reduce(self, ufunc: np.ufunc, values: NDArray[Scalar], empty: float) -> NDArray[Scalar]:
        """`ufunc` over the members of each segment, and `empty` where it has none."""
        if self._none_empty:
            return np.asarray(ufunc.reduceat(values, self.starts, axis=-1), values.dtype)
        filled = self.k > 0
        reduced = np.full((*values.shape[:-1], len(self.k)), empty, values.dtype)
        reduced[..., filled] = ufunc.reduceat(values, self.starts[filled], axis=-1)
        return reduced

    def sum(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        return values.copy() if self.single else self.reduce(np.add, values, 0)

    def count(self, chosen: Bools) -> Ints:
        return self.reduce(np.add, chosen.astype(np.intp), 0)

    def mean(self, values: Floats, weight: Floats) -> Floats:
        return self.sum(weight * values) / self.sum(weight)

    def share(self, weight: Floats) -> Floats:
        """Each weight as a percentage of those of its segment."""
        return 100 * weight / self.broadcast(self.sum(weight))


@dataclass(frozen=True)
class Split:
    """Segments cut by a code, such as a subgroup: a part for each code that an analysis has."""

    order: Ints
    """The studies, part after part."""
    parts: Segments
    code: Ints
    """The code of each part."""
    analyses: Segments
    """The parts of each analysis."""

    @classmethod
    def of(cls, analyses: Segments, codes: Ints) -> "Split":
        width = int(codes.max(initial=0)) + 1
        cells = analyses.owner * width + codes
        order = stable_order(cells)
        cells = cells[order]
        firsts = np.flatnonzero(np.diff(cells, prepend=-1))
        owner, code = np.divmod(cells[firsts], width)
        parts = Segments(np.diff(firsts, append=len(cells)))
        return cls(order, parts, code, Segments(np.bincount(owner, minlength=len(analyses))))
