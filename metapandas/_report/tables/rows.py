"""The rows that a table is made from, with what is known of the analysis behind them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._measures.measure import Measure
from metapandas._measures.table import MEASURES
from metapandas._report.writers.paper import one_line

DEFAULT_ARMS = ("Treatment", "Control")


@dataclass(frozen=True)
class Style:
    """What a frame does not say itself, and how much of it to show."""

    level: float | None = None
    one_sided: bool = False
    null: float | None = None
    """What the p-values test, where that is not the null value of the measure."""
    arms: tuple[str, str] = DEFAULT_ARMS
    full: bool = False
    decimals: int | None = None
    counts_effects: bool = False
    """Whether `k` counts dependent effects. Their participants cannot then be added up."""


@dataclass(frozen=True)
class Rows:
    """The frame's column names are text, and distinct."""

    frame: pd.DataFrame
    style: Style

    def has(self, *names: str) -> bool:
        return all(name in self.frame.columns for name in names)

    def is_numeric(self, name: str) -> bool:
        return self.has(name) and self.frame[name].dtype.kind in "fiu"

    def numbers(self, name: str) -> list[float]:
        """All missing where the frame has no such column of numbers."""
        if not self.is_numeric(name):
            return [math.nan] * len(self.frame)
        return list(self.frame[name].to_numpy(float, na_value=np.nan).tolist())

    def texts(self, name: str) -> list[str]:
        return as_text(self.frame[name].tolist()) if self.has(name) else [""] * len(self.frame)

    def records(self, *names: str) -> list[tuple[float, ...]]:
        return list(zip(*map(self.numbers, names), strict=True))

    @cached_property
    def measures(self) -> list[Measure | None]:
        return [MEASURES.get(name) for name in self.texts("measure")]

    @cached_property
    def measure(self) -> Measure | None:
        """The measure of all rows that have one, if they agree."""
        names = set(self.texts("measure")) - {""}
        return MEASURES.get(names.pop()) if len(names) == 1 else None

    def interval(self, kind: str = "CI") -> str:
        """Such as "95% CI". A level that is not known is not stated."""
        return kind if self.style.level is None else f"{_format.level(self.style.level)} {kind}"


def as_text(values: Iterable[Any]) -> list[str]:
    return [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(filter(None, as_text(value)))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return _format.short(float(value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    return one_line(str(value))
