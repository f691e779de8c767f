"""The options that choose a forest plot's rows and columns, and the columns that they ask for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Literal

import numpy as np
import pandas as pd

from metapandas._arguments import flag, number
from metapandas._errors import MetaError, choose
from metapandas._frames.columns import column, find_column
from metapandas._frames.groups import sorted_codes
from metapandas._plots.drawing.judgements import read_judgements
from metapandas._plots.drawing.markers import SIZES
from metapandas._plots.drawing.wording import named_columns, plain, rounded
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import TextColumn

MOST_ROWS = 500
Texts = dict[TextColumn, list[str]]
"""Columns, with the text of each of the frame's rows."""


@dataclass(frozen=True, kw_only=True)
class Content:
    """The arguments of `forest` that bear these names."""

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
    rows: str | None
    per: float | None
    risk_of_bias: Sequence[str] | Mapping[str, str] | None
    style: Style

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.startswith("show_") or name in ("pooled_tau2", "ascending"):
                flag(name, value)
        choose("size", self.size, SIZES)
        if self.per is not None:
            number("per", self.per, lambda n: n >= 1, "a number such as 100 or 1000")


def refuse_too_many(rows: int) -> None:
    if rows > MOST_ROWS:
        raise MetaError(
            f"A forest plot of {rows} rows could not be read; the most is {MOST_ROWS}. Plot "
            'the subgroups\' results with ``df.meta.subgroups("...").meta.plot.forest()``, a '
            "part such as df.iloc[:100], or all the studies with ``df.meta.plot.funnel()`` or "
            "``df.meta.plot.orchard()``."
        )


def further_columns(frame: pd.DataFrame, content: Content) -> Texts:
    """The user's own columns, with the text of each row."""
    found = {}
    for place, (name, heading) in enumerate(named_columns(content.columns).items()):
        cells = column(frame, find_column(frame, name, "columns"))
        is_number = cells.dtype.kind in "fiu"
        align: Literal["left", "right"] = "right" if is_number else "left"
        described = TextColumn(f"own{place}", heading, align, is_text=not is_number)
        found[described] = aligned(cells, 3) if is_number else [plain(cell) for cell in cells]
    return found


def judgement_columns(frame: pd.DataFrame, content: Content) -> tuple[Texts, list[str]]:
    """A column of marks for each domain of bias, headed by a letter, and the letters' key."""
    domains = read_judgements(frame, content.risk_of_bias, "risk_of_bias")
    if len(domains) > len(ascii_uppercase):
        raise MetaError(f"risk_of_bias takes up to 26 columns, not {len(domains)}.")
    columns, key = {}, []
    for letter, (heading, judgements) in zip(ascii_uppercase, domains, strict=False):
        described = TextColumn("bias" + letter, letter, "center", "Risk of bias", part="judgement")
        columns[described] = judgements
        key.append(f"({letter}) {heading}")
    return columns, ["; ".join(key)] if key else []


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
