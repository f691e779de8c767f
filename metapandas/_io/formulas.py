"""The apostrophe that keeps a spreadsheet from running a cell of a text file as a formula.

A cell that already starts with such an apostrophe gets another, so reading undoes it exactly.
"""

import re

from metapandas._frames.notation import is_missing, readings

_FORMULA = re.compile(r"\s*[-+=@].", re.DOTALL)
_GUARDED = re.compile("'+" + _FORMULA.pattern, re.DOTALL)


def for_spreadsheet(text: str) -> str:
    """The cell as a file holds it."""
    is_formula = _FORMULA.match(text) and not readings(text).is_number and not is_missing(text)
    return "'" + text if is_formula else for_pipe(text)


def for_pipe(text: str) -> str:
    """The cell as it is, unless reading would take its apostrophe for a guard."""
    return "'" + text if _GUARDED.match(text) else text


def unguarded(text: str) -> str:
    """The cell as it was before it was written."""
    return text[1:] if text.startswith("'") and _GUARDED.match(text) else text
