"""Numbers and names as a journal prints them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._arguments import as_list
from metapandas._errors import MetaError, plural
from metapandas._measures.measure import Measure

MODEL_NAMES = {"fixed": "Fixed effect", "random": "Random effects"}
USUAL_ARMS = ("Treatment", "Control")
MISSING_GROUP = "(missing)"
_MOST_DECIMALS = 7


def plain(value: Any) -> str:
    """A cell as one line of text."""
    if isinstance(value, tuple):
        return ", ".join(map(plain, value))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return short(float(value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    spaced = " ".join(str(value).split())
    return "".join(letter for letter in spaced if letter.isprintable())


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def short(value: float, digits: int = 6) -> str:
    return _format.typeset(_format.short(value, digits))


def rounded(value: float, decimals: int, apart_from: float | None = None) -> str:
    """A number that is never rounded onto `apart_from`. A missing one leaves its cell empty."""
    if math.isnan(value):
        return ""
    if decimals > _MOST_DECIMALS:
        return _format.typeset(_format.significant(value))
    return _format.typeset(_format.fixed(value, decimals, apart_from))


def method_name(method: str) -> str:
    """A value of the column `method`, as journals abbreviate it."""
    return "M-H" if method == "MH" else method


def named_columns(given: Any) -> dict[Any, str]:
    """The heading of each column in an argument that is one name, a list of them, or a dict."""
    if isinstance(given, Mapping):
        return {name: plain(heading) for name, heading in given.items()}
    return {name: plain(name) for name in ([] if given is None else as_list(given))}


def count_of_effects(units: "pd.Series[Any]", column: str | None) -> str:
    """Such as "57 effects from 18 studies". `column` holds the studies, if not `study`."""
    studies = plural(units.nunique(), "study", "studies")
    named = "" if column in (None, "study") else f" (by {plain(column)})"
    return f"{plural(len(units), 'effect')} from {studies}{named}"


def names_of_arms(given: Any, measure: Measure) -> tuple[str, str]:
    """The argument `arms`, which by default means the measure's own two groups."""
    names = measure.groups if given is USUAL_ARMS else given
    return pair_of_names("arms", names, '("Vaccine", "Placebo")')


def pair_of_names(option: str, given: Any, example: str) -> tuple[str, str]:
    if isinstance(given, str) or not pd.api.types.is_list_like(given) or len(given) != 2:
        raise MetaError(f"{option} takes two names, such as {example}, not {given!r}.")
    first, second = map(plain, given)
    return first, second


def decimals_for(width: float) -> int:
    """Enough to tell apart the limits of an interval this wide, and two for a usual ratio."""
    if not 0 < width < math.inf:
        return 2
    if width < 0.03:
        return math.ceil(1 - math.log10(width))
    return 2 if width < 10 else 1 if width < 100 else 0


def estimate_texts(result: Any, decimals: int, null: float | None) -> list[str]:
    """A result's estimate and its interval, such as "0.49" and "[0.34, 0.70]"."""
    estimate, low, high = (
        rounded(result[name], decimals, null) for name in ("estimate", "ci_low", "ci_high")
    )
    return [estimate, f"[{low}, {high}]"] if estimate else []


def mean_text(result: "pd.Series[Any]", detail: str = "") -> str:
    """A row of `pool` as the entry of a legend."""
    decimals = decimals_for(result["ci_high"] - result["ci_low"])
    method = "" if result["method"] == "IV" else f" ({method_name(result['method'])})"
    name = MODEL_NAMES[result["model"]] + method + detail
    return f"{name}: {rounded(result['estimate'], decimals)}"
