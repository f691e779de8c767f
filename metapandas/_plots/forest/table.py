"""What a forest plot says, before it is given a place on the page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._arguments import flag, number
from metapandas._errors import MetaError, choose
from metapandas._frames.columns import column, find_column
from metapandas._frames.groups import sorted_codes
from metapandas._plots.drawing.markers import SIZES
from metapandas._plots.drawing.wording import decimals_for, plain, rounded, short
from metapandas._verbs.pooling.plotted import NamedMeasure

MOST_ROWS = 500


@dataclass(frozen=True)
class Content:
    """The options that choose rows and columns."""

    subgroup: str | None
    pooled_tau2: bool
    columns: Sequence[str] | Mapping[str, str] | None
    sort: str | None
    ascending: bool
    arms: Sequence[str]
    size: str
    show_data: bool
    show_weights: bool
    show_pooled: bool
    show_prediction: bool
    kind: str | None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.startswith("show_") or name in ("pooled_tau2", "ascending"):
                flag(name, value)
        choose("size", self.size, SIZES)


@dataclass(frozen=True)
class TextColumn:
    """Neighbours that share a `group` stand under it as one heading."""

    key: str
    heading: str
    align: Literal["left", "right"] = "right"
    group: str = ""
    is_text: bool = False


@dataclass(frozen=True)
class Row:
    """A study's box, a pooled `fixed` or `random` diamond, a `prediction` bar, or text alone.

    A `heading` or a `note` runs across the left columns, and a `gap` is empty.
    """

    kind: str
    cells: Mapping[str, str] = field(default_factory=dict)
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    area: float = 1
    bold: bool = False
    italic: bool = False


GAP = Row("gap")


@dataclass(frozen=True)
class ForestTable:
    """`left` and `right` stand beside the intervals. `centre` is where the dotted line goes."""

    measure: NamedMeasure
    left: list[TextColumn]
    right: list[TextColumn]
    rows: list[Row]
    footnotes: list[str]
    centre: float = math.nan


def refuse_too_many(frame: pd.DataFrame) -> None:
    if len(frame) > MOST_ROWS:
        raise MetaError(
            f"A forest plot of {len(frame)} rows could not be read; the most is {MOST_ROWS}. Plot "
            'the subgroups\' results with ``df.meta.subgroups("...").meta.plot.forest()``, a '
            "part such as df.iloc[:100], or all the studies with ``df.meta.plot.funnel()``."
        )


def estimate_columns(measure: NamedMeasure, level: float | None) -> list[TextColumn]:
    interval = "[CI]" if level is None else f"[{_format.level(level)} CI]"
    return [
        TextColumn("estimate", measure.facts.heading),
        TextColumn("interval", interval, "left"),
    ]


def with_estimates(table: ForestTable, decimals: int | None) -> ForestTable:
    """Print each row's own estimate and limits, so that the text and the marks cannot differ."""
    if decimals is not None:
        number("decimals", decimals, lambda n: n in range(8), "a whole number from 0 to 7")
    places = _decimals(table.rows) if decimals is None else int(decimals)
    facts = table.measure.facts

    def text(value: float) -> str:
        is_tiny = facts.scale.bounds[0] == 0 and 0 < value < 0.5 * 10.0**-places
        return short(value, 1) if is_tiny else rounded(value, places, facts.null)

    rows = []
    for row in table.rows:
        cells = {"estimate": text(row.estimate)}
        if not math.isnan(row.low):
            cells["interval"] = f"[{text(row.low)}, {text(row.high)}]"
        rows.append(replace(row, cells=cells | dict(row.cells)))
    return replace(table, rows=rows)


def _decimals(rows: Sequence[Row]) -> int:
    """Enough to tell the limits of the shortest pooled interval, or a typical one, apart."""
    drawn = [row for row in rows if 0 < row.high - row.low < math.inf]
    if not drawn:
        return 2
    pooled = [row.high - row.low for row in drawn if row.kind != "study"]
    return decimals_for(min([float(np.median([row.high - row.low for row in drawn])), *pooled]))


def further_columns(frame: pd.DataFrame, content: Content) -> dict[TextColumn, list[str]]:
    """The user's own columns, with the text of each row."""
    given = content.columns if content.columns is not None else []
    given = given if pd.api.types.is_list_like(given) else [str(given)]
    headings = given if isinstance(given, Mapping) else {name: name for name in given}
    found = {}
    for place, (name, heading) in enumerate(headings.items()):
        cells = column(frame, find_column(frame, name, "columns"))
        is_number = cells.dtype.kind in "fiu"
        align: Literal["left", "right"] = "right" if is_number else "left"
        described = TextColumn(f"own{place}", plain(heading), align, is_text=not is_number)
        found[described] = aligned(cells, 3) if is_number else [plain(cell) for cell in cells]
    return found


def aligned(cells: "pd.Series[float]", most_decimals: int) -> list[str]:
    """Numbers with the fewest decimals that show them all, so that their points line up."""
    values = cells.to_numpy(dtype=float, na_value=np.nan)
    known = values[np.isfinite(values) & (values != 0)]
    if len(known):
        most_decimals = max(most_decimals, 1 - math.floor(math.log10(np.median(np.abs(known)))))
    exact = (n for n in range(most_decimals) if np.allclose(known.round(n), known, 1e-7, 0))
    decimals = next(exact, most_decimals)
    return [rounded(value, decimals) for value in values.tolist()]


def row_order(frame: pd.DataFrame, numbers: pd.DataFrame, content: Content) -> list[int]:
    """The rows' positions, sorted stably and with missing values last."""
    if content.sort is None:
        return list(range(len(frame)))
    computed = content.sort in ("estimate", "weight") and content.sort in numbers.columns
    source = numbers if computed else frame
    key = column(source, find_column(source, content.sort, "sort"))
    codes = sorted_codes(key)
    order = np.lexsort((codes if content.ascending else -codes, key.isna().to_numpy()))
    return [int(position) for position in order]
