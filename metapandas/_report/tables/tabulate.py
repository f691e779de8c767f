"""Turns a frame into a table: finds its layout, and prints each of its columns."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from metapandas import _format
from metapandas._frames.ready_made import has_effects, is_from_effects
from metapandas._report.blocks import Column, Table
from metapandas._report.tables import layouts
from metapandas._report.tables.fields import Field, as_it_is
from metapandas._report.tables.layouts import Layout
from metapandas._report.tables.rows import Rows, Style, as_text
from metapandas._report.tables.vocabulary import FIELDS
from metapandas._verbs.pooling import read_back

_NUMERIC_CELL = re.compile(r"$|[-<>]? ?[\d∞–]")


def table_of(frame: pd.DataFrame, style: Style) -> Table:
    """The table of any frame. What `style` leaves open is read back from its numbers."""
    flat = _flat(frame)
    layout = layout_of(flat)
    if layout is layouts.STUDIES and _is_text(flat):
        return _unchanged(flat)
    level = style.level or read_back.level(flat)
    if layout is layouts.STUDIES and has_effects(flat):
        level = level or 0.95
        flat = read_back.with_estimates(flat, level)
    one_sided, null = read_back.is_one_sided(flat), read_back.given_null(flat)
    return tabulate(flat, replace(style, level=level, one_sided=one_sided, null=null), layout)


def as_printed(frame: pd.DataFrame, level: float | None = None) -> Table:
    """The table of a result or of effects. Any other frame keeps its headings and its columns."""
    flat = _flat(frame)
    if _is_text(flat) or (layout_of(flat) is layouts.STUDIES and not has_effects(flat)):
        return _unchanged(flat)
    return table_of(frame, Style(level))


def _is_text(frame: pd.DataFrame) -> bool:
    return all(dtype.kind not in "fiu" for dtype in frame.dtypes)


def _unchanged(flat: pd.DataFrame) -> Table:
    rows, columns = Rows(flat, Style()), []
    for name in flat.columns:
        cells = as_it_is(rows, name).cells
        columns.append(Column(name, cells, is_text=not all(map(_NUMERIC_CELL.match, cells))))
    return Table("", columns)


def layout_of(frame: pd.DataFrame) -> Layout:
    names = set(frame.columns)
    for layout in layouts.RESULTS:
        if layout.fits(names):
            return layout
    is_result = names >= {"estimate", "ci_low"} or names >= {"k", "status"} or "p_value" in names
    is_of_studies = is_from_effects(frame) or "weight_fixed" in names or "study" in names
    is_pooled = names >= {"model", "estimate"} and not is_from_effects(frame)
    return layouts.ANY_RESULT if is_pooled or (is_result and not is_of_studies) else layouts.STUDIES


def tabulate(frame: pd.DataFrame, style: Style, layout: Layout) -> Table:
    """A column with nothing in it is left out."""
    rows, last = Rows(_without_fixed_tau(frame), style), layout.last.split()
    fields = {**FIELDS, **layout.fields}
    names = [n for n in frame.columns if n not in last and not _is_limit(rows, n, fields)]
    printed = [
        fields.get(name, as_it_is)(rows, name) for name in names + list(filter(rows.has, last))
    ]
    columns = [
        column
        for column in printed
        if column and (frame.empty or set(column.cells) - {"", _format.MISSING})
    ]
    headings = _distinct(column.heading for column in columns)
    totals = [row for row, mark in enumerate(rows.texts(layout.totals)) if mark == "yes"]
    return Table(
        "", [replace(c, heading=h) for c, h in zip(columns, headings, strict=True)], totals
    )


def _without_fixed_tau(frame: pd.DataFrame) -> pd.DataFrame:
    """The fixed-effect model assumes a τ² of 0, which must not read as an estimate."""
    if not {"model", "estimate", "tau2"} <= set(frame.columns):
        return frame
    is_fixed = frame["model"].isin(["fixed"]).to_numpy()
    return frame.assign(**{n: frame[n].mask(is_fixed) for n in ("tau2", "tau") if n in frame})


def _is_limit(rows: Rows, name: str, fields: Mapping[str, Field]) -> bool:
    """Whether the column is printed with another, as a limit of its interval."""
    stem, _, end = name.rpartition("_")
    if end not in ("low", "high") or not rows.has(f"{stem}_low", f"{stem}_high"):
        return False
    if stem in ("pi", "credibility"):
        return end == "high"
    if stem == "ci":
        return rows.has("estimate") or rows.has("risk_difference", "nnt")
    return rows.has(stem) and fields.get(stem, as_it_is) is not as_it_is


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With a name in text for each column, and the index as a column if it holds labels."""
    has_labels = frame.index.dtype.kind not in "iu" or frame.index.name is not None
    if has_labels and len(frame):
        levels = [name or " " for name in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    return (
        frame.set_axis(_distinct(as_text(frame.columns)), axis=1)
        .reset_index(drop=True)
        .infer_objects()
    )


def _distinct(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
