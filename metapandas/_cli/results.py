"""Writes what a command returns: a table, a picture, a document or plain text."""

import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from metapandas._cli.commands import Command, commands
from metapandas._cli.destination import Destination
from metapandas._cli.messages import printable
from metapandas._cli.progress import Progress
from metapandas._cli.readable import MOST_ROWS, readable
from metapandas._cli.tables import WRITERS, Table
from metapandas._io.formulas import for_pipe, for_spreadsheet

IMAGES = ("png", "svg", "pdf", "eps", "jpg", "tif")
DPI = 200
_WIDEST_PROSE = 100
_FORMATS = {"picture": IMAGES, "document": ("md", "html"), "prose": ("txt", "md")}


def formats_of(command: Command) -> tuple[str, ...]:
    """The formats that a command offers, its default first."""
    return _FORMATS.get(command.gives, (*WRITERS, *IMAGES * bool(plot_of(command))))


def plot_of(command: Command) -> Command | None:
    """The command of the same family that draws this one's table, as `power plot` does."""
    return commands().get(f"{command.words[0]} plot") if command.gives == "table" else None


def write(result: Any, destination: Destination, progress: Progress, dpi: float) -> None:
    if isinstance(result, pd.DataFrame):
        _write_table(result, destination, progress)
    elif destination.format in IMAGES:
        with destination.opened() as stream:
            result.figure.savefig(stream, format=destination.format, dpi=dpi)
    elif isinstance(result, str):
        if destination.is_terminal:
            width = min(shutil.get_terminal_size().columns, _WIDEST_PROSE)
            result = "\n".join(textwrap.fill(line, width) for line in result.splitlines())
        _write_text(result, destination)
    elif destination.format == "html":
        _write_text(result.to_html(), destination)
    elif destination.path is None:
        _write_text(result.to_markdown(), destination)
    else:
        _write_text(_markdown_beside_its_plots(result, destination.path), destination)


def _markdown_beside_its_plots(report: Any, path: Path) -> str:
    """The text, once its folder of plots is in place."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, path.name)
        report.to_markdown(draft)
        text = draft.read_text(encoding="utf-8")
        draft.unlink()
        for plots in Path(folder).iterdir():
            shutil.copytree(plots, path.with_name(plots.name), dirs_exist_ok=True)
    return text


def _write_table(frame: pd.DataFrame, destination: Destination, progress: Progress) -> None:
    if frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()
    if destination.is_terminal and destination.format is None:
        _write_text(readable(frame, shutil.get_terminal_size().columns, MOST_ROWS), destination)
        return
    guard = for_pipe if destination.path is None else for_spreadsheet
    with destination.opened() as stream:
        WRITERS[destination.format or "csv"](Table(frame, guard, progress), stream)


def _write_text(text: str, destination: Destination) -> None:
    text = text.removesuffix("\n") + "\n"
    if destination.is_terminal:
        sys.stdout.write("\n".join(map(printable, text.split("\n"))))
        return
    with destination.opened() as stream:
        stream.write(text.encode())
