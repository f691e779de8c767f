"""Weighted sums of the correlated effects of each study: Borenstein et al. (2021), chapter 29.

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
        """The product Rx."""

    def solve(self, x: Floats) -> Floats:
        """A positive multiple of R⁻¹x; its limit under a vanishing ridge, where R is singular."""

    def impossible(self) -> Bools:
        """The studies in which some weighted sum would have a negative variance."""


@dataclass(frozen=True)
class Common:
    """One correlation per study, between any two of its effects."""

    segments: Segments
    r: Floats

    def times(self, x: Floats) -> Floats:
        r = self.segments.broadcast(self.r)
        return (1 - r) * x + r * self.segments.broadcast(self.segments.sum(x))

    def solve(self, x: Floats) -> Floats:
        segments = self.segments
        r, mean = segments.broadcast(self.r), segments.broadcast(segments.mean(x, np.ones_like(x)))
        solved = (1 + (segments.broadcast(segments.k) - 1) * r) * (x - mean) + (1 - r) * mean
        level = segments.count(np.abs(x - mean) > _NEGLIGIBLE * mean) == 0
        return np.where(segments.broadcast(level), x, solved)

    def impossible(self) -> Bools:
        return 1 + (self.segments.k - 1) * self.r < -_NEGLIGIBLE


@dataclass(frozen=True)
class SharedControl:
    """Comparisons with one control group: r is the product of the loadings of the two."""

    segments: Segments
    loading: Floats

    @classmethod
    def of(cls, segments: Segments, n1: Floats, n2: Floats) -> "SharedControl":
        return cls(segments, np.sqrt(n1 / (n1 + n2)))

    def times(self, x: Floats) -> Floats:
        shared = self.segments.broadcast(self.segments.sum(self.loading * x))
        return (1 - self.loading**2) * x + self.loading * shared

    def solve(self, x: Floats) -> Floats:
        own = 1 - self.loading**2
        scaled = self.loading / own
        shared = self.segments.sum(scaled * x) / (1 + self.segments.sum(scaled * self.loading))
        return x / own - scaled * self.segments.broadcast(shared)

    def impossible(self) -> Bools:
        return np.zeros(len(self.segments), bool)


@dataclass(frozen=True)
class Tabled:
    """Correlations looked up by the kind of each effect. No kind repeats within a study."""

    segments: Segments
    table: Floats
    kind: Ints

    def _blocks(self) -> Iterator[tuple[Bools, Ints, Floats]]:
        """The studies of each size, the places of their effects, and their matrices."""
        for size in np.unique(self.segments.k[self.segments.k > 0]):
            studies = self.segments.k == size
            places = self.segments.starts[studies, None] + np.arange(size)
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
        impossible = np.zeros(len(self.segments), bool)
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
    """Each study's sum and its variance (equation 29.5), exactly 0 where the errors cancel."""
    scaled = weight * np.sqrt(studies.variance)
    variance = studies.sum(scaled * correlation.times(scaled))
    cancels = variance <= _NEGLIGIBLE * studies.sum(scaled**2)
    return studies.sum(weight * studies.effect), np.where(cancels, 0, variance)
