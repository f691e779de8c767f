"""Chooses the cheapest way to factorise a model's covariance, and lays analyses out for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from metapandas._models.dependent.blocks import Blocks, Stack
from metapandas._models.dependent.crossed import Crossed
from metapandas._models.dependent.nested import Nested
from metapandas._models.dependent.terms import Dependence, Term, first_of_each, joined, strays
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.segments import Segments


@dataclass(frozen=True)
class Plan:
    """`owner` is each effect's analysis. No group of `groups` or `block` spans two analyses."""

    dependence: Dependence
    owner: Ints
    groups: Sequence[Ints]
    """Those of each term."""
    block: Ints
    """The groups that hold the correlated sampling errors, and every term that is not crossed."""
    outwards: Sequence[int] | None = None
    """If the terms are nested intercepts, their order from the innermost outwards."""
    crossed: Sequence[int] = ()

    @classmethod
    def of(cls, dependence: Dependence, owner: Ints, *, may_cross: bool = True) -> "Plan":
        """Unless terms `may_cross`, an analysis that is not nested is a single dense block."""
        terms, errors = dependence.terms, dependence.errors
        groups = [joined(owner, term.group) for term in terms]
        finest = np.arange(len(owner)) if errors is None else joined(owner, errors.group)
        outwards = sorted(range(len(terms)), key=lambda j: -groups[j].max(initial=0))
        chain = [groups[j] for j in outwards] + ([] if errors is None else [finest])
        if (
            all(term.is_plain for term in terms)
            and (errors is None or errors.table is None)
            and not any(strays(*pair).any() for pair in pairwise(chain))
        ):
            return cls(dependence, owner, groups, chain[-1], outwards)
        if not may_cross:
            return cls(dependence, owner, groups, joined(owner))

        def with_blocks(block: Ints) -> Plan:
            crossed = [
                j
                for j, term in enumerate(terms)
                if term.related is not None or strays(groups[j], block).any()
            ]
            return cls(dependence, owner, groups, block, None, crossed)

        plans = [with_blocks(one) for one in [*groups, finest] if not strays(finest, one).any()]
        return min(plans, key=lambda plan: plan._work)

    @cached_property
    def _factors(self) -> tuple[list[Ints], list[int]]:
        """The distinct ways in which crossed terms group the effects, and the way of each term."""
        factors: list[Ints] = []
        ways = []
        for j in self.crossed:
            term = self.dependence.terms[j]
            place = term.outcomes() if term.known is None else term.known.row
            cells = joined(self.groups[j], place)
            same = [not (strays(cells, one) | strays(one, cells)).any() for one in factors]
            ways.append([*same, True].index(True))
            factors += [] if any(same) else [cells]
        return factors, ways

    @cached_property
    def _widths(self) -> Ints:
        """The number of crossed groups of each analysis."""
        owners = [self.owner[first_of_each(factor)] for factor in self._factors[0]]
        return np.bincount(
            np.concatenate([self.owner[:0], *owners]), minlength=self.owner.max() + 1
        )

    @property
    def _work(self) -> float:
        return float(np.sum(np.bincount(self.block) ** 3.0) + 2 * np.sum(self._widths**3.0))

    def cells(self) -> Floats:
        """The size of each analysis's matrices."""
        if self.outwards is not None:
            return np.zeros(self.owner.max() + 1)
        blocks = np.bincount(self.owner, np.bincount(self.block)[self.block])
        return np.asarray((blocks + self._widths**2) * sum(t.size for t in self.dependence.terms))

    @cached_property
    def _arranged(self) -> tuple[Ints, Segments]:
        """An order that makes every group consecutive, and the effects of each analysis."""
        keys = [self.groups[j] for j in self.outwards or ()]
        return np.lexsort([*keys, self.block]), Segments(np.bincount(self.owner))

    def rows(self, analyses: Ints, least: int = 0) -> Ints:
        """The effects of these analyses as a panel of at `least` some cells, padded with -1."""
        order, segments = self._arranged
        k = segments.k[analyses, None]
        place = np.arange(max(k.max(), least))
        return np.where(
            place < k, order.take(segments.starts[analyses, None] + place, mode="clip"), -1
        )

    def algebra(self, rows: Ints, variance: Floats) -> Nested | Blocks | Crossed:
        """`variance` holds the sampling variances of the panel `rows`, with 1 for padding."""
        if self.crossed:
            return self._crossed(rows, variance)
        if self.outwards is None:
            return self._blocks(rows, variance, self.dependence.terms)
        errors, present = self.dependence.errors, (rows >= 0).astype(float)
        firsts = [_firsts(group, rows) for group in self.groups]
        levels = [None if one.all() else one for one in firsts]
        shared = () if errors is None else (errors.share[rows] * present, _firsts(self.block, rows))
        return Nested(variance, present, levels, self.outwards, *shared)

    def _blocks(self, rows: Ints, variance: Floats, terms: Sequence[Term]) -> Blocks:
        errors, stacks = self.dependence.errors, []
        owner, start = np.nonzero(_firsts(self.block, rows) & (rows >= 0))
        sizes = np.bincount(self.block)[self.block[rows[owner, start]]]
        for size in np.unique(sizes):
            whose, places = owner[sizes == size], start[sizes == size, None] + np.arange(size)
            effects, sd = rows[whose[:, None], places], np.sqrt(variance[whose[:, None], places])
            correlation = np.eye(size) if errors is None else errors.correlations(effects)
            none = np.empty((len(whose), 0, size, size))
            patterns = np.hstack([none, *(term.patterns(effects) for term in terms)])
            analyses = Segments(np.bincount(whose, minlength=len(rows)))
            stacks.append(
                Stack(analyses, places, sd[:, :, None] * correlation * sd[:, None], patterns)
            )
        return Blocks(stacks, (len(rows), rows.shape[1]))

    def _crossed(self, rows: Ints, variance: Floats) -> Crossed:
        terms, (factors, ways) = self.dependence.terms, self._factors
        analyses = self.owner[rows[:, 0]]
        width, used = self._widths[analyses].max(), np.zeros((len(rows), 1), np.intp)
        groups, members, belongs = [], np.zeros((len(rows), width), np.intp), []
        for factor in factors:
            first = first_of_each(factor)
            own = Segments(np.bincount(self.owner[first]))
            offset, place = own.starts[analyses, None] - used, np.arange(width)
            groups.append(np.where(rows < 0, 0, factor[rows] - offset))
            belongs.append((place >= used) & (place < used + own.k[analyses, None]))
            members = np.where(belongs[-1], first.take(offset + place, mode="clip"), members)
            used = used + own.k[analyses, None]
        patterns = [
            terms[j].patterns(members)
            * (belongs[way][:, None, :, None] & belongs[way][:, None, None])
            for j, way in zip(self.crossed, ways, strict=True)
        ]
        inside = [j for j in range(len(terms)) if j not in self.crossed]
        places = [np.r_[span] for _, span in self.dependence.spans()]
        order = np.concatenate([places[j] for j in [*inside, *self.crossed]])
        blocks = self._blocks(rows, variance, [terms[j] for j in inside])
        return Crossed(blocks, np.array(groups), np.hstack(patterns), order)


def _firsts(group: Ints, rows: Ints) -> Bools:
    """The cells of a panel that begin a group. Each cell of padding does."""
    firsts: Bools = (np.diff(group[rows], prepend=-1) != 0) | (rows < 0)
    return firsts
