"""What a forest plot says, before it is given a place on the page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metapandas import _format
from metapandas._arguments import number
from metapandas._errors import MetaError
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.text import Align
from metapandas._plots.drawing.wording import decimals_for, rounded, short
from metapandas._plots.forest.styles import Part, Style
from metapandas._verbs.pooling.plotted import NamedMeasure


@dataclass(frozen=True)
class TextColumn:
    """Neighbours that share a `group` stand under it as one heading."""

    key: str
    heading: str
    align: Align = "right"
    group: str = ""
    is_text: bool = False
    part: Part = "data"


@dataclass(frozen=True)
class Row:
    """A study's box, a pooled `fixed` or `random` diamond, a `prediction` bar, or text alone.

    A `heading` or a `note` runs across the left columns, and a `gap` is empty. A `minor` bar is
    thin, and the axis is not stretched to show it.
    """

    kind: str
    cells: Mapping[str, str] = field(default_factory=dict)
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    area: float = 1
    bold: bool = False
    italic: bool = False
    minor: bool = False


GAP = Row("gap")


def heading_row(text: str) -> Row:
    return Row("heading", {"label": text}, bold=True)


def label_column(heading: str) -> TextColumn:
    return TextColumn("label", heading, "left", is_text=True)


@dataclass(frozen=True)
class ForestTable:
    """The rows and columns of text. `centre` is where the dotted line goes.

    The estimates and limits are printed later, by `with_estimates`, under a heading that gives
    their `level` and, if it is not empty, their `method`.
    """

    axis: EffectAxis
    columns: list[TextColumn]
    rows: list[Row]
    footnotes: list[str]
    level: float | None
    centre: float = math.nan
    method: str = ""

    @property
    def measure(self) -> NamedMeasure:
        return self.axis.measure

    def side(self, parts: Sequence[Part]) -> list[TextColumn]:
        return [column for part in parts for column in self.columns if column.part == part]


def in_units(table: ForestTable, per: float | None) -> ForestTable:
    """Proportions, rates and their differences as so many per hundred or per thousand."""
    if per is None:
        return table
    facts = table.measure.facts
    if facts.outcome not in ("risk", "rate") or facts.is_ratio:
        raise MetaError(
            "per rescales a proportion, a rate or a difference of them, but the measure here is "
            f"{facts.name}. Leave ``per=`` out."
        )
    rows = [
        replace(row, estimate=per * row.estimate, low=per * row.low, high=per * row.high)
        for row in table.rows
    ]
    return replace(table, axis=replace(table.axis, per=per), rows=rows, centre=per * table.centre)


def with_estimates(table: ForestTable, places: int, style: Style) -> ForestTable:
    """Print each row's own estimate and limits, so that the text and the marks cannot differ."""
    facts, (opening, closing) = table.measure.facts, style.brackets
    between = style.between_limits[any(row.low < 0 for row in table.rows)]

    def text(value: float) -> str:
        is_tiny = facts.bounds[0] == 0 and 0 < value < 0.5 * 10.0**-places
        return short(value, 1) if is_tiny else rounded(value, places, facts.null)

    rows = []
    for row in table.rows:
        cells = {"estimate": text(row.estimate)}
        if not math.isnan(row.low):
            cells["interval"] = f"{opening}{text(row.low)}{between}{text(row.high)}{closing}"
        rows.append(replace(row, cells=cells | dict(row.cells)))
    level = "" if table.level is None else _format.level(table.level) + " "
    columns = [
        TextColumn("estimate", table.axis.heading, group=table.method, part="estimate"),
        TextColumn(
            "interval", f"{opening}{level}CI{closing}", "left", table.method, part="estimate"
        ),
    ]
    return replace(table, columns=table.columns + columns, rows=rows)


def side_by_side(tables: Sequence[ForestTable]) -> ForestTable:
    """The first table, with the columns of any others that have the same rows."""
    whole = tables[0]
    for place, other in enumerate(tables[1:]):
        keys = {column.key: f"{column.key} {place}" for column in other.columns}
        columns = [replace(column, key=keys[column.key]) for column in other.columns]
        rows = [
            replace(
                row,
                cells={**row.cells, **{new: own.cells.get(old, "") for old, new in keys.items()}},
            )
            for row, own in zip(whole.rows, other.rows, strict=True)
        ]
        whole = replace(whole, columns=whole.columns + columns, rows=rows)
    return whole


def decimals_of(tables: Sequence[ForestTable], given: int | None) -> int:
    """The decimals that were asked for, or else the most that one of the tables needs."""
    if given is None:
        return max(map(_needed_decimals, tables))
    return int(number("decimals", given, lambda n: n in range(8), "a whole number from 0 to 7"))


def _needed_decimals(table: ForestTable) -> int:
    """Enough to tell the limits of the shortest pooled interval, or a typical one, apart."""
    drawn = [row for row in table.rows if 0 < row.high - row.low < math.inf]
    if not drawn:
        return 2
    pooled = [row.high - row.low for row in drawn if row.kind != "study"]
    width = min([float(np.median([row.high - row.low for row in drawn])), *pooled])
    # Numbers per hundred are read as percentages are, with a decimal fewer than a ratio.
    return decimals_for(width if table.axis.per == 1 or width >= 10 else 10 * width)
