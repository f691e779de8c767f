"""The rows of a table that RevMan exported, with its headers in any letter case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from metapandas._errors import MetaError
from metapandas._io.revman.review import ReviewAnalysis

_KINDS = {
    "counts": ("dic",),
    "effects": ("contrast", "gen", "giv", "inv", "iv"),
    "means": ("con",),
    "o_e": ("o-e", "o_e", "oe", "ipd"),
}


@dataclass(frozen=True)
class ExportedRow:
    """A table's row by lower-case header, or an XML element's attributes.

    A column that is absent counts as empty.
    """

    cells: Mapping[str, object]
    study: str = ""

    def text(self, name: str) -> str:
        cell = self.cells.get(name)
        if isinstance(cell, float):
            return "" if math.isnan(cell) else f"{cell:.15g}"
        return "" if cell is None or cell is pd.NA else str(cell)

    def number(self, name: str) -> float:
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
        return self.text(name).lower() in ("true", "yes", "1") if self.text(name) else default


def has_columns(frame: pd.DataFrame, *names: str) -> bool:
    """Whether the frame has all these lower-case headers."""
    return set(names) <= {name.lower() for name in frame.columns}


def records_of(frame: pd.DataFrame) -> list[ExportedRow]:
    names = [name.lower() for name in frame.columns]
    rows = frame.itertuples(index=False, name=None)
    return [ExportedRow(dict(zip(names, row, strict=True))) for row in rows]


def analysis_of(
    row: ExportedRow, number: str, name: str, comparison: str, *, has_total: bool
) -> ReviewAnalysis:
    """An analysis with the settings in its row, which both of RevMan's tables name alike."""
    data_type = row.text("data type")
    kind = next((k for k, starts in _KINDS.items() if data_type.lower().startswith(starts)), None)
    if kind is None:
        raise MetaError(f"Analysis {number} has the unknown data type {data_type!r}.")
    measure, method = row.text("effect measure"), row.text("statistical method")
    random = row.text("analysis model").lower().startswith("random")
    swapped = row.is_true("swap event and non-event", default=False)
    return ReviewAnalysis(
        number, name, comparison, kind, measure, method, random, has_total, swapped
    )
