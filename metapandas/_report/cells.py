"""The columns of a verb's result as the columns of a table."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._plots.drawing.wording import capitalised
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Column, Note, Table

MOST_ROWS = 500


def as_text(values: Iterable[object]) -> list[str]:
    return ["" if pd.isna(np.array([value], object)).all() else str(value) for value in values]


@dataclass(frozen=True)
class Cells:
    """The rows of a result that a table shows: of a long one, the first and the totals."""

    analysis: Analysis
    rows: pd.DataFrame
    totals: list[int]
    hidden: int

    @classmethod
    def of(cls, analysis: Analysis, rows: pd.DataFrame, totals: str | None = None) -> "Cells":
        """`totals` names the column that marks the rows which sum up others."""
        is_total = np.zeros(len(rows), bool) if totals is None else rows[totals].to_numpy(bool)
        place = np.arange(len(rows))
        shown = (place < MOST_ROWS) | (is_total & (place >= len(rows) - 2))
        places = np.flatnonzero(is_total[shown]).tolist()
        return cls(analysis, rows[shown], places, int((~shown).sum()))

    def table(self, caption: str, *columns: Column, note: str = "") -> Iterator[Block]:
        """A column with nothing in it is left out, and `status` is shown where it matters."""
        if "status" in self.rows.columns:
            reasons = self.rows["status"].where(self.rows["status"] != "ok")
            columns += (Column("Remark", as_text(reasons), is_text=True),)
        filled = [column for column in columns if set(column.cells) - {"", _format.MISSING}]
        if filled:
            yield Table(caption, filled, self.totals)
        if self.hidden:
            note += f" A further {self.hidden:,} rows are not shown."
        if filled and note:
            yield Note(note.strip())

    def text(self, heading: str, name: str, words: dict[str, str] | None = None) -> Column:
        cells = [(words or {}).get(text, text) for text in as_text(self.rows[name])]
        return Column(heading, cells, is_text=True)

    def number(
        self, heading: str, name: str, form: Callable[[float], str] = _format.fixed
    ) -> Column:
        return Column(heading, [form(value) for value in self._floats(name)])

    def even(self, heading: str, name: str, digits: int = 3) -> Column:
        """To the same decimals throughout, which show `digits` of a typical value."""
        return Column(heading, _format.evenly(self._floats(name), digits))

    def as_typed(self, heading: str, name: str) -> Column:
        """With the decimals of the sheet, so that it can be checked against the papers."""
        values = self._floats(name)
        typed = [value for place, value in enumerate(values) if place not in self.totals]
        decimals = _format.decimals_typed(typed)
        if decimals is None:
            return self.even(heading, name, 4)
        return Column(heading, [_format.fixed(value, decimals) for value in values])

    def count(self, heading: str, name: str) -> Column:
        return self.number(heading, name, _format.count)

    def percent(self, heading: str, name: str) -> Column:
        return self.number(heading, name, _format.percent)

    def p_value(self, name: str = "p_value", *, of_effect: bool = False) -> Column:
        """Only the test of an effect or a coefficient follows `alternative`."""
        alternative = self.analysis.options.get("alternative") if of_effect else "two-sided"
        heading = "p" if alternative == "two-sided" else f"One-sided p ({alternative})"
        return self.number(heading, name, _format.p_value)

    def test(self, *, of_effect: bool = True) -> list[Column]:
        """The statistic, with its df if it has any, and its p-value."""
        with_df = self.rows["df"].notna() if "df" in self.rows.columns else pd.Series([False])
        name = "t" if with_df.all() else "z or t" if with_df.any() else "z"
        df = [self.count("df", "df")] if with_df.any() else []
        return [self.number(name, "statistic"), *df, self.p_value(of_effect=of_effect)]

    def effect_test(self) -> list[Column]:
        """A summary of one group has no null value to test."""
        return [] if self.analysis.measure.null is None else self.test()

    def effect(self, *, predict: bool = False) -> list[Column]:
        """The estimate on the reporting scale, with its intervals."""
        measure = self.analysis.measure
        return self.estimate(capitalised(measure.title), measure.null, predict=predict)

    def estimate(self, heading: str, null: float | None, *, predict: bool = False) -> list[Column]:
        names = ["estimate", "ci_low", "ci_high", *["pi_low", "pi_high"] * predict]
        values = np.column_stack([self._floats(name) for name in names]).tolist()
        decimals = _format.common_decimals([row[:3] for row in values])
        texts = [_format.aligned(row, null, decimals) for row in values]

        def interval(kind: str, low: int) -> Column:
            spans = [
                _format.MISSING if math.isnan(row[low]) else f"{text[low]} to {text[low + 1]}"
                for row, text in zip(values, texts, strict=True)
            ]
            return Column(f"{self.analysis.level} {kind}", spans)

        prediction = [interval("prediction interval", 3)] if predict else []
        return [Column(heading, [text[0] for text in texts]), interval("CI", 1), *prediction]

    def analysis_scale(self) -> list[Column]:
        scale = self.analysis.measure.scale.name
        effect = [] if scale == "identity" else [self.even(f"On {scale} scale", "effect")]
        return [*effect, self.even("SE", "se")]

    def _floats(self, name: str) -> list[float]:
        return list(self.rows[name].to_numpy(float, na_value=np.nan).tolist())
