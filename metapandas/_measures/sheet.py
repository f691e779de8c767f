"""A sheet of numbers by role, as the effect formulas read it."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Ints, Problem, missing

_BLOCK = 16_384


def blocks(size: int) -> list[slice]:
    """So many rows at a time that the temporary arrays of a formula stay in the cache."""
    return [slice(start, start + _BLOCK) for start in range(0, size, _BLOCK)]


@dataclass(frozen=True)
class Sheet(Mapping[str, Floats]):
    """Iterates over the roles that have a column, and gives missing values for any other.

    `text` marks the cells that held something other than a number.
    """

    columns: Mapping[str, Floats]
    text: Mapping[str, Bools]
    size: int
    rows: Ints | None = None
    _taken: dict[str, Floats] = field(default_factory=dict, init=False)

    def __getitem__(self, role: str) -> Floats:
        if role not in self.columns:
            return missing(self.size)
        if self.rows is None:
            return self.columns[role]
        if role not in self._taken:
            self._taken[role] = self.columns[role][self.rows]
        return self._taken[role]

    def __contains__(self, role: object) -> bool:
        return role in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def where(self, chosen: Bools) -> "Sheet":
        if chosen.all():
            return self
        rows = np.flatnonzero(chosen) if self.rows is None else self.rows[chosen]
        return Sheet(self.columns, self.text, len(rows), rows)

    def part(self, block: slice) -> "Sheet":
        """Consecutive rows, as views of the columns."""
        if block.start == 0 and block.stop >= self.size:
            return self
        columns = {role: self[role][block] for role in self}
        text = {role: self.holds_text(role)[0][block] for role in self.text}
        return Sheet(columns, text, len(range(self.size)[block]))

    def changed(self, columns: Mapping[str, Floats], without: Container[str] = ()) -> "Sheet":
        """The same rows with some columns replaced or added, and others left out."""
        kept = {role: self[role] for role in self if role not in without}
        text = {role: self.holds_text(role)[0] for role in self.text if role in kept}
        return Sheet(kept | dict(columns), text, self.size)

    def holds_text(self, role: str) -> Problem:
        text = self.text.get(role)
        if text is None:
            text = np.zeros(self.size, bool)
        elif self.rows is not None:
            text = text[self.rows]
        return text, f"{role} holds text, not a number"

    def gaps(self, *roles: str) -> list[Problem]:
        """The rows in which one of these roles has no number."""
        blank = [(np.isnan(self[role]), f"{role} is missing") for role in roles]
        return [*map(self.holds_text, roles), *blank]
