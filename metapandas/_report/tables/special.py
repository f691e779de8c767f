"""The columns that one verb prints in a way of its own."""

from dataclasses import replace

from metapandas import _format
from metapandas._measures.counts import SIDE_BY_SIDE
from metapandas._plots.drawing.wording import capitalised
from metapandas._report.blocks import Column
from metapandas._report.tables.fields import (
    Field,
    as_it_is,
    estimate,
    even,
    number,
)
from metapandas._report.tables.rows import Rows
from metapandas._report.tables.vocabulary import FIELDS, SOURCES
from metapandas._verbs.pooling.absolute_risk import SPANS_BOTH


def named(heading: str, **words: str) -> Field:
    """A column of lower-case names, each capitalised unless `words` has another for it."""

    def field(rows: Rows, name: str) -> Column:
        cells = [words.get(cell, capitalised(cell.replace("_", " "))) for cell in rows.texts(name)]
        return Column(heading, cells, is_text=True)

    return field


def source(rows: Rows, name: str) -> Column:
    pairs = zip(rows.texts(name), rows.texts("subgroup"), strict=True)
    cells = [f"Within {level}" if level else SOURCES.get(kind, kind) for kind, level in pairs]
    return Column("Source", cells, is_text=True)


def contrast(rows: Rows, name: str) -> Column | None:
    is_ratio = not rows.frame[name].equals(rows.frame["effect"])
    return (estimate("Ratio", 1) if is_ratio else estimate("Difference on the analysis scale", 0))(
        rows, name
    )


def adjusted_p(rows: Rows, name: str) -> Column | None:
    column = FIELDS[name](rows, name)
    if column and any(p > raw for p, raw in rows.records(name, "unadjusted_p_value")):
        return replace(column, heading=f"{column.heading}, adjusted")
    return column


def study_or_total(rows: Rows, name: str) -> Column:
    records = zip(rows.texts(name), rows.texts("total"), rows.texts("subgroup"), strict=True)
    cells = [
        label if total != "yes" else "Subtotal" if level else "Total"
        for label, total, level in records
    ]
    return Column("Study", cells, is_text=True)


def effect_unless_shown(rows: Rows, name: str) -> Column | None:
    if rows.measure in SIDE_BY_SIDE.values() and rows.frame["risk_difference"].notna().any():
        return None
    return number(capitalised(rows.measure.title if rows.measure else name), even(3))(rows, name)


def participants(rows: Rows, name: str) -> Column:
    cells = [f"{_format.count(n)} ({_format.count(k)})" for n, k in rows.records("n", "k")]
    return Column("Participants (studies)", cells)


def people(heading: str) -> Field:
    """An expected number of people, with its limits if it has any."""

    def field(rows: Rows, name: str) -> Column:
        records = rows.records(name, f"{name}_low", f"{name}_high")
        cells = [_format.with_limits(*_format.people(record)) for record in records]
        return Column(heading + f" ({rows.interval()})" * rows.has(f"{name}_low"), cells)

    return field


def probability_above(rows: Rows, name: str) -> Column:
    null = rows.measure.null if rows.measure else None
    mark = "0 on the analysis scale" if null is None else _format.short(null)
    shares = [_format.percent(100 * share) for share in rows.numbers(name)]
    return Column(f"Probability above {mark}", shares)


def remark_on_risks(rows: Rows, name: str) -> Column:
    """The cells show for themselves that an interval spans benefit and harm."""
    cells = ["" if cell in ("ok", SPANS_BOTH) else cell for cell in rows.texts(name)]
    return Column("Remark", cells, is_text=True)


def if_weighted(ours: Field) -> Field:
    """The field if `studies` added the column, which is otherwise the user's own."""
    return lambda rows, name: (ours if rows.has("weight_fixed") else as_it_is)(rows, name)
