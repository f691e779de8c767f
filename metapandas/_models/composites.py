"""Weighted sums of the correlated effects of each study (Borenstein et al., chapters 28 to 30).

A correlation structure is an operator R on the effects of every study at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.segments import Segments

_NEGLIGIBLE = 1e-12


class Correlation(Protocol):
    def times(self, x: Floats) -> Floats:
        """Rx."""

    def solve(self, x: Floats) -> Floats:
        """A positive multiple of R⁻¹x; its limit under a vanishing ridge, where R is singular."""

    def impossible(self) -> Bools:
        """The studies in which some weighted sum would have a negative variance."""


@dataclass(frozen=True)
class Common:
    """One correlation per study, between any two of its effects."""

    runs: Segments
    r: Floats

    def times(self, x: Floats) -> Floats:
        r = self.runs.broadcast(self.r)
        return (1 - r) * x + r * self.runs.broadcast(self.runs.sum(x))

    def solve(self, x: Floats) -> Floats:
        runs = self.runs
        r, mean = runs.broadcast(self.r), runs.broadcast(runs.mean(x, np.ones_like(x)))
        solved = (1 + (runs.broadcast(runs.k) - 1) * r) * (x - mean) + (1 - r) * mean
        level = runs.count(np.abs(x - mean) > _NEGLIGIBLE * mean) == 0
        return np.where(runs.broadcast(level), x, solved)

    def impossible(self) -> Bools:
        return 1 + (self.runs.k - 1) * self.r < -_NEGLIGIBLE


@dataclass(frozen=True)
class SharedControl:
    """Comparisons with one control group: r is the product of the loadings of the two."""

    runs: Segments
    loading: Floats

    @classmethod
    def of(cls, runs: Segments, n1: Floats, n2: Floats) -> "SharedControl":
        return cls(runs, np.sqrt(n1 / (n1 + n2)))

    def times(self, x: Floats) -> Floats:
        shared = self.runs.broadcast(self.runs.sum(self.loading * x))
        return (1 - self.loading**2) * x + self.loading * shared

    def solve(self, x: Floats) -> Floats:
        own = 1 - self.loading**2
        scaled = self.loading / own
        shared = self.runs.sum(scaled * x) / (1 + self.runs.sum(scaled * self.loading))
        return x / own - scaled * self.runs.broadcast(shared)

    def impossible(self) -> Bools:
        return np.zeros(len(self.runs), bool)


@dataclass(frozen=True)
class Tabled:
    """Correlations looked up by the kind of each effect. No kind repeats within a study."""

    runs: Segments
    table: Floats
    kind: Ints

    def _blocks(self) -> Iterator[tuple[Bools, Ints, Floats]]:
        """The studies of each size, the places of their effects, and their matrices."""
        for size in np.unique(self.runs.k[self.runs.k > 0]):
            studies = self.runs.k == size
            places = self.runs.starts[studies, None] + np.arange(size)
            kind = self.kind[places]
            yield studies, places, self.table[kind[:, :, None], kind[:, None, :]]

    def times(self, x: Floats) -> Floats:
        product = np.empty_like(x)
        for _, places, matrices in self._blocks():
            product[places] = np.einsum("sij,sj->si", matrices, x[places])
        return product

    def solve(self, x: Floats) -> Floats:
        solved = np.empty_like(x)
        for _, places, matrices in self._blocks():
            values, vectors = np.linalg.eigh(matrices)
            along, null = np.einsum("sij,si->sj", vectors, x[places]), values < _NEGLIGIBLE
            unbounded = (null * along**2).sum(axis=1) > _NEGLIGIBLE**2 * (along**2).sum(axis=1)
            along *= np.where(unbounded[:, None], null, 1 / np.where(null, np.inf, values))
            solved[places] = np.einsum("sij,sj->si", vectors, along)
        return solved

    def impossible(self) -> Bools:
        impossible = np.zeros(len(self.runs), bool)
        for studies, _, matrices in self._blocks():
            impossible[studies] = np.linalg.eigvalsh(matrices)[:, 0] < -_NEGLIGIBLE
        return impossible


def equal_weights(studies: Batch, _: Correlation) -> Floats:
    return 1 / studies.broadcast(studies.k)


def least_squares_weights(studies: Batch, correlation: Correlation) -> Floats:
    """The weights of the mean with the least variance: inverse variances, if r is 0."""
    precision = 1 / np.sqrt(studies.variance)
    weight = precision * correlation.solve(precision)
    return weight / studies.broadcast(studies.sum(weight))


def weighted_sum(studies: Batch, weight: Floats, correlation: Correlation) -> tuple[Floats, Floats]:
    """Each study's sum and its variance, which is exactly 0 where the errors cancel."""
    scaled = weight * np.sqrt(studies.variance)
    variance = studies.sum(scaled * correlation.times(scaled))
    cancels = variance <= _NEGLIGIBLE * studies.sum(scaled**2)
    return studies.sum(weight * studies.effect), np.where(cancels, 0, variance)
