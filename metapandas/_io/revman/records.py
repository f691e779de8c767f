"""The rows of a table that RevMan exported, with its headers in any letter case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from metapandas._errors import MetaError


@dataclass(frozen=True)
class ExportedRow:
    """A table's row by lower-case header, or an XML element's attributes.

    A column that is absent counts as empty.
    """

    cells: Mapping[str, object]
    study: str = ""

    def text(self, name: str) -> str:
        """The cell as text."""
        cell = self.cells.get(name)
        if isinstance(cell, float):
            return "" if math.isnan(cell) else f"{cell:.15g}"
        return "" if cell is None or cell is pd.NA else str(cell)

    def number(self, name: str) -> float:
        """The cell as a number."""
        cell = self.cells.get(name)
        try:
            return cell if isinstance(cell, float) else float(self.text(name) or "nan")
        except ValueError:
            place = f"{name} of {self.study}" if self.study else f"A cell of {name!r}"
            raise MetaError(f"{place} is {cell!r}, not a number.") from None

    def numbers(self, headers: Mapping[str, str]) -> dict[str, float]:
        """The number in each role's column."""
        return {role: self.number(header) for role, header in headers.items()}

    def year(self, name: str) -> float:
        """The year with which the cell begins, as in 2004a."""
        digits = self.text(name).strip()[:4]
        return float(digits) if digits.isdecimal() else math.nan

    def is_true(self, name: str, *, default: bool) -> bool:
        """The cell as a truth value."""
        return self.text(name).lower() in ("true", "yes", "1") if self.text(name) else default


def has_columns(frame: pd.DataFrame, *names: str) -> bool:
    """Whether the frame has all these lower-case headers."""
    return set(names) <= {name.lower() for name in frame.columns}


def records_of(frame: pd.DataFrame) -> list[ExportedRow]:
    """The frame's rows."""
    names = [name.lower() for name in frame.columns]
    rows = frame.itertuples(index=False, name=None)
    return [ExportedRow(dict(zip(names, row, strict=True))) for row in rows]


def kind_of(data_type: str, analysis: str) -> str:
    """The kind of analysis that one of RevMan's names for a data type stands for."""
    starts = {
        "counts": ("dic",),
        "effects": ("contrast", "gen", "giv", "inv", "iv"),
        "means": ("con",),
        "o_e": ("o-e", "o_e", "oe", "ipd"),
    }
    for kind, prefixes in starts.items():
        if data_type.lower().startswith(prefixes):
            return kind
    raise MetaError(f"Analysis {analysis} has the unknown data type {data_type!r}.")
