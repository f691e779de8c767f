"""How the effects of a batch depend on each other, in values per effect that survive subsetting.

Codes are non-negative. Effects of different analyses are independent, whatever their codes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metapandas._models.dependent.structures import Structure
from metapandas._numerics.arrays import Bools, Floats, Ints

EACH_EFFECT = "effect"
"""The name of a level at which every effect is a group of its own."""


@dataclass(frozen=True)
class Lookup:
    """A known symmetric matrix between effects. Entry (i, j) is `table[row[i], column[j]]`."""

    table: Floats
    row: Ints
    column: Ints

    @classmethod
    def by_label(cls, matrix: Floats, label: Ints) -> "Lookup":
        return cls(matrix, label, label)

    def take(self, effects: Ints | Bools) -> "Lookup":
        return Lookup(self.table, self.row[effects], self.column[effects])

    def between(self, i: Ints, j: Ints) -> Floats:
        return self.table[self.row[i], self.column[j]]


@dataclass(frozen=True)
class Term:
    """A random effect for each group, or for each `outcome` of each group."""

    name: str
    group: Ints
    structure: Structure = field(default_factory=Structure)
    outcome: Ints | None = None
    labels: Sequence[str] = ()
    """The name of each outcome."""
    known: Lookup | None = None
    """The correlation of the true effects within a group, if it is not 1."""
    related: Floats | None = None
    """The correlation between the groups, if it is not 0, as in a phylogeny."""

    @property
    def is_plain(self) -> bool:
        """Whether it is one independent intercept per group."""
        return self.outcome is None and self.known is None and self.related is None

    @property
    def size(self) -> int:
        """The number of its φ."""
        return len(self.structure.entries()[0])

    @property
    def has_variance_per_outcome(self) -> bool:
        return self.outcome is not None and self.structure.variances == len(self.labels)

    @property
    def component_names(self) -> Sequence[str]:
        return self.labels if self.has_variance_per_outcome else [self.name]

    def outcomes(self) -> Ints:
        return np.zeros_like(self.group) if self.outcome is None else self.outcome

    def components(self) -> Ints:
        """Which of the term's variances each effect has."""
        return self.structure.position(self.outcomes(), self.outcomes())

    def take(self, effects: Ints | Bools) -> "Term":
        return replace(
            self,
            group=self.group[effects],
            outcome=None if self.outcome is None else self.outcome[effects],
            known=None if self.known is None else self.known.take(effects),
        )

    def patterns(self, effects: Ints) -> Floats:
        """Kⱼ among each row of effects, with the axes (row, j, effect, effect)."""
        i, j = effects[:, :, None], effects[:, None, :]
        if self.related is None:
            shared = (self.group[i] == self.group[j]).astype(float)
        else:
            shared = self.related[self.group[i], self.group[j]]
        if self.known is not None:
            shared *= self.known.between(i, j)
        if self.outcome is None:
            return np.asarray(shared[:, None])
        position = self.structure.position(self.outcome[i], self.outcome[j])
        patterns: Floats = shared[:, None] * (
            position[:, None] == np.arange(self.size)[:, None, None]
        )
        return patterns


@dataclass(frozen=True)
class SamplingErrors:
    """The correlation of sampling errors within each group: a table, or one shared source of error.

    `share` is the part of an effect's variance that comes from that source, so that two effects
    correlate at the geometric mean of their shares. A correlation r common to a group is a share
    of r, which may be negative.
    """

    group: Ints
    share: Floats
    table: Lookup | None = None

    @classmethod
    def tabled(cls, group: Ints, table: Lookup) -> "SamplingErrors":
        return cls(group, np.zeros(len(group)), table)

    def take(self, effects: Ints | Bools) -> "SamplingErrors":
        table = None if self.table is None else self.table.take(effects)
        return SamplingErrors(self.group[effects], self.share[effects], table)

    def correlations(self, effects: Ints) -> Floats:
        """The correlation matrix of each row of effects."""
        i, j = effects[:, :, None], effects[:, None, :]
        if self.table is None:
            within = np.sign(self.share[i]) * np.sqrt(np.abs(self.share[i] * self.share[j]))
        else:
            within = self.table.between(i, j)
        return np.where(i == j, 1, within * (self.group[i] == self.group[j]))


@dataclass(frozen=True)
class Dependence:
    """The payload of a batch of dependent effects. With no terms, true effects are independent."""

    terms: tuple[Term, ...] = ()
    errors: SamplingErrors | None = None
    clusters: Ints | None = None
    """The independent units of robust inference."""

    @property
    def units(self) -> Ints:
        """The code of each effect's study: its cluster, or else its group of the first term."""
        if self.clusters is not None:
            return self.clusters
        return self.terms[0].group if self.terms or self.errors is None else self.errors.group

    def take(self, studies: Ints | Bools, /) -> "Dependence":
        return Dependence(
            tuple(term.take(studies) for term in self.terms),
            None if self.errors is None else self.errors.take(studies),
            None if self.clusters is None else self.clusters[studies],
        )

    def spans(self) -> Iterator[tuple[Term, slice]]:
        """Each term, with the place of its φ among those of all terms."""
        start = 0
        for term in self.terms:
            yield term, slice(start, start + term.size)
            start += term.size


def joined(*codes: Ints) -> Ints:
    """A code from 0 upwards for each combination of codes that occurs, in their sorted order."""
    combined = np.zeros_like(codes[0])
    for code in codes:
        combined = np.unique(combined * (code.max(initial=0) + 1) + code, return_inverse=True)[1]
    return combined


def first_of_each(code: Ints) -> Ints:
    """The first effect of each group, where the codes run from 0 without a gap."""
    first = np.empty(code.max(initial=-1) + 1, np.intp)
    first[code[::-1]] = np.arange(len(code))[::-1]
    return first


def strays(inner: Ints, outer: Ints) -> Bools:
    """The effects that keep the groups of `inner`, coded by `joined`, from lying within `outer`."""
    strays: Bools = outer[first_of_each(inner)][inner] != outer
    return strays
