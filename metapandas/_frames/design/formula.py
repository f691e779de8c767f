"""Reads a regression formula: its terms, and the columns that they use."""

import ast
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import find_column

FormulaLike = str | Sequence[str]

INTERCEPT = "Intercept"
_QUOTED = r"`[^`]*`|\"[^\"]*\"|'[^']*'"
_ROW_BY_ROW = {"I", "C", "Q", "Treatment", "abs", "exp", "log", "log2", "log10"}


@dataclass(frozen=True)
class Formula:
    text: str
    terms: Any
    """The formula as formulaic parsed it."""
    columns: dict[str, Hashable]
    """The frame's column for each variable."""
    declared_categorical: frozenset[str]
    """The variables that stand inside C(...)."""
    only_levels: frozenset[str]
    """Those of them that are used in no other way than as C(name)."""
    row_by_row: bool
    """False if a row's values can depend on the other rows, as with splines or centring."""


def read_formula(frame: pd.DataFrame, formula: FormulaLike) -> Formula:
    import formulaic

    text = _as_text(frame, formula)
    try:
        terms: Any = formulaic.Formula(text)
        expressions = {str(f.expr): f.eval_method.value for term in terms for f in term.factors}
        code = {text: _parsed(text) for text, kind in expressions.items() if kind == "python"}
    except Exception as error:
        raise MetaError(
            f"Cannot read the formula {text!r}: {first_line(error)} Join moderators with +, and "
            "put an unusual column name between backticks."
        ) from error
    if not len(terms):
        raise MetaError(f"The formula {text!r} has no terms. Use '1' for a plain mean.")
    used = {text: _variables(frame, *parsed) for text, parsed in code.items()}
    names = [text for text, kind in expressions.items() if kind == "lookup"]
    plain = {*names, *(n for text, some in used.items() if not _is_bare_c(text) for n in some)}
    names += [name for some in used.values() for name in some]
    if INTERCEPT in expressions:
        raise MetaError(f"A moderator cannot be named {INTERCEPT!r}. Rename the column first.")
    return Formula(
        text,
        terms,
        {name: find_column(frame, name, "The formula") for name in names},
        frozenset(name for text, some in used.items() if text.startswith("C(") for name in some),
        frozenset(names) - plain,
        all(_is_row_by_row(tree) for tree, _ in code.values()),
    )


def first_line(error: Exception) -> str:
    """The gist of another library's error, as a sentence."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".") + "."


def _as_text(frame: pd.DataFrame, formula: FormulaLike) -> str:
    if isinstance(formula, list | tuple | pd.Index):
        names = [find_column(frame, name, "The list of moderators") for name in formula]
        return " + ".join(f"`{name}`" for name in names) or "1"
    if not isinstance(formula, str):
        raise MetaError(f"A formula is text or a list of column names, not {formula!r}.")
    if formula in frame.columns and formula != "1":
        return f"`{formula}`"
    text = re.sub(r"^\s*(effect\s*)?~", "", formula)
    operators = _without_code(text)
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
    return _with_backticks(text.strip(), frame)


def _without_code(text: str) -> str:
    """The formula with a plain name in place of each quoted name and each transform."""
    text = re.sub(_QUOTED + r"|\{.*?\}", "x", text)
    depth, kept = 0, ""
    for character in text:
        if depth or (character == "(" and re.search(r"\w\s*$", kept)):
            depth += (character == "(") - (character == ")")
        else:
            kept += character
    return kept


def _is_bare_c(expression: str) -> bool:
    return bool(re.match(r"C\((\w+|`[^`]*`)[,)]", expression))


def _with_backticks(text: str, frame: pd.DataFrame) -> str:
    """Quote the column names that have spaces in them."""
    spaced = [str(name) for name in frame.columns if re.fullmatch(r"\w+( +\w+)+", str(name))]
    if not spaced:
        return text
    names = "|".join(sorted(spaced, key=len, reverse=True))
    return re.sub(rf"{_QUOTED}|\b({names})\b", lambda m: f"`{m[1]}`" if m[1] else m[0], text)


def _parsed(expression: str) -> tuple[ast.AST, list[str]]:
    """The syntax tree of a transform, and the names that it had between backticks."""
    quoted = re.findall(r"`([^`]*)`", expression)
    return ast.parse(re.sub(r"`[^`]*`", "(0)", expression).strip(), mode="eval"), quoted


def _variables(frame: pd.DataFrame, tree: ast.AST, quoted: list[str]) -> list[str]:
    from formulaic.transforms import TRANSFORMS

    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    called = [call.func for call in calls]
    names = [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in called]
    looked_up = [call.args[0] for call in calls if ast.unparse(call.func) == "Q" and call.args]
    return [
        *quoted,
        *(name for name in names if name in frame.columns or name not in TRANSFORMS),
        *(str(node.value) for node in looked_up if isinstance(node, ast.Constant)),
    ]


def _is_row_by_row(tree: ast.AST) -> bool:
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript):
            return False
        if isinstance(node, ast.Call | ast.Attribute):
            name = ast.unparse(node.func if isinstance(node, ast.Call) else node)
            is_ufunc = name.startswith("np.") and isinstance(getattr(np, name[3:], None), np.ufunc)
            if not (is_ufunc or name in _ROW_BY_ROW or name.startswith("contr.")):
                return False
    return True
