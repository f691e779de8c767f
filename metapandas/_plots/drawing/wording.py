"""Numbers and names as a journal prints them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError

MODEL_NAMES = {"fixed": "Fixed effect", "random": "Random effects"}
MISSING_GROUP = "(missing)"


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
    """Without trailing zeros, to so many significant digits unless whole."""
    whole = value.is_integer() and abs(value) < 1e9
    return _with_minus(f"{value + 0:.0f}" if whole else f"{value:.{digits}g}")


def rounded(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value != 0 and (abs(value) >= 1e7 or decimals > 7):
        return _with_minus(f"{value:.2e}")
    if decimals == 0 and -0.5 <= value < -1e-12:
        return _with_minus(f"{value:.1g}")
    # A limit of −0.00 keeps its sign, which says that the interval crosses zero.
    return _with_minus(f"{value if abs(value) > 1e-12 else 0:.{min(decimals, 7)}f}")


def rounded_above_zero(value: float, decimals: int) -> str:
    """With a further digit or more where a positive value would be printed as zero."""
    if 0 < value < 0.5 * 10.0**-decimals:
        return _with_minus(f"{value:.1g}")
    return rounded(value, decimals)


def _with_minus(text: str) -> str:
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")


def p_text(p: float) -> str:
    """Never rounded onto 0.05, which would hide the side that it lies on."""
    if p < 0.001 or p > 0.999:
        return "p < 0.001" if p < 0.001 else "p > 0.999"
    return f"p = {p:.4f}" if f"{p:.3f}" == "0.050" else f"p = {p:.3f}"


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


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


def mean_text(result: "pd.Series[Any]", detail: str = "") -> str:
    """A row of `pool` as the entry of a legend."""
    decimals = decimals_for(result["ci_high"] - result["ci_low"])
    method = "" if result["method"] == "IV" else f" ({result['method']})"
    name = MODEL_NAMES[result["model"]] + method + detail
    return f"{name}: {rounded(result['estimate'], decimals)}"
