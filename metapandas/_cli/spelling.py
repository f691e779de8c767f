"""Spells Python code for a shell: the advice in a message, and the examples of a docstring.

The code is read as a syntax tree and never run. What has no counterpart in a shell stays as it is.
"""

import ast
import doctest
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metapandas._cli.commands import Command, commands, flag_of
from metapandas._errors import CODE_MARK

_STEP_FLAGS = {
    **{"rename": "--rename", "drop": "--drop", "query": "--query", "split": "--split"},
    **{"roles": "--role", "assign": "--role", "effects": "--measure"},
}
"""The methods that a flag of every verb stands for."""


@dataclass(frozen=True)
class _Call:
    """A call whose arguments are all literals."""

    name: str
    source: ast.expr
    """The frame that it is called on."""
    arguments: list[Any]
    keywords: dict[str, Any]

    @classmethod
    def of(cls, node: ast.Call) -> "_Call":
        """Raises ValueError if an argument has to be computed."""
        name, source = _dotted(node.func)
        given, command = list(node.args), commands().get(name)
        if given and command is not None and command.reads_file and command.record is None:
            source = given.pop(0)
        keywords = {str(k.arg): ast.literal_eval(k.value) for k in node.keywords if k.arg != "ax"}
        return cls(name, source, [ast.literal_eval(value) for value in given], keywords)

    def line(self, command: Command, file: str) -> str:
        words = ["metapandas", *command.words, *[file] * command.reads_file]
        words += _words(self.arguments)
        for name, value in self.keywords.items():
            known = name in command.parameters
            words += _option(flag_of(name), value) if known else _words({name: value})
        return shlex.join(words)


def in_shell_terms(marked: str, flags: Mapping[str, str], mark: str = CODE_MARK) -> str:
    """The text with its marked code spelled for a shell. `flags` has the flag of each keyword."""
    pieces = marked.split(mark)
    pieces[1::2] = [_advice(code, flags) for code in pieces[1::2]]
    return "".join(pieces)


def _advice(code: str, flags: Mapping[str, str]) -> str:
    name, sign, value = code.partition("=")
    try:
        if sign and name in flags:
            return shlex.join(_option(flags[name], ast.literal_eval(value) if value else True))
        return _spelled(ast.parse(code, mode="eval").body) or code
    except (SyntaxError, ValueError, TypeError):
        return code


def _spelled(node: ast.expr) -> str | None:
    match node:
        case ast.Call(func=ast.Name("help"), args=[verb]):
            return f"`metapandas {_dotted(verb)[0]} --help`"
        case ast.Attribute() if _dotted(node)[0] in commands():
            return f"`metapandas {_dotted(node)[0]}`"
        case ast.Call():
            call = _Call.of(node)
            if call.name in _STEP_FLAGS:
                values = [*call.arguments, call.keywords.get("columns", call.keywords)]
                step = shlex.join([_STEP_FLAGS[call.name], *_words(values)])
                earlier = _spelled(call.source)
                return f"{earlier} {step}" if earlier else step
            if call.name in commands() and isinstance(call.source, ast.Name):
                return f"`{call.line(commands()[call.name], 'FILE')}`"
    return None


def examples_of(command: Command) -> list[str]:
    """Pipelines that run as they stand; failing that, the outline of a call."""
    found = [" \\\n  | ".join(stages) + _output(command) for stages in _pipelines(command)]
    words = ["metapandas", command.name, *["FILE"] * command.reads_file]
    words += [f"{flag_of(n)} {n.upper()}" for n, one in command.parameters.items() if one.required]
    outline = " ".join(words) + (_output(command) or " -o result.xlsx")
    return list(dict.fromkeys(found)) or [outline]


def _pipelines(command: Command) -> Iterator[list[str]]:
    examples = doctest.DocTestParser().get_examples(command.docstring.sections.get("Examples", ""))
    variables: dict[str, list[str] | None] = {}
    for statement in ast.parse("".join(example.source for example in examples)).body:
        for node in ast.walk(statement):
            is_own = isinstance(node, ast.Call) and _dotted(node.func)[0] == command.name
            if is_own and (stages := _pipeline(node, variables)):
                yield stages
        if isinstance(statement, ast.Assign):
            target = ast.unparse(statement.targets[0])
            variables[target.partition("[")[0]] = _pipeline(statement.value, variables)


def _pipeline(node: ast.AST, variables: Mapping[str, list[str] | None]) -> list[str] | None:
    """The commands that an expression is made of, or None if it needs Python."""
    if not isinstance(node, ast.Call):
        return variables.get(node.id) if isinstance(node, ast.Name) else None
    try:
        call = _Call.of(node)
    except ValueError:
        return None
    if call.name == "DataFrame":
        lines = pd.DataFrame(*call.arguments, **call.keywords).to_csv(index=False).splitlines()
        return [shlex.join(["printf", r"%s\n", *lines])]
    if (command := commands().get(call.name)) is None:
        return None
    before = _pipeline(call.source, variables) if command.reads_file else []
    return None if before is None else [*before, call.line(command, "-")]


def _dotted(node: ast.expr) -> tuple[str, ast.expr]:
    """`df.meta.plot.forest` as "plot forest" and `df`. A bare name stands for itself."""
    words: list[str] = []
    while isinstance(node, ast.Attribute):
        words, node = [node.attr, *words], node.value
    return " ".join(word for word in words if word != "meta") or ast.unparse(node), node


def _option(flag: str, value: object) -> list[str]:
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    return [] if value is None else [flag, *_words(value)]


def _words(value: object) -> list[str]:
    if isinstance(value, dict):
        return [f"{name}={','.join(_words(one))}" for name, one in value.items()]
    if isinstance(value, list | tuple):
        return [word for one in value for word in _words(one)]
    return ["..." if value is ... else str(value)]


def _output(command: Command) -> str:
    extension = {"picture": "png", "document": "html"}.get(command.gives)
    return f" -o {command.words[-1]}.{extension}" if extension else ""
