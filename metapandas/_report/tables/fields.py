"""The ways to print a column of a frame. Each is a function from the rows to a table's column."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import median_high, median_low

from metapandas import _format
from metapandas._plots.drawing.wording import capitalised
from metapandas._report.blocks import Column
from metapandas._report.tables.rows import Rows

Field = Callable[[Rows, str], Column | None]
"""Takes the rows and the name of a column. None leaves the column out."""
Form = Callable[[Sequence[float]], list[str]]
"""Formats the numbers of a column together, so that they can share their decimals."""

_CENTRE_AND_LIMITS = ("estimate", "ci_low", "ci_high")


def each(form: Callable[[float], str]) -> Form:
    return lambda values: [form(value) for value in values]


def even(digits: int) -> Form:
    return lambda values: _format.evenly(values, digits)


def typed(values: Sequence[float]) -> list[str]:
    """With the decimals of the sheet, so that it can be checked against the papers."""
    decimals = _format.decimals_typed(values)
    if decimals is None:
        return _format.evenly(values, 4)
    return [_format.fixed(value, decimals) for value in values]


FIXED, COUNT, PERCENT = each(_format.fixed), each(_format.count), each(_format.percent)
P_VALUE, SIGNIFICANT = each(_format.p_value), each(_format.significant)


def hidden(rows: Rows, name: str) -> None:
    return None


def detail(field: Field) -> Field:
    """The field, in a full table only."""
    return lambda rows, name: field(rows, name) if rows.style.full else None


def as_it_is(rows: Rows, name: str) -> Column:
    """A column that the package does not know, such as a key of `by=` or a moderator."""
    heading = capitalised(name.replace("_", " ")) if name.islower() and len(name) > 2 else name
    if rows.frame[name].dtype.kind == "f":
        return Column(heading, typed(rows.numbers(name)))
    return Column(heading, rows.texts(name), is_text=not rows.is_numeric(name))


def text(heading: str, words: Mapping[str, str] | None = None) -> Field:
    def field(rows: Rows, name: str) -> Column:
        cells = [(words or {}).get(cell, cell) for cell in rows.texts(name)]
        return Column(heading, cells, is_text=True)

    return field


def number(heading: str, form: Form = FIXED, limits: str = "") -> Field:
    """With its interval, if the frame has one: in `{limits}_low`, by default `{name}_low`."""

    def field(rows: Rows, name: str) -> Column:
        if not rows.is_numeric(name):
            return as_it_is(rows, name)
        values, low = rows.numbers(name), rows.numbers(f"{limits or name}_low")
        if all(map(math.isnan, low)):
            return Column(heading, form(values))
        texts, size = form([*values, *low, *rows.numbers(f"{limits or name}_high")]), len(values)
        cells = [_format.with_limits(*texts[row::size]) for row in range(size)]
        return Column(f"{heading} ({rows.interval()})", cells)

    return field


def estimate(heading: str = "", null: float | None = None, kind: str = "CI") -> Field:
    """The estimate with its interval. By default the measure gives the heading and the null."""

    def field(rows: Rows, name: str) -> Column:
        if not rows.is_numeric(name):
            return as_it_is(rows, name)
        title = heading or capitalised(rows.measure.title if rows.measure else "estimate")
        cells = [_format.with_limits(*texts) for texts in _aligned(rows, _CENTRE_AND_LIMITS, null)]
        return Column(f"{title} ({rows.interval(kind)})" if rows.has("ci_low") else title, cells)

    return field


def span(kind: str, *, at_level: bool = True) -> Field:
    """An interval about the estimate in a column of its own, such as the prediction interval."""

    def field(rows: Rows, name: str) -> Column:
        names = (*_CENTRE_AND_LIMITS, name, name.removesuffix("low") + "high")
        cells = [
            low if low == _format.MISSING else f"{low} to {high}"
            for *_, low, high in _aligned(rows, names, None)
        ]
        return Column(capitalised(rows.interval(kind) if at_level else kind), cells)

    return field


def _aligned(rows: Rows, names: Sequence[str], null: float | None) -> list[list[str]]:
    """Rows share their decimals if they estimate the same thing. A full table inclines to more."""
    records = rows.records(*names)
    kinds = list(zip(*map(rows.texts, ("measure", "term", "test", "parameter")), strict=True))
    needed: dict[object, list[int]] = {kind: [] for kind in kinds}
    for record, kind in zip(records, kinds, strict=True):
        if not math.isnan(record[0]):
            needed[kind].append(_format.common_decimals([record[:3]]))
    median = median_high if rows.style.full else median_low
    decimals = {kind: median(places or [2]) for kind, places in needed.items()}
    if null is None:
        null = 0 if any(value <= 0 for record in records for value in record) else 1
    nulls = [measure.null if measure else null for measure in rows.measures]
    if (given := rows.style.decimals) is not None:
        pairs = zip(records, nulls, strict=True)
        return [[_format.fixed(value, given, mark) for value in record] for record, mark in pairs]
    return list(map(_format.aligned, records, nulls, map(decimals.get, kinds)))


def test_of_effect(field: Field) -> Field:
    """A summary of one group has no null value, so its test is shown only if one was given."""

    def tested(rows: Rows, name: str) -> Column | None:
        column = field(rows, name)
        if column is None or rows.style.null is not None:
            return column
        shown = [measure is None or measure.null is not None for measure in rows.measures]
        cells = [
            cell if on else _format.MISSING for cell, on in zip(column.cells, shown, strict=True)
        ]
        return Column(column.heading, cells)

    return tested


def p_value(rows: Rows, name: str) -> Column | None:
    heading, null = "One-sided p" if rows.style.one_sided else "p", rows.style.null
    against = "" if null is None else f" (against {_format.short(null)})"
    return number(heading + against, P_VALUE)(rows, name)


def statistic(rows: Rows, name: str) -> Column | None:
    has_df = [not math.isnan(df) for df in rows.numbers("df")]
    return number("z" if not any(has_df) else "t" if all(has_df) else "z or t")(rows, name)
