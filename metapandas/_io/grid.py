"""Rows of cells, as a text file or a worksheet holds them, before any is given a meaning."""

import datetime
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


class Worksheet(NamedTuple):
    """A sheet of a workbook. A merged range is its column's index, first line and last line."""

    name: str
    visible: bool
    rows: list[Row]
    merged: list[tuple[int, int, int]]


def sheet_cell(value: object, number_format: str = "") -> Cell:
    """A value from a worksheet as a cell. A whole number is text, with any zeros that pad it."""
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else tidy(str(value))
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return value
    return str(int(value)).zfill(len(number_format) if re.fullmatch("00+", number_format) else 0)
