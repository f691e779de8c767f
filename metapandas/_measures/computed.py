"""The effects of a sheet, filled in as its rows take their routes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metapandas._measures.route import Effects
from metapandas._measures.validity import unusable_result
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem, missing


@dataclass(frozen=True)
class Notes(Labels):
    """A column of text that is written in place."""

    names: list[str]

    def write(self, rows: Bools | Ints | slice, text: str) -> None:
        if text not in self.names:
            self.names.append(text)
        self.codes[rows] = self.names.index(text)


@dataclass(frozen=True)
class Computed:
    """Each row's effect with the route that gave it and the roles read, or why it has none."""

    effect: Floats
    variance: Floats
    df: Floats
    added: Floats
    route: Notes
    inputs: Notes
    excluded: Notes

    @classmethod
    def empty(cls, size: int) -> "Computed":
        notes = (Notes(np.full(size, -1), []) for _ in range(3))
        return cls(missing(size), missing(size), missing(size), missing((2, size)), *notes)

    def part(self, block: slice) -> "Computed":
        """Consecutive rows. What is recorded in them is recorded in the whole."""
        notes = (Notes(n.codes[block], n.names) for n in (self.route, self.inputs, self.excluded))
        numbers = self.effect[block], self.variance[block], self.df[block], self.added[:, block]
        return Computed(*numbers, *notes)

    def record(self, rows: Bools, route: str, effects: Effects, inputs: str = "") -> None:
        places = slice(None) if rows.all() else np.flatnonzero(rows)
        self.effect[places], self.variance[places] = effects.effect, effects.variance
        self.df[places] = np.nan if effects.df is None else effects.df
        for arm, added in enumerate(effects.added):
            self.added[arm, places] = added
        self.route.write(places, route)
        self.inputs.write(places, inputs)
        self.exclude(rows, [*effects.problems, *unusable_result(effects.effect, effects.variance)])

    def exclude(self, rows: Bools, problems: Sequence[Problem]) -> None:
        """Blank the faulty rows, with the first of their problems, which run over `rows` alone."""
        for faulty, reason in reversed(problems):
            if np.count_nonzero(faulty):
                lost = np.flatnonzero(rows)[faulty]
                self.excluded.write(lost, reason)
                self.effect[lost] = self.variance[lost] = self.df[lost] = np.nan
                self.added[:, lost] = np.nan
