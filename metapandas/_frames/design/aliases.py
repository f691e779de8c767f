"""Turns what a user gives as a formula into text that formulaic can safely run.

formulaic runs the transforms of a formula as Python. A column's name may come from a file, so any
name that is not a plain identifier gives way to an alias before formulaic sees the formula.
"""

import keyword
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import find_column


@dataclass(frozen=True)
class Levels:
    """The formula of one column taken as categories, whatever its name and its values."""

    column: Hashable
    intercept: bool = True


FormulaLike = str | Sequence[str]

INTERCEPT = "Intercept"
_STRING = r"\"[^\"]*\"|'[^']*'"
ALIAS = re.compile(r"_column\d+_")
_OPERATOR_WORDS = {"and", "or", "not", "if", "else", "for", "in", "is", "True", "False", "None"}


class Aliases:
    """Gives each unusual name an identifier, and remembers the name."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._labels = {str(label): label for label in frame.columns}
        self.names: dict[str, str] = {}

    def column(self, variable: str) -> Hashable:
        name = self.names.get(variable, variable)
        return find_column(self._frame, self._labels.get(name, name), "The formula")

    def spell(self, formula: FormulaLike | Levels) -> tuple[str, str]:
        """The formula as people read it, and as formulaic does."""
        if isinstance(formula, Levels):
            name = str(find_column(self._frame, formula.column, "The formula"))
            start = "" if formula.intercept else "0 + "
            return f"{start}C(`{name}`)", f"{start}C({self._of(name)})"
        if isinstance(formula, str) and formula in self._labels and formula != "1":
            formula = [formula]
        if isinstance(formula, list | tuple | pd.Index):
            asked_by = "The list of moderators"
            names = [str(find_column(self._frame, name, asked_by)) for name in formula]
            text = " + ".join(f"`{name}`" for name in names)
            return text or "1", " + ".join(map(self._of, names)) or "1"
        if not isinstance(formula, str):
            raise MetaError(f"A formula is text or a list of column names, not {formula!r}.")
        text = re.sub(r"^\s*(effect\s*)?~", "", formula).strip()
        code = self._substituted(text)
        _refuse_other_meanings(formula, _without_code(code))
        return text, code

    def _of(self, name: str) -> str:
        return name if self._is_safe(name) else self._alias(name)

    @staticmethod
    def _is_safe(name: str) -> bool:
        from formulaic.transforms import TRANSFORMS

        return _is_plain(name) and name not in TRANSFORMS

    def _alias(self, name: str) -> str:
        alias = next((alias for alias in self.names if self.names[alias] == name), None)
        alias = alias or f"_column{len(self.names)}_"
        self.names[alias] = name
        return alias

    def _substituted(self, text: str) -> str:
        """Between backticks any name will do. Words with spaces between them need none."""
        known = sorted((name for name in self._labels if name in text), key=len, reverse=True)
        words = [
            name
            for name in known
            if re.fullmatch(r"[^\W\d]\w*|\w+( +\w+)+", name)
            and not (_is_plain(name) or name in _OPERATOR_WORDS)
        ]
        quoted = "|".join([*map(re.escape, known), "[^`]*"])
        pattern = rf"`({quoted})`|{_STRING}|(?<![\w.])({'|'.join(words) or '(?!)'})\b"
        bare = set(re.findall(r"\w+", re.sub(pattern, " ", text)))

        def replacement(found: re.Match[str]) -> str:
            """Terms keep their backticks, unless that would make two variables of one name."""
            name = found[found.lastindex or 0]
            if not found.lastindex or (name in bare and self._is_safe(name)):
                return name
            return self._alias(name)

        return re.sub(pattern, replacement, text)


def _is_plain(name: str) -> bool:
    """Python would change some letters beyond ASCII, such as the micro sign."""
    is_taken = keyword.iskeyword(name) or name == INTERCEPT or ALIAS.search(name)
    return name.isascii() and name.isidentifier() and not is_taken


def _refuse_other_meanings(formula: str, operators: str) -> None:
    if re.search(r"[~|]", operators):
        raise MetaError(
            f"The formula {formula!r} must list only moderators, as in 'dose + design'. The "
            'outcome is always the column effect, and random effects go in ``random="..."``.'
        )
    if re.search(r"\w\s*(\*\*|\^)", operators):
        raise MetaError(
            f"In the formula {formula!r}, a power means interactions, and leaves a single "
            "moderator as it is. For a square, write dose + I(dose**2)."
        )


def _without_code(text: str) -> str:
    """The formula with a plain name in place of each string and each transform."""
    text = re.sub(_STRING + r"|\{.*?\}", "x", text)
    depth, kept = 0, ""
    for character in text:
        if depth or (character == "(" and re.search(r"\w\s*$", kept)):
            depth += (character == "(") - (character == ")")
        else:
            kept += character
    return kept
