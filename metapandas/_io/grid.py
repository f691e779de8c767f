"""Rows of cells, as a text file or a worksheet holds them, before any is given a meaning."""

import re
import unicodedata
from typing import NamedTuple, TypeAlias

from metapandas._frames.notation import readings
from metapandas._io.formulas import unguarded

# A float is a number that a worksheet stored as such, so its notation is not in doubt.
Cell: TypeAlias = str | float
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\u200b\u200e\u200f\ufeff]")


class Row(NamedTuple):
    """The cells of a row, and the line on which it starts."""

    line: int
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def numbers(self) -> list[Cell]:
        return [cell for cell in self.cells if readings(cell).is_number]

    @property
    def words(self) -> set[Cell]:
        """The distinct cells that hold no number."""
        return set(self.filled) - set(self.numbers)


def tidy(text: str) -> str:
    """Text without padding or invisible marks, and with each accent joined to its letter."""
    if not text.isascii() or "\x1b" in text:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return unguarded(text.strip())
