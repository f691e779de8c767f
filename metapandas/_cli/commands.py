"""Finds the commands and their options in the Python interface."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, get_type_hints

import pandas as pd

import metapandas
from metapandas._accessor import MetaAccessor
from metapandas._cli.docstrings import Docstring, Entry
from metapandas._cli.values import Kind

BEFORE_EFFECTS = ("roles", "split", "collapse", "summarize")
"""The verbs that work on a sheet whose effects are yet to be computed."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    entry: Entry
    default: object
    positional: bool

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty


@dataclass(frozen=True)
class Command:
    """A verb of the accessor, or a function of the package."""

    words: tuple[str, ...]
    function: Callable[..., Any]
    is_verb: bool

    @property
    def name(self) -> str:
        return " ".join(self.words)

    @cached_property
    def docstring(self) -> Docstring:
        return Docstring.of(self.function)

    @property
    def reads_file(self) -> bool:
        return self.is_verb or self._table_parameter is not None

    @property
    def follows_effects(self) -> bool:
        return self.is_verb and self.name not in (*BEFORE_EFFECTS, "effects")

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Those that can be given in words, FILE aside."""
        return {
            name: parameter
            for name, parameter in self._all_parameters.items()
            if parameter.kind.can_be_typed and name != self._table_parameter
        }

    def call(self, frame: pd.DataFrame | None, keywords: dict[str, Any]) -> object:
        if frame is None:
            return self.function(**keywords)
        if not self.is_verb:
            return self.function(frame, **keywords)
        found: Any = MetaAccessor(frame)
        for word in self.words:
            found = getattr(found, word)
        return found(**keywords)

    @cached_property
    def _all_parameters(self) -> dict[str, Parameter]:
        try:
            hints = get_type_hints(self.function)
        except NameError:
            hints = {}
        entries = self.docstring.entries("Parameters")
        return {
            name: Parameter(
                name,
                Kind.of(hints.get(name, given.annotation)),
                entries.get(name, Entry()),
                given.default,
                positional=given.kind is given.POSITIONAL_OR_KEYWORD,
            )
            for name, given in inspect.signature(self.function).parameters.items()
            if given.kind in (given.POSITIONAL_OR_KEYWORD, given.KEYWORD_ONLY)
        }

    @property
    def _table_parameter(self) -> str | None:
        """The parameter of a function that FILE fills."""
        first = next(iter(self._all_parameters.values()), None)
        if self.is_verb or first is None:
            return None
        return first.name if first.name == "path" or "DataFrame" in first.kind.outer else None


@cache
def commands() -> dict[str, Command]:
    """Every command by its name, such as "pool" or "plot forest"."""
    verbs = _commands_in(MetaAccessor(pd.DataFrame()), (), is_verb=True)
    functions = _commands_in(metapandas, (), is_verb=False)
    return {command.name: command for command in (*verbs, *functions)}


def _commands_in(space: object, words: tuple[str, ...], *, is_verb: bool) -> Iterator[Command]:
    for name in _public_names(space):
        member = getattr(space, name)
        if inspect.isroutine(member):
            yield Command((*words, name), member, is_verb)
        elif not words and not inspect.isclass(member):
            yield from _commands_in(member, (name,), is_verb=is_verb)


def _public_names(space: object) -> list[str]:
    """In the order of their definition, which groups them by topic."""
    defined = (name for owner in type(space).__mro__ for name in vars(owner))
    names = dict.fromkeys(getattr(space, "__all__", defined))
    return [name for name in names if not name.startswith("_")]
