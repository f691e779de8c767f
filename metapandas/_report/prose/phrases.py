"""Pieces of sentences that several paragraphs share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from metapandas import _format
from metapandas._measures.measure import Measure
from metapandas._version import __version__


def counted(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def studies(count: int) -> str:
    return counted(int(count), "study", "studies")


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def limits_of(row: Any) -> list[float]:
    return [row["estimate"], row["ci_low"], row["ci_high"]]


def with_interval(row: Any, level: str, null: float | None, decimals: int | None = None) -> str:
    """Such as "0.49 (95% CI 0.34 to 0.70)"."""
    estimate, low, high = _format.aligned(limits_of(row), null, decimals)
    return f"{estimate} ({level} CI {low} to {high})"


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


def verdict(claim: str, test: str, is_evident: bool) -> str:
    if is_evident:
        return f"There is evidence that {claim} ({test})."
    return f"The data neither establish nor rule out that {claim} ({test})."


def on_scale(measure: Measure) -> str:
    """Words that name the analysis scale, where it is not the reporting scale."""
    article = "" if "'s" in measure.scale.name else "the "
    return "" if measure.scale.is_identity else f" on {article}{measure.scale.name} scale"


def software(preset: str | None = None) -> str:
    ending = f", with the preset {preset}." if preset else "."
    return f"The software was metapandas {__version__}{ending}"


def paragraphs(*parts: Iterable[str]) -> list[str]:
    """Each part's sentences as one paragraph, if it has any."""
    return [text for sentences in parts if (text := " ".join(sentences))]
