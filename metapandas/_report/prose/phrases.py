"""Pieces of sentences that several paragraphs share."""

import math
from typing import Any

from metapandas import _format


def counted(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def statistical_test(row: Any, alternative: str) -> str:
    """Such as "z = 2.10, p = 0.036"."""
    value = _format.fixed(row["statistic"])
    statistic = f"z = {value}"
    if not math.isnan(row["df"]):
        statistic = f"t = {value} on {_format.count(row['df'])} df"
    sides = "" if alternative == "two-sided" else "one-sided "
    return f"{statistic}, {sides}{_format.p_equals(row['p_value'])}"


def q_test(q: float, df: float, p_value: float) -> str:
    return f"Q = {_format.fixed(q)} on {_format.count(df)} df, {_format.p_equals(p_value)}"
