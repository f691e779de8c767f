"""Cells such as 18/53 (34%), 9.2 ± 6.0 and HR 0.91 (0.87-0.95), as the values of roles.

The roles choose the form, and the whole cell must match it. Nothing is picked out of free text.
"""

import re
from collections.abc import Sequence

from metapandas._errors import MetaError
from metapandas._frames.notation import PLAIN_CHARACTERS
from metapandas._frames.role_names import MEASURE_ROLES
from metapandas._measures.table import ALIASES, MEASURES, PRINTED_NAMES
from metapandas._verbs.data.cell_forms import FORMS, STATISTICS, PrintedCell, exact_p, read_count
from metapandas._verbs.data.cell_numbers import NUMBER, MisfitError, Notation

_LONGEST_CELL = 200
_MEASURES = PRINTED_NAMES | {alias.lower(): alias for alias in ALIASES}
_NAMES = "|".join(map(re.escape, sorted(_MEASURES, key=len, reverse=True)))
_MEASURE = re.compile(rf"(?:adjusted )?({_NAMES})(?![a-z]) ?[=:,]? ?")
_P_VALUE = re.compile(rf"[,;]? ?\(?\bp ?(?P<sign>[=<>≤≥]=?) ?(?P<p>{NUMBER})\)?$")
_SIZE = re.compile(rf"[,;]? ?\(?\bn ?= ?(?P<n>{NUMBER})\)?$")


class CellParser:
    """Reads the cells of one column into the given roles."""

    def __init__(self, roles: Sequence[str]) -> None:
        extras = {*MEASURE_ROLES, "reported_level"}
        if len(set(roles) - extras) > 1:
            extras |= {"reported_p"}
        if any(role.startswith("mean") or role == "r" for role in roles):
            extras |= {"n", "n1", "n2"}
        self._extras = [role for role in roles if role in extras]
        self._main = [role for role in roles if role not in extras]
        forms = (f for pattern, f in FORMS.items() if re.fullmatch(pattern, " ".join(self._main)))
        form = next(forms, None)
        if form is None:
            raise MetaError(
                f"split knows no cell that holds {tuple(roles)}. Name the roles in the order of "
                'its numbers, as in ("events1", "n1"), ("mean1", "sd1"), ("median1", "min1", '
                '"max1") or ("reported", "reported_low", "reported_high").'
            )
        self._form = form

    def parse(self, text: str, notation: Notation) -> PrintedCell:
        """A cell in `plain_text` with its values, or a MisfitError that says why it has none."""
        if len(text) > _LONGEST_CELL:
            raise MisfitError("it is free text")
        cell = PrintedCell(text, [*self._main, *self._extras], notation)
        self._take_extras(cell)
        self._check_words(cell)
        cell.values.update(zip(self._main, self._form(cell), strict=True))
        return cell

    def _take_extras(self, cell: PrintedCell) -> None:
        """Strip a measure from the front, and a p-value and a group size from the end."""
        if self._main[0] in ("reported", "effect", "r") and (named := _MEASURE.match(cell.text)):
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

    def _check_words(self, cell: PrintedCell) -> None:
        """Refuse a cell that calls its numbers something other than their roles."""
        for words, fitting in STATISTICS.items():
            said = re.search(rf"(?<![a-z])(?:{words})(?![a-z])", cell.text)
            if said and not any(re.match(fitting, role) for role in self._main):
                raise MisfitError(f"it says {said[0]!r}")


def _without(ending: re.Match[str], text: str) -> str:
    """The text before an ending, which may have shared its closing bracket."""
    rest = text[: ending.start()]
    return rest + ")" * (rest.count("(") - rest.count(")"))


def plain_text(cell: str) -> str:
    """A cell in lower case, with one spelling for each sign, bracket and space."""
    text = " ".join(cell.translate(PLAIN_CHARACTERS).lower().split())
    return re.sub(r"\+/?-", "±", text).replace("[", "(").replace("]", ")")
