"""A fitted model's tables as text and as HTML."""

from collections.abc import Mapping
from html import escape

import pandas as pd

from metapandas._format import cell


def as_text(heading: str, tables: Mapping[str, pd.DataFrame]) -> str:
    shown = [
        f"{title}\n{_for_display(table).to_string(index=False, na_rep='', max_rows=30)}"
        for title, table in tables.items()
    ]
    return "\n\n".join([heading, *shown])


def as_html(heading: str, tables: Mapping[str, pd.DataFrame]) -> str:
    shown = [
        f"<p><b>{title}</b></p>{_for_display(table).to_html(index=False, na_rep='', max_rows=30)}"
        for title, table in tables.items()
    ]
    return f"<div><p>{escape(heading)}</p>{''.join(shown)}</div>"


def _for_display(table: pd.DataFrame) -> pd.DataFrame:
    """Four significant digits, without the columns that say nothing."""
    shown = table.dropna(axis=1, how="all") if len(table) else table
    if (table["status"] == "ok").all():
        shown = shown.drop(columns="status")
    numbers = shown.select_dtypes("float")
    return shown.assign(**{str(n): [cell(v, n) for v in x] for n, x in numbers.items()})
