"""Many meta-analyses of any sizes, in flat arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from metapandas._measures.cells import Tables
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.blocks import MeanBlock
from metapandas._numerics.layout import Layout, Results, map_layouts
from metapandas._numerics.segments import Segments, Split


class Payload(Protocol):
    """What a family of models needs to know of each study, beyond its effect and variance.

    It may be raw counts, or the codes of the clusters and levels that make effects dependent.
    One that has `units` gives there the code of each effect's study.
    """

    def take(self, studies: Ints | Bools, /) -> Self:
        """The payload of these studies. A study may be taken many times, into many analyses."""


@dataclass(frozen=True)
class Batch(Segments):
    """The studies of the first analysis, then those of the second, and so on.

    Every effect is finite and every variance positive. `subjects` is absent when no sample size
    is known, and `tables` when every fixed row is an inverse-variance one.
    """

    effect: Floats
    variance: Floats
    subjects: Floats | None = None
    tables: Tables | None = None
    payload: Payload | None = None
    back_n: Floats | None = None
    """The n with which each effect returns to its reporting scale, where that scale needs one."""

    def take(self, studies: Ints | Bools, k: Ints) -> "Batch":
        """A new batch of these studies, `k` to an analysis. A study may be taken many times."""
        return Batch(
            k,
            self.effect[studies],
            self.variance[studies],
            None if self.subjects is None else self.subjects[studies],
            None if self.tables is None else self.tables.take(studies),
            None if self.payload is None else self.payload.take(studies),
            None if self.back_n is None else self.back_n[studies],
        )

    def where(self, chosen: Bools) -> "Batch":
        """The same analyses, with the chosen studies alone."""
        return self.take(chosen, self.count(chosen))

    def studies_and_subjects(self) -> tuple[Ints, Floats]:
        """How many studies and subjects each analysis has.

        Effects of one study may share their subjects, whose number is then unknown.
        """
        subjects = missing(len(self)) if self.subjects is None else self.sum(self.subjects)
        if (units := getattr(self.payload, "units", None)) is None:
            return self.k, subjects
        count = Split.of(self, units).analyses.k
        return count, np.where(count == self.k, subjects, np.nan)

    def harmonic_n(self, weights: Floats) -> Floats | None:
        """The n with which a weighted mean returns to its reporting scale.

        The Freeman-Tukey value of a proportion is nearly linear in 1/n, so its weighted mean
        belongs to the harmonic mean of n under the same weights. Negative weights, which dependent
        effects can have, must not carry it beyond the studies' own n.
        """
        if (n := self.back_n) is None:
            return None
        least, most = (self.reduce(extreme, n, np.nan) for extreme in (np.minimum, np.maximum))
        with np.errstate(all="ignore"):
            return np.clip(1 / self.mean(1 / n, weights), least, most)

    def block(self, layout: Layout) -> MeanBlock:
        effect, variance = layout.gather(self.effect), layout.gather(self.variance, np.inf)
        return MeanBlock(effect, variance, layout.k, layout.k - 1)

    def map_blocks(self, kernel: Callable[[MeanBlock], Mapping[str, Floats]]) -> Results:
        """Run `kernel` on dense blocks, and collect what it returns for each analysis."""
        return map_layouts(self.k, lambda layout: kernel(self.block(layout)))
