"""Parses the arguments of one command, and shares them out among its steps."""

import argparse
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from metapandas._cli import results
from metapandas._cli.commands import Command, Parameter, commands, flag_of
from metapandas._cli.help import Formatter, description_of, help_of, usage_of
from metapandas._cli.messages import UsageError
from metapandas._cli.spelling import examples_of
from metapandas._errors import choose, suggestion
from metapandas._options import OPTIONS

_SAME_IN_EVERY_STEP = {*OPTIONS, "measure", "decimal"}


@dataclass(frozen=True)
class Request:
    """A command with its arguments."""

    command: Command
    keywords: dict[str, dict[str, Any]]
    """For the command and each step before it, by name."""
    own: argparse.Namespace
    """The arguments that have no counterpart in Python."""
    other_files: list[str]
    """What is read beside FILE, such as a matrix."""

    def part(self, as_picture: bool) -> Command:
        """The part of a model that is asked for, or else the command itself."""
        parts = self.command.parts
        if not parts:
            return self.command
        name = self.own.part or next(iter(parts))
        if f"plot.{name}" in parts and (as_picture or name not in parts):
            name = f"plot.{name}"
        part = parts[choose("part", name, parts)]
        for other, one in parts.items():
            for keyword in self.keywords[one.name].keys() - part.parameters.keys():
                raise UsageError(f"{flag_of(keyword)} is for --part {other}, not for {name}.")
        return part


class _Once(argparse.Action):
    """Refuses a second, different value, where argparse would let the last one win."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, values):
            raise UsageError(f"{flag} is given twice.")
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    def __init__(self, command: Command) -> None:
        super().__init__(
            prog=f"metapandas {command.name}",
            usage=usage_of(command),
            formatter_class=Formatter,
            allow_abbrev=False,
        )
        # argparse itself takes -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self.command = command
        self.flags: dict[str, str] = {}
        """The flag of each Python keyword."""
        self._uses: dict[str, list[tuple[Command, Parameter]]] = {}
        self._known: list[str] = []
        self.add_argument("words", nargs="*", help=argparse.SUPPRESS)
        self._add_step(self, command)
        if command.gives == "model":
            self._add_parts(self.add_argument_group("what to give of the model"))
        if command.record is not None:
            self._add_preparation(self.add_argument_group("preparing the sheet"))
        if command.follows_effects:
            self._add_step(self.add_argument_group("computing effects"), commands()["effects"])
        if command.reads_file:
            self._add_step(self.add_argument_group("reading FILE"), commands()["read_studies"])
        self._add_output(self.add_argument_group("output"))

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")

    def format_help(self) -> str:
        self.description = description_of(self.command, self.flags)
        self.epilog = "examples:\n" + textwrap.indent("\n".join(examples_of(self.command)), "  ")
        for action in self._actions:
            if action.dest in self._uses:
                used = [one for _, one in self._uses[action.dest] if not one.idle]
                action.help = help_of(used[0], self.flags) if used else argparse.SUPPRESS
        return super().format_help()

    def request(self, arguments: Sequence[str]) -> Request:
        own, unknown = self.parse_known_intermixed_args(map(_with_hyphens, arguments))
        if unknown:
            flag = unknown[0].partition("=")[0]
            hint = suggestion(flag, self._known) or f" See `{self.prog} --help`."
            raise UsageError(f"{self.command.name} has no option {flag}.{hint}")
        self._place_words(own)
        keywords: dict[str, dict[str, Any]] = defaultdict(dict)
        files = [own.predict] if getattr(own, "predict", None) else []
        for flag, uses in self._uses.items():
            given = getattr(own, flag)
            for step, parameter in uses:
                if given is not None:
                    value = given if isinstance(given, bool) else parameter.kind.read(flag, given)
                    keywords[step.name][parameter.name] = value
                    files += parameter.kind.files_in(given)
                elif parameter.required:
                    raise UsageError(f"{step.name} needs {flag}. {parameter.entry.text}".strip())
        return Request(self.command, keywords, own, files)

    def _place_words(self, own: argparse.Namespace) -> None:
        """FILE, then what Python also takes by position."""
        words, command = list(own.words), self.command
        if command.reads_file:
            if not words:
                raise UsageError(f"{command.name} needs a FILE first, or - for standard input.")
            own.file = words.pop(0)
        if command.name in ("roles", "split"):
            setattr(own, command.name, [*getattr(own, command.name), *words])
            return
        for parameter in command.parameters.values():
            if words and parameter.positional and getattr(own, flag_of(parameter.name)) is None:
                count = len(words) if parameter.kind.items else 1
                if not parameter.kind.is_switch:
                    setattr(own, flag_of(parameter.name), words[:count])
                    del words[:count]
        if words:
            self.error(f"{words[0]!r} is one argument too many. Quote a value that has spaces")

    def _add(self, group: Any, *flags: str, **settings: Any) -> None:
        self._known += flags
        group.add_argument(*flags, **{"action": _Once, **settings})

    def _add_step(self, group: Any, step: Command, shared: bool = False) -> None:
        """The parts of a model are `shared`: they have flags in common, and inherit its own."""
        for name, parameter in step.parameters.items():
            flag = flag_of(name)
            if shared and name in self.command.parameters:
                continue
            if flag in self._uses and not (shared or name in _SAME_IN_EVERY_STEP):
                flag = flag_of(f"{step.name.partition('_')[0]}_{name}")
            if flag not in self._uses:
                self._add(group, flag, dest=flag, **_settings_of(parameter))
            self._uses.setdefault(flag, []).append((step, parameter))
            self.flags.setdefault(name, flag)

    def _add_preparation(self, group: Any) -> None:
        several = {"action": "extend", "nargs": "+", "default": []}
        text = "Rename columns, before all else."
        self._add(group, "--rename", metavar="OLD=NEW", help=text, **several)
        self._add(group, "--drop", metavar="COLUMN", help="Leave out columns.", **several)
        text = "Read a column of cells such as 18/53, as in deaths=events1,n1."
        self._add(group, "--split", metavar="COLUMN=ROLES", help=text, **several)
        text = (
            "The column that plays a role, or a constant, as in n1=treated paired_r=0.5. "
            "`metapandas roles --help` lists the roles."
        )
        self._add(group, "--role", dest="roles", metavar="ROLE=COLUMN", help=text, **several)
        text = 'Keep the rows that meet a condition, as in "year > 1950".'
        self._add(group, "--query", metavar="CONDITION", help=text)
        text = "Fail if any row is excluded, any cell cannot be split, or nothing is analysed."
        self._add(group, "--strict", action="store_true", help=text)

    def _add_parts(self, group: Any) -> None:
        one_of, model = group.add_mutually_exclusive_group(), self.command.returns
        self._add(one_of, "--part", help=f"{', '.join(self.command.parts)}. Default: the first.")
        if hasattr(model, "predict"):
            text = "The predictions at the moderators in each row of this file."
            self._add(one_of, "--predict", metavar="FILE", help=text)
        if hasattr(model, "test"):
            text = "The joint test of these terms."
            self._add(one_of, "--test-terms", action="extend", nargs="+", metavar="TERM", help=text)
        for part in self.command.parts.values():
            if part.name != "predict":
                self._add_step(group, part, shared=True)

    def _add_output(self, group: Any) -> None:
        offering = self.command.parts.values() or [self.command]
        formats = dict.fromkeys(name for one in offering for name in results.formats_of(one))
        text = "Write this file, in the format of its extension. A failed run leaves it as it was."
        self._add(group, "-o", "--output", metavar="FILE", help=text)
        self._add(group, "--format", help=f"{', '.join(formats)}. This wins over the extension.")
        if "png" in formats:
            text = f"The dots per inch of a picture. Default: {results.DPI}."
            self._add(group, "--dpi", type=int, help=text)
        self._add(group, "--no-progress", action="store_true", help="Never show how work is going.")
        if self.command.name == "check":
            text = "Write the findings, and then fail if there are any."
            self._add(group, "--fail-on-findings", action="store_true", help=text)


def _settings_of(parameter: Parameter) -> dict[str, Any]:
    if parameter.kind.is_switch:
        return {"action": argparse.BooleanOptionalAction}
    kind = parameter.kind
    metavar = "NAME=VALUE" if kind.takes_only_pairs else parameter.name.upper()
    if kind.items:
        count = "*" if bool in kind.scalars else "+"
        return {"action": "extend", "nargs": count, "metavar": metavar}
    return {"nargs": 1, "metavar": metavar}


def _with_hyphens(argument: str) -> str:
    """A flag may be spelled as its Python keyword is."""
    flag, sign, value = argument.partition("=")
    return flag.replace("_", "-") + sign + value if flag.startswith("--") else argument
