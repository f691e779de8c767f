"""Numbers as text, for plots, reports, tables, model displays and the command line.

Rounding never changes how a number is read: a p-value stays on its side of 0.05, a limit on its
side of the null, and a percentage is 0% or 100% only when it is. The minus sign is a hyphen, so
that the text can be parsed; `typeset` gives the printer's form.
"""

import math
from collections.abc import Sequence
from statistics import median_high, median_low

MISSING = "–"
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-5, 1e9
_MOST_DECIMALS = 8
_ALPHA = 0.05


def fixed(value: float, decimals: int = 2, apart_from: float | None = None) -> str:
    """To so many decimals, and up to three more where it would be rounded onto `apart_from`."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= _LARGEST_PLAIN:
        return f"{value:.2e}"
    telling = (n for n in range(decimals, decimals + 4) if round(value, n) != apart_from)
    return f"{value:z.{next(telling, decimals)}f}"


def significant(value: float, digits: int = 3) -> str:
    """To so many significant digits, trailing zeros included, or all of its whole part."""
    if 0 < abs(value) < _SMALLEST_PLAIN:
        return f"{value:.{digits - 1}e}"
    return fixed(value, _decimals(value, digits))


def short(value: float, digits: int = 6) -> str:
    """Without trailing zeros, and to so many significant digits unless it is whole."""
    if not math.isfinite(value):
        return fixed(value)
    whole = value == int(value) and abs(value) < _LARGEST_PLAIN
    return f"{value:z.0f}" if whole else f"{value:.{digits}g}"


def count(value: float) -> str:
    """With separators between thousands, and decimals only if it has any."""
    return MISSING if math.isnan(value) else f"{value:,.2f}".rstrip("0").rstrip(".")


def percent(value: float, decimals: int = 1) -> str:
    """A percentage, given from 0 to 100."""
    step = 10.0**-decimals
    if 0 < value < step / 2:
        return f"<{step:g}%"
    if 100 - step / 2 <= value < 100:
        return f">{100 - step:g}%"
    return MISSING if math.isnan(value) else fixed(value, decimals) + "%"


def people(values: Sequence[float]) -> list[str]:
    """Expected numbers of people: whole, unless the first is under ten. Only 0 reads as 0."""
    decimals = min(_decimals(values[0], 2), _MOST_DECIMALS)
    return [count(round(x)) if 999.5 <= x < math.inf else fixed(x, decimals, 0) for x in values]


def level(share: float) -> str:
    """A confidence level: 0.95 is "95%"."""
    return f"{100 * share:.10g}%"


def p_value(value: float) -> str:
    """To three decimals, and more where fewer would hide its side of 0.05."""
    if value < 0.001 or value > 0.999:
        return "< 0.001" if value < 0.001 else "> 0.999"
    if value != _ALPHA and round(value, 6) == _ALPHA:
        return "< 0.050" if value < _ALPHA else "> 0.050"
    return fixed(value, 3, apart_from=_ALPHA)


def p_equals(value: float) -> str:
    """A p-value in a sentence: "p = 0.012" or "p < 0.001"."""
    text = p_value(value)
    return f"p {text}" if text[0] in "<>" else f"p = {text}"


def cell(value: float, column: object = None) -> str:
    """A number of a frame shown as it is, to four significant digits. Missing is empty.

    A p-value, known by the name of its `column`, keeps its size however small it is.
    """
    if math.isnan(value):
        return ""
    if abs(value) < 1e15 and (value == int(value) or abs(value) >= 999.95):
        return str(round(value))
    text = f"{value:#.4g}"
    is_p = "p" in str(column).split("_")
    return p_value(value) if is_p and float(text) == _ALPHA != value else text


def typeset(text: str) -> str:
    """A formatted number with a true minus sign and a bare exponent."""
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")


def aligned(
    values: Sequence[float], null: float | None = None, decimals: int | None = None
) -> list[str]:
    """An estimate and its limits, to the same decimals, none rounded onto the null.

    Unless the null is 0 their scale starts at 0, so each also keeps two significant digits. Given
    `decimals` are exceeded where they would hide the width of the interval.
    """
    needed = _needed_decimals(values[:3])
    shared = needed if decimals is None else max(decimals, needed - 1)
    if shared > _MOST_DECIMALS:
        digits = [max(2, shared + 1 - _decimals(value, 1)) for value in values]
        return list(map(significant, values, digits))
    return [
        significant(value, 2)
        if null != 0 and _decimals(value, 2) > shared
        else fixed(value, shared, apart_from=null)
        for value in values
    ]


def interval(
    values: Sequence[float], null: float | None = None, decimals: int | None = None
) -> str:
    """An estimate with its limits: "0.49 (0.34 to 0.70)"."""
    return with_limits(*aligned(values, null, decimals))


def with_limits(centre: str, low: str, high: str) -> str:
    """As `interval`, of numbers that are text already. Missing limits are left out."""
    return centre if low == high == MISSING else f"{centre} ({low} to {high})"


def span(low: float, high: float, null: float | None = None) -> str:
    """An interval: "0.34 to 0.70"."""
    return MISSING if math.isnan(low) else " to ".join(aligned([low, high], null))


def common_decimals(rows: Sequence[Sequence[float]]) -> int:
    """The decimals that most of these rows of an estimate and its limits need."""
    return median_high([_needed_decimals(row) for row in rows] or [2])


def evenly(values: Sequence[float], digits: int) -> list[str]:
    """A column, to the decimals that show `digits` significant digits of its median size."""
    typical = median_low([abs(v) for v in values if v != 0 and math.isfinite(v)] or [0])
    if typical < _SMALLEST_PLAIN:
        return [significant(value, digits) for value in values]
    return [fixed(value, _decimals(typical, digits), apart_from=0) for value in values]


def decimals_typed(values: Sequence[float]) -> int | None:
    """The decimals that these numbers were written with; None if they look computed."""
    finite = [value for value in values if math.isfinite(value)]
    return next((n for n in range(7) if all(round(value, n) == value for value in finite)), None)


def _decimals(value: float, digits: int) -> int:
    """The decimal places that show this many significant digits."""
    if value == 0 or not math.isfinite(value):
        return 0
    return max(0, digits - 1 - math.floor(math.log10(abs(value))))


def _needed_decimals(values: Sequence[float]) -> int:
    """The decimal places that tell an estimate from its limits."""
    finite = [value for value in values if math.isfinite(value)] or [0]
    largest = max(map(abs, finite))
    margin = (max(finite) - min(finite)) / 2
    is_noise = margin <= 1e-13 * largest
    return max(_decimals(largest if is_noise else margin, 2), 2 if largest < 100 else 0)
