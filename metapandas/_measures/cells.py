"""The 2×2 tables behind a batch, for the methods that pool counts."""

from dataclasses import dataclass
from functools import cached_property

from metapandas._numerics.arrays import Bools, Floats, Ints, Labels


@dataclass(frozen=True)
class Cells:
    """Events and totals of two arms. For rates, the totals are the times at risk."""

    events1: Floats
    n1: Floats
    events2: Floats
    n2: Floats

    @cached_property
    def nonevents1(self) -> Floats:
        return self.n1 - self.events1

    @cached_property
    def nonevents2(self) -> Floats:
        return self.n2 - self.events2

    @property
    def n(self) -> Floats:
        return self.n1 + self.n2

    @property
    def no_events(self) -> Bools:
        return (self.events1 <= 0) & (self.events2 <= 0)

    @property
    def only_events(self) -> Bools:
        return (self.nonevents1 <= 0) & (self.nonevents2 <= 0)

    def plus(self, added1: Floats, added2: Floats) -> "Cells":
        """With a correction on the events and on the non-events of each arm."""
        return Cells(
            self.events1 + added1, self.n1 + 2 * added1, self.events2 + added2, self.n2 + 2 * added2
        )

    def take(self, rows: Ints | Bools) -> "Cells":
        return Cells(self.events1[rows], self.n1[rows], self.events2[rows], self.n2[rows])


@dataclass(frozen=True)
class Tables:
    """Each study's cells, the formula that pools them, and whether it counts towards Q.

    `formula` is a key of `mantel_haenszel.FORMULAS`, the same within an analysis. It is missing
    for an inverse-variance analysis.
    """

    cells: Cells
    formula: Labels
    in_q: Bools

    def take(self, rows: Ints | Bools) -> "Tables":
        return Tables(self.cells.take(rows), self.formula[rows], self.in_q[rows])
