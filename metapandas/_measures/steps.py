"""The steps that made a row's effect, and their text in the column `effect_steps`.

The text reads as calls, such as ``effects(measure='OR', using='events1 n1 events2 n2'); reverse``.
It is only ever parsed, never run.
"""

import ast
from functools import lru_cache
from typing import Any, NamedTuple

EFFECTS, READY_MADE, EDIT = "effects", "ready_made", "edit"
"""An effect comes from raw data or from the user, who may later make it their own by an edit."""
REVERSE, DESIGN_EFFECT = "reverse", "design_effect"
"""`direction` and `icc` were applied."""
CONVERT, DISATTENUATE, COMPOSITE, DIFFERENCE = "convert", "disattenuate", "composite", "difference"
IMPUTE = "trim_and_fill"
EXCLUDE = "exclude"
"""Holds the reason that a verb wrote in `excluded`, so that any other is known as the user's."""


class Step(NamedTuple):
    """A verb with its keywords.

    `using` lists the columns that it read. Of a row that merges several, `partly` marks a step
    that only some of them took, and `single` a merger of one row.
    """

    verb: str
    keywords: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, verb: str, /, **keywords: str | float | bool | None) -> "Step":
        """Keywords of None or "" are left out."""
        return cls(verb, tuple((k, v) for k, v in keywords.items() if v is not None and v != ""))

    @property
    def options(self) -> dict[str, Any]:
        return {name: value for name, value in self.keywords if name != "using"}

    @property
    def inputs(self) -> list[str]:
        return str(dict(self.keywords).get("using", "")).split()

    def __str__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.keywords)
        return f"{self.verb}({keywords})" if keywords else self.verb


Steps = tuple[Step, ...]


def steps_text(steps: Steps) -> str:
    return "; ".join(map(str, steps))


@lru_cache(maxsize=512)
def parse_steps(text: str) -> Steps:
    """The steps of a cell; none if it holds anything else."""
    try:
        return tuple(map(_parse_step, ast.parse(text).body))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return ()


def _parse_step(statement: ast.stmt) -> Step:
    match statement:
        case ast.Expr(ast.Name(verb)):
            return Step(verb)
        case ast.Expr(ast.Call(ast.Name(verb), [], keywords)):
            values = {str(one.arg): ast.literal_eval(one.value) for one in keywords}
            if all(isinstance(value, str | int | float) for value in values.values()):
                return Step(verb, tuple(values.items()))
    raise ValueError(ast.unparse(statement))
