"""Reads a regression formula: its terms, and the columns that they use."""

import ast
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.design.aliases import ALIAS, INTERCEPT, Aliases, FormulaLike, Levels

__all__ = ["INTERCEPT", "Formula", "FormulaLike", "Levels", "first_line", "read_formula"]

_ROW_BY_ROW = {"I", "C", "Q", "Treatment", "abs", "exp", "log", "log2", "log10"}


@dataclass(frozen=True)
class Formula:
    text: str
    terms: Any
    """The formula as formulaic parsed it."""
    variables: dict[str, str]
    """The name behind each variable of `terms`, which may be an alias."""
    columns: dict[str, Hashable]
    """The frame's column for each name."""
    declared_categorical: frozenset[str]
    """The names that stand inside C(...)."""
    only_levels: frozenset[str]
    """Those of them that are used in no other way than as C(name)."""
    in_expressions: frozenset[str]
    """The names whose values, and not only their order, can matter to a transform."""
    constants: frozenset[object]
    """The literal values in its transforms, such as a reference level."""
    row_by_row: bool
    """False if a row's values can depend on the other rows, as with splines or centring."""

    def named(self, text: str) -> str:
        """A term, a column of the design or a message, with names in place of the aliases."""
        for factor in (factor for term in self.terms for factor in term.factors):
            if factor.eval_method.value == "python":
                text = text.replace(factor.expr, ALIAS.sub(r"`\g<0>`", factor.expr))
        names = {**self.variables}
        names |= {alias: f"`{INTERCEPT}`" for alias in names if names[alias] == INTERCEPT}
        return ALIAS.sub(lambda found: names.get(found[0], found[0]), text)


def read_formula(frame: pd.DataFrame, formula: FormulaLike | Levels) -> Formula:
    import formulaic

    aliases = Aliases(frame)
    text, code = aliases.spell(formula)
    try:
        terms: Any = formulaic.Formula(code)
        kinds = {str(f.expr): f.eval_method.value for term in terms for f in term.factors}
        trees = [ast.parse(e.strip(), mode="eval").body for e in kinds if kinds[e] == "python"]
    except Exception as error:
        raise MetaError(
            f"Cannot read the formula {text!r}: {first_line(error)} Join moderators with +, and "
            "put an unusual column name between backticks."
        ) from error
    if not len(terms):
        raise MetaError(f"The formula {text!r} has no terms. Use '1' for a plain mean.")
    bare = [expression for expression, kind in kinds.items() if kind == "lookup"]
    used = {tree: _variables(frame, tree) for tree in trees}
    every = [*bare, *(variable for some in used.values() for variable in some)]
    columns = {variable: aliases.column(variable) for variable in every}
    names = {variable: aliases.names.get(variable, variable) for variable in every}

    def inside(test: Callable[[ast.AST], bool]) -> frozenset[str]:
        return frozenset(names[one] for tree in trees if test(tree) for one in used[tree])

    return Formula(
        text,
        terms,
        names,
        {names[variable]: found for variable, found in columns.items()},
        inside(_is_c),
        inside(_is_bare_c) - inside(lambda tree: not _is_bare_c(tree)) - {*map(names.get, bare)},
        inside(lambda tree: not _is_plain_contrast(tree)),
        frozenset(n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant)),
        all(map(_is_row_by_row, trees)),
    )


def first_line(error: Exception) -> str:
    """The gist of another library's error, as a sentence."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".") + "."


def _is_c(tree: ast.AST) -> TypeGuard[ast.Call]:
    return isinstance(tree, ast.Call) and ast.unparse(tree.func) == "C"


def _is_bare_c(tree: ast.AST) -> TypeGuard[ast.Call]:
    return _is_c(tree) and bool(tree.args) and isinstance(tree.args[0], ast.Name)


def _is_plain_contrast(tree: ast.AST) -> bool:
    """Whether it is C(name), perhaps with contrasts that name no level except by a literal."""
    if not _is_bare_c(tree) or tree.keywords:
        return False
    literal = ast.Call | ast.Attribute | ast.Name | ast.Load | ast.keyword | ast.Constant
    nodes = [node for contrasts in tree.args[1:] for node in ast.walk(contrasts)]
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    return all(isinstance(node, literal) for node in nodes) and len(calls) <= 1


def _variables(frame: pd.DataFrame, tree: ast.AST) -> list[str]:
    from formulaic.transforms import TRANSFORMS

    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    called = [call.func for call in calls]
    called += [node.value for node in ast.walk(tree) if _is_of_a_module(node)]
    names = [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in called]
    looked_up = [call.args[0] for call in calls if ast.unparse(call.func) == "Q" and call.args]
    return [
        *(name for name in names if name in frame.columns or name not in TRANSFORMS),
        *(str(node.value) for node in looked_up if isinstance(node, ast.Constant)),
    ]


def _is_of_a_module(node: ast.AST) -> TypeGuard[ast.Attribute]:
    """A column named np must not be taken for the np of np.log."""
    return isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("np", "contr")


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
