"""The raw data of the studies, as a paper prints them: "4/123", and "9.2 (6.0)"."""

from metapandas import _format
from metapandas._measures.table import INPUT_ROLES
from metapandas._plots.drawing.wording import capitalised
from metapandas._report.blocks import Column
from metapandas._report.tables import fields
from metapandas._report.tables.fields import Field
from metapandas._report.tables.rows import DEFAULT_ARMS, Rows

_WORDS = {
    "n": "total",
    "sd": "SD",
    "se": "SE",
    "nonevents": "non-events",
    "min": "minimum",
    "max": "maximum",
    "sd_pooled": "pooled SD",
    "mean_diff": "mean difference",
    "sd_diff": "SD of differences",
    "paired_r": "correlation of pairs",
    "r": "correlation",
    "icc": "ICC",
    "tp": "true positives",
    "fp": "false positives",
    "fn": "false negatives",
    "tn": "true negatives",
    "o_minus_e": "O − E",
    "o_minus_e_variance": "variance of O − E",
}
_PAIRS = {"events": ("n", "{}/{}"), "mean": ("sd", "{} ({})")}
"""The roles that share a cell with another."""


def _role(rows: Rows, name: str) -> Column | None:
    if not rows.is_numeric(name):
        return fields.as_it_is(rows, name)
    stem, arm = (name[:-1], name[-1]) if name[-1] in "12" else (name, "")
    words, cells = _WORDS.get(stem, stem.replace("_", " ")), _cells(rows, name)
    for first, (second, form) in _PAIRS.items():
        if _always_beside(rows, first + arm, second + arm):
            if stem == second:
                return None
            if stem == first:
                words = form.format(words, _WORDS[second])
                pairs = zip(cells, _cells(rows, second + arm), strict=True)
                cells = [a if b == _format.MISSING else form.format(a, b) for a, b in pairs]
    is_network = rows.has("treatment1") and rows.style.arms == DEFAULT_ARMS
    names = ("Treatment 1", "Treatment 2") if is_network else rows.style.arms
    heading = f"{names[int(arm) - 1]}: {words}" if arm else words
    heading = "participants" if heading == _WORDS["n"] else heading
    return Column(capitalised(heading), cells)


def _always_beside(rows: Rows, first: str, second: str) -> bool:
    """Whether no row has the second number without the first, so that one cell serves for both."""
    if not (rows.is_numeric(first) and rows.is_numeric(second)):
        return False
    has_first, has_second = (rows.frame[name].notna() for name in (first, second))
    return bool(has_second.any() and (has_first | ~has_second).all())


def _cells(rows: Rows, name: str) -> list[str]:
    """A row of totals has averages, which must not decide the decimals of the typed numbers."""
    values = rows.numbers(name)
    typed = [v for v, total in zip(values, rows.texts("total"), strict=True) if total != "yes"]
    decimals = _format.decimals_typed(typed)
    if decimals is None:
        return _format.evenly(values, 4)
    return [_format.fixed(value, decimals) for value in values]


ROLE_FIELDS: dict[str, Field] = dict.fromkeys(INPUT_ROLES, _role)


def risk_in_arm(rows: Rows, name: str) -> Column:
    heading = f"{rows.style.arms[int(name[-1]) - 1]}: risk" if name[-1] in "12" else "Risk"
    return Column(capitalised(heading), _format.evenly(rows.numbers(name), 3))
