"""A table for people: rounded, aligned, and folded to the width of a terminal."""

import math
import unicodedata
from typing import Any, NamedTuple

import pandas as pd

from metapandas import _format
from metapandas._cli.messages import printable

MOST_ROWS = 200
_MOST_ROWS_TURNED = 4
_GAP = "  "


class _Column(NamedTuple):
    cells: list[str]
    """The heading comes first."""
    is_numeric: bool

    @property
    def width(self) -> int:
        return max(map(_width, self.cells))

    def padded(self) -> list[str]:
        width = self.width
        spaces = [" " * (width - _width(cell)) for cell in self.cells]
        sides = (spaces, self.cells) if self.is_numeric else (self.cells, spaces)
        return [left + right for left, right in zip(*sides, strict=True)]


def rounded(value: Any, column: object = None) -> str:
    """A cell as text, with a number rounded for reading."""
    if isinstance(value, float) and not math.isinf(value):
        return _format.cell(value, column)
    return "" if pd.api.types.is_scalar(value) and pd.isna(value) else str(value)


def readable(frame: pd.DataFrame, width: int, most_rows: int | None = None) -> str:
    """The table as lines of text. Empty columns are left out, and a note says what else is."""
    shown = frame.iloc[:most_rows]
    columns = [
        _Column(
            [printable(str(name)), *(printable(rounded(cell, name)) for cell in cells.tolist())],
            is_numeric=cells.dtype.kind in "fiu",
        )
        for name, cells in shown.items()
        if cells.notna().any() or shown.empty
    ]
    if 0 < len(shown) <= _MOST_ROWS_TURNED and len(_blocks(columns, width)) > 1:
        rows = zip(*(column.cells for column in columns), strict=True)
        columns = [_Column(list(row), is_numeric=False) for row in rows]
    parts = [_lines(block) for block in _blocks(columns, width)]
    if shown.empty:
        parts.append("No rows.")
    if len(shown) < len(frame):
        parts.append(f"The first {len(shown):,} of {len(frame):,} rows. Use -o or a pipe for all.")
    return "\n\n".join(parts) + "\n"


def _blocks(columns: list[_Column], width: int) -> list[list[_Column]]:
    """Runs of columns that fit the width, each led by the first column."""
    blocks = [columns[:2]]
    for column in columns[2:]:
        if sum(one.width + len(_GAP) for one in blocks[-1]) + column.width > width:
            blocks.append([columns[0]])
        blocks[-1].append(column)
    return blocks


def _lines(block: list[_Column]) -> str:
    rows = zip(*(column.padded() for column in block), strict=True)
    return "\n".join(_GAP.join(row).rstrip() for row in rows)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)
