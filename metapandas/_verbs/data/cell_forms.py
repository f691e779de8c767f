"""The forms that a cell of several numbers may have, and the roles that each fills."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from metapandas._verbs.data.cell_numbers import NUMBER, MisfitError, Notation

# A word that says what a number is, and the roles that such a number can fill.
STATISTICS = {
    r"means?|average": "mean|effect|reported",
    r"medians?|mdn": "median",
    r"s\.?d|std|standard deviation": "sd",
    r"s\.?e(?:\.?m)?|standard error": "se$|se[12]",
    r"variance|var": "variance",
    r"iqr|interquartile range|quartiles?": "lower_quartile",
    r"(?<!quartile )range|min-max": "min",
    r"ci|confidence interval": "reported_low",
    r"about|approx\w*|ca|circa|or|more|less|over|under|least|most|not|log|ln|geometric|mad|cv"
    r"|cri|credible|pi|prediction|million|thousand|k"
    r"|decreased?|decline|drop|reduction|loss|lower|fewer|shorter": "$^",
}
_WORDS = r"(?:[^\W\d_]|[ .,:;/%°*†‡'-]|\([^\W\d_][^\d()]*\))*?"
_LIMITS = r"(?P<limits>[-+.\d](?:[-+.,;~' \de]|to)*\d)(?P<limits_percent> ?%)?"
_LIMITS_NAME = r"(?:ci|confidence interval|iqr|(?:interquartile )?range|min-max) ?[=:,]? ?"
_SPREAD_NAME = r"(?:s\.?d\.?|std|s\.?e\.?m?|standard (?:deviation|error)|var(?:iance)?) ?[=:,]? ?"
_LEVEL = r"(?:(?P<level>\d\d(?:\.\d+)?) ?% ?(?=ci|conf))?"
_PERCENT = rf"(?P<percent>{NUMBER}) ?%"
_STARS = r" ?[*†‡]{0,3}"
_FRACTION = rf"(?:n(?:/n)? ?[=:] ?)?(?P<a>{NUMBER}) ?(?:/|of|out of) ?(?P<b>{NUMBER})"


@dataclass
class PrintedCell:
    """A cell while it is parsed: the text that is left, and what has been found so far."""

    text: str
    roles: Sequence[str]
    notation: Notation
    unit: str = ""
    values: dict[str, float | str] = field(default_factory=dict)

    def match(self, example: str, *patterns: str) -> dict[str, str]:
        for pattern in patterns:
            if found := re.fullmatch(pattern, self.text):
                return {name: part.strip() for name, part in found.groupdict().items() if part}
        raise MisfitError(f"it is not of the form {example}")

    def number(self, token: str) -> float:
        return self.notation.number(token, self.text)

    def note_unit(self, *texts: str) -> None:
        self.unit = self.unit or _first_unit(" ".join(texts))


def _first_unit(text: str) -> str:
    if not text.strip():
        return ""
    bare = re.sub(rf"\(.*?\)|\b(?:{'|'.join(STATISTICS)})\b", "", text)
    found = re.search(r"[^\W\d_]+(?:/[^\W\d_]+)?|%", bare)
    return found[0] if found else ""


def read_fraction(cell: PrintedCell) -> list[float]:
    parts = cell.match(
        "18/53 or 18/53 (34%)",
        rf"{_FRACTION}(?:,? ?\( ?(?P<percent>{NUMBER}) ?%? ?\))?(?! ?%){_WORDS}",
        rf"{_FRACTION},? {_PERCENT}{_WORDS}",
        rf"{_PERCENT} ?\({_FRACTION}\){_WORDS}",
        rf"(?:n ?= ?)?(?P<a>{NUMBER}) ?\({_PERCENT}\) (?:out )?of (?P<b>{NUMBER}){_WORDS}",
    )
    events, second = cell.notation.count(parts["a"]), cell.roles[1]
    other = cell.number(parts["b"]) if "time" in second else cell.notation.count(parts["b"])
    total = events + other if "nonevents" in second else other
    if total <= 0 or (events > total and "time" not in second):
        raise MisfitError("its total is zero, or less than its events")
    if "percent" in parts:
        whole, _, decimals = parts["percent"].replace(",", ".").partition(".")
        exact = 100 * events / total
        # A whole unit in the last place allows for papers that truncate.
        fits = (whole + decimals).isdecimal() and abs(
            float(f"{whole}.{decimals}") - exact
        ) < 10.0 ** -len(decimals)
        if not fits:
            raise MisfitError(f"its counts give {exact:.4g}%")
    return [events, other]


def read_count(cell: PrintedCell) -> list[float]:
    parts = cell.match(
        "20 or 20 (24%)", rf"(?:n ?= ?)?(?P<a>{NUMBER})(?: ?\({_PERCENT}\){_WORDS}|{_STARS})"
    )
    return [cell.notation.count(parts["a"])]


def read_spread(cell: PrintedCell) -> list[float]:
    centre = rf"(?:mean ?[=:]? ?)?(?P<a>{NUMBER})(?P<unit>{_WORDS})"
    spread = rf"(?:{_SPREAD_NAME})?(?P<b>{NUMBER})(?P<after>{_WORDS})"
    parts = cell.match(
        "9.2 ± 6.0 or 9.2 (6.0)",
        rf"{centre}± ?{spread}",
        rf"{centre}\( ?(?:± ?)?{spread}\)(?P<last>{_WORDS})",
        rf"{centre}\b{_SPREAD_NAME}(?P<b>{NUMBER})(?P<after>{_WORDS})",
    )
    if "%" in parts.get("after", "") and "%" not in parts.get("unit", "") and "±" not in cell.text:
        raise MisfitError("its second number is a percentage")
    units = [_first_unit(parts.get(name, "")).removesuffix("s") for name in ("unit", "after")]
    if all(units) and units[0] != units[1]:
        raise MisfitError("its two numbers have different units")
    cell.note_unit(*(parts.get(name, "") for name in ("unit", "after", "last")))
    values = [cell.number(parts["a"]), cell.number(parts["b"])]
    if values[1] < 0:
        raise MisfitError("its spread is negative")
    return values


def _centre_and_limits(cell: PrintedCell) -> list[float]:
    centre = rf"(?:(?:mean|median) ?[=:]? ?)?(?P<a>{NUMBER})(?P<unit>{_WORDS})"
    parts = cell.match(
        "0.91 (0.87-0.95)",
        rf"{centre}\( ?{_LEVEL}(?:{_LIMITS_NAME})?{_LIMITS} ?\)(?P<last>{_WORDS})",
        rf"{centre}[ ,;]{_LEVEL}{_LIMITS_NAME}{_LIMITS}{_STARS}",
        rf"{centre}[ ,;]{_LEVEL}{_LIMITS_NAME}\({_LIMITS}\){_STARS}",
    )
    value, (low, high) = cell.number(parts["a"]), _interval(cell, parts)
    if not low <= value <= high:
        raise MisfitError("its first number lies outside its limits")
    return [value, low, high]


def _limits(cell: PrintedCell) -> list[float]:
    label = rf"{_LEVEL}(?:{_LIMITS_NAME})?"
    forms = (rf"{label}{_LIMITS}", rf"{label}\({_LIMITS}\)", rf"\({label}{_LIMITS}\)")
    return list(_interval(cell, cell.match("0.87-0.95", *forms)))


def _interval(cell: PrintedCell, parts: dict[str, str]) -> tuple[float, float]:
    level = float(parts.get("level", 95))
    cell.values["reported_level"] = level / 100
    if level != 95 and "reported_level" not in cell.roles:
        raise MisfitError(f'its interval is {level:g}%: add the role "reported_level"')
    after = [parts.get(name, "") for name in ("unit", "limits_percent", "last")]
    if "reported_low" in cell.roles and "%" in "".join(after):
        raise MisfitError("it is in percent, which may or may not be the scale of the measure")
    if "reported_low" not in cell.roles:
        cell.note_unit(*after)
    return cell.notation.limits(parts["limits"], cell.text)


def _p_value(cell: PrintedCell) -> list[float]:
    parts = cell.match("0.03", rf"(?:p ?)?(?P<sign>[=<>≤≥]=?)? ?(?P<p>{NUMBER}){_STARS}")
    return [exact_p(parts.get("sign", "="), parts["p"], cell)]


def exact_p(sign: str, token: str, cell: PrintedCell) -> float:
    p = cell.number(token)
    if sign != "=" or p == 0:
        raise MisfitError("it gives a bound, not an exact p-value")
    if not 0 < p <= 1:
        raise MisfitError("a p-value lies between 0 and 1")
    return p


def _single(cell: PrintedCell) -> list[float]:
    return [cell.number(cell.match("9.2", rf"(?P<a>{NUMBER}){_STARS}")["a"])]


FORMS: dict[str, Callable[[PrintedCell], list[float]]] = {
    r"events([12]?) (?:n|nonevents|time)\1": read_fraction,
    r"mean([12]?) (?:sd|se)\1|mean[12] sd_pooled|mean_diff sd_diff": read_spread,
    r"effect (?:se|variance)": read_spread,
    r"reported reported_low reported_high": _centre_and_limits,
    r"median([12]) (?:lower_quartile\1 upper_quartile\1|min\1 max\1)": _centre_and_limits,
    r"reported_low reported_high|lower_quartile([12]) upper_quartile\1|min([12]) max\2": _limits,
    r"(?:events|nonevents|n)[12]?": read_count,
    r"reported_p": _p_value,
    r"\w+": _single,
}
