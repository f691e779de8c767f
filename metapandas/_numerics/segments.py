"""Consecutive segments of a flat array: the studies of each analysis, or the effects of a group."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from metapandas._numerics.arrays import Bools, Floats, Ints, stable_order, starts_of

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True)
class Segments:
    """Consecutive runs of values, one per analysis. A run may be empty."""

    k: Ints

    def __len__(self) -> int:
        return len(self.k)

    @property
    def starts(self) -> Ints:
        return starts_of(self.k)

    def df(self) -> Floats:
        """Those left by a mean."""
        return np.asarray(self.k - 1, float)

    @property
    def owner(self) -> Ints:
        """The analysis of each study."""
        return self.broadcast(np.arange(len(self.k)))

    def broadcast(self, per_analysis: NDArray[Scalar]) -> NDArray[Scalar]:
        """Each analysis's value, repeated for its studies."""
        return np.repeat(per_analysis, self.k)

    def reduce(self, ufunc: np.ufunc, values: NDArray[Scalar], empty: float) -> NDArray[Scalar]:
        """`ufunc` over the studies of each analysis, and `empty` where it has none."""
        filled = self.k > 0
        reduced = np.full(len(self.k), empty, values.dtype)
        reduced[filled] = ufunc.reduceat(values, self.starts[filled])
        return reduced

    def sum(self, values: Floats) -> Floats:
        return self.reduce(np.add, values, 0)

    def count(self, chosen: Bools) -> Ints:
        return self.reduce(np.add, chosen.astype(np.intp), 0)

    def mean(self, values: Floats, weight: Floats) -> Floats:
        return self.sum(weight * values) / self.sum(weight)

    def share(self, weight: Floats) -> Floats:
        """Each weight as a percentage of those of its analysis."""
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
    def of(cls, runs: Segments, codes: Ints) -> "Split":
        width = int(codes.max(initial=0)) + 1
        cells = runs.owner * width + codes
        order = stable_order(cells)
        cells = cells[order]
        firsts = np.flatnonzero(np.diff(cells, prepend=-1))
        owner, code = np.divmod(cells[firsts], width)
        parts = Segments(np.diff(firsts, append=len(cells)))
        return cls(order, parts, code, Segments(np.bincount(owner, minlength=len(runs))))
