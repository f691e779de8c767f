"""The text of --help, from the docstrings of the Python interface."""

import argparse
import textwrap
from collections.abc import Collection, Mapping
from functools import partial

from metapandas._cli.commands import Command, Parameter, flag_of
from metapandas._cli.spelling import in_shell_terms
from metapandas._errors import CODE_MARK

_WIDTH = 80
_PAIRS = {"roles": "[ROLE=COLUMN ...]", "split": "COLUMN=ROLE,ROLE ..."}
_OVERVIEW = """\
usage: metapandas COMMAND FILE [options]

Statistical meta-analysis of a table that has a row per study. FILE is CSV, TSV,
xlsx, Parquet or a RevMan file, and - is standard input. Results go to standard
output: as a table on a terminal, and as CSV at full precision anywhere else.

commands:
{commands}

examples:
  metapandas load bcg -o bcg.csv
  metapandas pool bcg.csv --measure RR --tau2 PM \\
      --role events1=vaccinated_tb n1=vaccinated_n events2=control_tb n2=control_n
  metapandas load book_counts | metapandas effects - OR | metapandas pool -
  metapandas load book_means | metapandas plot forest - --measure g -o forest.png

`metapandas COMMAND --help` has each command's options. --version shows the version.
"""


class Formatter(argparse.RawDescriptionHelpFormatter):
    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)


def overview(commands: Collection[Command]) -> str:
    margin = " " * (max(len(command.name) for command in commands) + 4)
    lines = []
    for command in commands:
        summary = " ".join(_plain(command.docstring.paragraphs[0], {}).split())
        start = f"  {command.name}".ljust(len(margin))
        lines += textwrap.wrap(summary, _WIDTH, initial_indent=start, subsequent_indent=margin)
    return _OVERVIEW.format(commands="\n".join(lines))


def usage_of(command: Command) -> str:
    words = ["%(prog)s", "FILE" * command.reads_file, _PAIRS.get(command.name, "")]
    for name, parameter in command.parameters.items():
        value = name.upper() + " ..." * bool(parameter.kind.items)
        if parameter.positional and not parameter.kind.is_switch:
            words.append(value if parameter.required else f"[{value}]")
        elif parameter.required:
            words.append(f"{flag_of(name)} {value}")
    return " ".join([*filter(None, words), "[options]"])


def description_of(command: Command, flags: Mapping[str, str]) -> str:
    paragraphs = command.docstring.paragraphs
    if command.reads_file:
        paragraphs.append("FILE is a table in any format that is read, or - for standard input.")
    results = command.docstring.entries("Returns").values()
    paragraphs += [f"Result: {entry.text}" for entry in results if entry.text]
    return "\n\n".join(_filled(_plain(text, flags)) for text in paragraphs)


def help_of(parameter: Parameter, flags: Mapping[str, str]) -> str:
    parts = [_plain(parameter.entry.text, flags)]
    if choices := parameter.kind.choices or parameter.entry.choices:
        values = [word if word.strip(" .,'") else f'"{word}"' for word in choices]
        values += ["or a number"] * (float in parameter.kind.scalars)
        parts.append(f"Values: {', '.join(values)}.")
    if isinstance(parameter.default, str | int | float):
        switch = {True: "on", False: "off"} if isinstance(parameter.default, bool) else {}
        parts.append(f"Default: {switch.get(bool(parameter.default), parameter.default)}.")
    return " ".join(filter(None, parts)).replace("%", "%%")


def _plain(text: str, flags: Mapping[str, str]) -> str:
    return in_shell_terms(text.replace(CODE_MARK, "`"), flags, mark="`")


def _filled(paragraph: str) -> str:
    """Each item of a list keeps a line of its own."""
    items = [" ".join(item.split()) for item in paragraph.replace("\n- ", "\n\n- ").split("\n\n")]
    fill = partial(textwrap.fill, width=_WIDTH, break_on_hyphens=False)
    return "\n".join(fill(item, subsequent_indent="  " * item.startswith("- ")) for item in items)
