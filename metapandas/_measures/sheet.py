"""A sheet of numbers by role, as the effect formulas read it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Ints, Problem, missing


@dataclass(frozen=True)
class Sheet(Mapping[str, Floats]):
    """Iterates over the roles that have a column, and gives missing values for any other.

    `text` marks the cells that held something other than a number.
    """

    columns: Mapping[str, Floats]
    text: Mapping[str, Bools]
    size: int
    rows: Ints | None = None

    def __getitem__(self, role: str) -> Floats:
        if role not in self.columns:
            return missing(self.size)
        return self.columns[role] if self.rows is None else self.columns[role][self.rows]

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
