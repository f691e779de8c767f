"""Finds the commands and their options in the Python interface."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import pandas as pd

import metapandas
from metapandas._accessor import MetaAccessor
from metapandas._cli.docstrings import Docstring, Entry
from metapandas._cli.values import Kind
from metapandas._verbs.verb import Accessor, Verb, record_of


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    entry: Entry
    default: object
    positional: bool
    idle: bool
    """Whether it is a shared option that is accepted, but cannot affect this verb."""

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty


@dataclass(frozen=True)
class Command:
    """A verb of the accessor, or a function of the package."""

    words: tuple[str, ...]
    function: Callable[..., Any]

    @property
    def name(self) -> str:
        return " ".join(self.words)

    @property
    def record(self) -> Verb | None:
        """None for a function that is no verb."""
        return record_of(self.function)

    @cached_property
    def docstring(self) -> Docstring:
        return Docstring.of(self.function)

    @property
    def returns(self) -> Any:
        return inspect.signature(self.function).return_annotation

    @property
    def gives(self) -> Literal["table", "picture", "prose", "document", "model"]:
        if "plot" in self.words:
            return "picture"
        if self.record is not None and self.record.kind == "model":
            return "model"
        if inspect.isclass(self.returns) and issubclass(self.returns, str):
            return "prose"
        is_document = self.returns is not pd.DataFrame and hasattr(self.returns, "to_markdown")
        return "document" if is_document else "table"

    @cached_property
    def parts(self) -> dict[str, "Command"]:
        """What a model offers, by its name in `--part`. The main table comes first."""
        found = _members(self.returns, ()) if self.gives == "model" else ()
        return {
            ".".join(part.words): part
            for part in found
            if (part.gives != "table" or part.returns is pd.DataFrame) and part.needs_no_argument
        }

    @property
    def needs_no_argument(self) -> bool:
        _, *given = inspect.signature(self.function).parameters.values()
        return all(one.default is not one.empty or one.kind is one.VAR_KEYWORD for one in given)

    @property
    def belongs_in_a_shell(self) -> bool:
        """False for what writes a file itself, which -o does, and for `mp.meta`."""
        return self.returns is not None and self.name != "meta"

    @property
    def reads_file(self) -> bool:
        return self.record is not None or self._table_parameter is not None

    @property
    def follows_effects(self) -> bool:
        return not (self.record is None or self.record.before_effects or self.name == "effects")

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Those that can be given in words, but for FILE and the roles, whose default is `...`."""
        entries = self.docstring.entries("Parameters")
        idle = set(self.record.options) - self.record.uses if self.record else set()
        return {
            name: Parameter(
                name,
                kind,
                entries.get(name, Entry()),
                given.default,
                positional=given.kind is given.POSITIONAL_OR_KEYWORD,
                idle=name in idle,
            )
            for name, given in inspect.signature(self.function).parameters.items()
            if given.kind in (given.POSITIONAL_OR_KEYWORD, given.KEYWORD_ONLY)
            and (kind := Kind.of(given.annotation)).can_be_typed
            and name != self._table_parameter
            and given.default is not ...
        }

    def call(self, frame: pd.DataFrame | None, keywords: dict[str, Any]) -> object:
        if frame is None:
            return self.function(**keywords)
        return self.function(frame if self.record is None else Accessor(frame), **keywords)

    @cached_property
    def _table_parameter(self) -> str | None:
        """The parameter of a function that FILE fills."""
        first = next(iter(inspect.signature(self.function).parameters.values()), None)
        if self.record is not None or first is None:
            return None
        return first.name if first.name == "path" or first.annotation is pd.DataFrame else None


@cache
def commands() -> dict[str, Command]:
    """Every command by its name, such as "pool" or "plot forest"."""
    verbs = _commands_in(MetaAccessor(pd.DataFrame()), ())
    found = (*verbs, *_commands_in(metapandas, ()))
    return {command.name: command for command in found if command.belongs_in_a_shell}


def _commands_in(space: object, words: tuple[str, ...]) -> Iterator[Command]:
    """In the order of their definition, which groups them by topic."""
    for name in getattr(space, "__all__", vars(type(space))):
        member = None if name.startswith("_") else getattr(space, name)
        if inspect.isroutine(member):
            yield Command((*words, name), getattr(member, "__func__", member))
        elif member is not None and not words and not inspect.isclass(member):
            yield from _commands_in(member, (name,))


def _members(model: type, words: tuple[str, ...]) -> Iterator[Command]:
    """The public properties and methods of a class, and those of its `plot`."""
    for owner in reversed(model.__mro__):
        for name, member in vars(owner).items():
            function = getattr(member, "fget", getattr(member, "func", member))
            if name == "plot":
                yield from _members(Command((), function).returns, (name,))
            elif inspect.isfunction(function) and not name.startswith("_"):
                yield Command((*words, name), function)
