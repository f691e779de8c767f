"""Cells such as 18/53 (34%), 9.2 ± 6.0 and HR 0.91 (0.87-0.95), as the values of roles.

The roles choose the form, and the whole cell must match it. Nothing is picked out of free text.
"""

import re
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from metapandas._errors import MetaError
from metapandas._frames.notation import PLAIN_CHARACTERS
from metapandas._frames.role_names import MEASURE_ROLES
from metapandas._measures.table import ALIASES, MEASURES, PRINTED_NAMES
from metapandas._numerics.arrays import Floats
from metapandas._verbs.data.cell_forms import (
    FORMS,
    STATISTICS,
    PrintedCell,
    exact_p,
    read_count,
    read_fraction,
    read_spread,
)
from metapandas._verbs.data.cell_numbers import NUMBER, MisfitError, Notation

_LONGEST_CELL = 200
_MEASURES = PRINTED_NAMES | {alias.lower(): alias for alias in ALIASES}
_NAMES = "|".join(map(re.escape, sorted(_MEASURES, key=len, reverse=True)))
_MEASURE = re.compile(rf"(?:adjusted )?({_NAMES})(?![a-z]) ?[=:,]? ?")
_P_VALUE = re.compile(rf"[,;]? ?\(?\bp ?(?P<sign>[=<>≤≥]=?) ?(?P<p>{NUMBER})\)?$")
# Three decimals could be thousands, which only the rest of the column can settle.
_DECIMAL = r"[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,15}))?"
_BARE_SPREAD = re.compile(rf"(?P<a>-?{_DECIMAL}) ?(?:± ?|(\())(?P<b>{_DECIMAL})(?(2)\))")
_BARE_FRACTION = re.compile(r"(?P<a>[0-9]{1,15}) ?/ ?(?P<b>[0-9]{1,15})")
_SIZE = re.compile(rf"[,;]? ?\(?\bn ?= ?(?P<n>{NUMBER})\)?$")


class CellParser:
    """Reads the cells of one column into the given roles."""

    def __init__(self, roles: Sequence[str]) -> None:
        extras = _extras_among(roles)
        self._extras = [role for role in roles if role in extras]
        self._main = [role for role in roles if role not in extras]
        form = _form_of(self._main)
        if form is None:
            raise MetaError(
                f"split knows no cell that holds {tuple(roles)}. Name the roles in the order of "
                'its numbers, as in ("events1", "n1"), ("mean1", "sd1"), ("median1", "min1", '
                '"max1") or ("reported", "reported_low", "reported_high").'
            )
        self._form = form
        unfitting = (
            words
            for words, fitting in STATISTICS.items()
            if not any(re.match(fitting, role) for role in self._main)
        )
        self._wrong_word = re.compile(rf"(?<![a-z])(?:{'|'.join(unfitting)})(?![a-z])")

    def parse_bare(self, texts: Sequence[str], decimal: str | None) -> dict[str, Floats]:
        """Read all the cells that are just two numbers, as 18/53 is, at once. Others are NaN.

        `parse` gives the same values, ten times more slowly, and deals with every other cell.
        """
        is_fraction = self._form is read_fraction
        if not is_fraction and (self._form is not read_spread or decimal == ","):
            return {}
        match = (_BARE_FRACTION if is_fraction else _BARE_SPREAD).fullmatch
        found = (match(text) for text in texts)
        numbers = [float(n) for m in found for n in (m.group("a", "b") if m else ("nan", "nan"))]
        first, second = np.reshape(numbers, (-1, 2)).T
        fits = (first <= second) & (second > 0) if is_fraction else second >= 0
        return dict(zip(self._main, np.where(fits, [first, second], np.nan), strict=True))

    def parse(self, text: str, notation: Notation) -> PrintedCell:
        """A cell in `plain_text` with its values, or a MisfitError that says why it has none."""
        if len(text) > _LONGEST_CELL:
            raise MisfitError("it is free text")
        cell = PrintedCell(text, [*self._main, *self._extras], notation)
        self._take_extras(cell)
        if said := self._wrong_word.search(cell.text):
            raise MisfitError(f"it says {said[0]!r}")
        cell.values.update(zip(self._main, self._form(cell), strict=True))
        return cell

    def _take_extras(self, cell: PrintedCell) -> None:
        """Strip a measure from the front, and a p-value and a group size from the end."""
        if self._main[0] in ("reported", "effect", "r") and (named := _MEASURE.match(cell.text)):
            if named[1] == "arr":
                raise MisfitError("ARR may be an adjusted risk ratio or an absolute risk reduction")
            measure = _MEASURES[named[1]]
            cell.values |= dict.fromkeys(MEASURE_ROLES, measure)
            scale = MEASURES[ALIASES.get(measure, measure)].scale
            if self._main[0] == "effect" and not scale.is_identity:
                raise MisfitError(f'{measure} is on the reporting scale: use the role "reported"')
            cell.unit = "" if set(MEASURE_ROLES) & set(self._extras) else measure
            cell.text = cell.text[named.end() :]
        if self._main != ["reported_p"] and (p := _P_VALUE.search(cell.text)):
            if "reported_p" in self._extras:
                cell.values["reported_p"] = exact_p(p["sign"], p["p"], cell)
            cell.text = _without(p, cell.text)
        if self._form is not read_count and (size := _SIZE.search(cell.text)):
            cell.values |= dict.fromkeys(("n", "n1", "n2"), cell.notation.count(size["n"]))
            cell.text = _without(size, cell.text)


def _extras_among(roles: Sequence[str]) -> set[str]:
    """The roles that may stand beside a cell's main numbers, as its measure and p-value do."""
    extras = {*MEASURE_ROLES, "reported_level"}
    if len(set(roles) - extras) > 1:
        extras |= {"reported_p"}
    if any(role.startswith(("mean", "median")) or role == "r" for role in roles):
        extras |= {"n", "n1", "n2"}
    return extras


def _form_of(roles: Sequence[str]) -> Callable[[PrintedCell], list[float]] | None:
    return next((f for pattern, f in FORMS.items() if re.fullmatch(pattern, " ".join(roles))), None)


def alternatives_in(roles: Sequence[str]) -> list[list[str]]:
    """The roles of each form in a list that names several, as for means and also medians."""
    extras = [role for role in roles if role in _extras_among(roles)]
    main = [role for role in roles if role not in extras]
    forms: list[tuple[str, ...]] = []
    for size in (3, 2) if _form_of(main) is None else ():
        whole = (some for some in combinations(main, size) if _form_of(some))
        forms += [some for some in whole if not any(set(some) < set(form) for form in forms)]
    if not forms or {role for form in forms for role in form} != set(main):
        return [list(roles)]
    forms.sort(key=lambda form: main.index(form[0]))
    return [[*form, *extras] for form in forms]


def parse_by_any(parsers: Sequence[CellParser], text: str, notation: Notation) -> PrintedCell:
    """The cell in the one form that it fits."""
    fits, reasons = [], []
    for parser in parsers:
        try:
            fits.append(parser.parse(text, notation))
        except MisfitError as reason:
            reasons.append(str(reason))
    if len(fits) > 1:
        names = " or ".join(str(tuple(cell.roles)) for cell in fits)
        raise MisfitError(f"it does not say whether it holds {names}")
    if not fits:
        raise MisfitError("; ".join(dict.fromkeys(reasons)))
    return fits[0]


def _without(ending: re.Match[str], text: str) -> str:
    """The text before an ending, which may have shared its closing bracket."""
    rest = text[: ending.start()]
    return rest + ")" * (rest.count("(") - rest.count(")"))


def plain_text(cell: str) -> str:
    """A cell in lower case, with one spelling for each sign, bracket and space."""
    text = " ".join(cell.translate(PLAIN_CHARACTERS).lower().split())
    return re.sub(r"\+/?-", "±", text).replace("[", "(").replace("]", ")")
