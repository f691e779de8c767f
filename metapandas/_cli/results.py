"""Writes what a command returns: a table, a picture, a document or plain text."""

import shutil
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from metapandas._cli.commands import Command, commands
from metapandas._cli.destination import Destination
from metapandas._cli.readable import MOST_ROWS, readable
from metapandas._cli.tables import WRITERS, Table
from metapandas._io.formulas import for_pipe, for_spreadsheet
from metapandas._report.document import as_document

IMAGES = ("png", "svg", "pdf", "eps", "jpg", "tif")
DPI = 200
_WIDEST_PROSE = 100
_FOR_PRINT = ("md", "docx", "tex")
_FORMATS = {"picture": IMAGES, "document": (*_FOR_PRINT, "html"), "prose": ("txt", *_FOR_PRINT)}


def formats_of(command: Command) -> tuple[str, ...]:
    """The formats that a command offers, its default first."""
    return _FORMATS.get(command.gives, (*WRITERS, *_FOR_PRINT, *IMAGES * bool(plot_of(command))))


def plot_of(command: Command) -> Command | None:
    """The command of the same family that draws this one's table, as `power plot` does."""
    return commands().get(f"{command.words[0]} plot") if command.gives == "table" else None


def write(result: Any, destination: Destination, dpi: float, level: float | None) -> None:
    """`level` is the coverage of a table's intervals, which its headings state in print."""
    if isinstance(result, pd.DataFrame) and _has_labelled_rows(result):
        result = result.reset_index(allow_duplicates=True)
    if destination.format in IMAGES:
        with destination.opened() as stream:
            result.figure.savefig(stream, format=destination.format, dpi=dpi)
    elif destination.format in _FOR_PRINT or not isinstance(result, pd.DataFrame | str):
        _write_document(result, destination, level)
    elif isinstance(result, pd.DataFrame):
        _write_table(result, destination)
    elif destination.is_terminal:
        width = min(shutil.get_terminal_size().columns, _WIDEST_PROSE)
        _write_text(
            "\n".join(textwrap.fill(one, width) for one in result.splitlines()), destination
        )
    else:
        _write_text(result, destination)


def _has_labelled_rows(frame: pd.DataFrame) -> bool:
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def _write_document(result: Any, destination: Destination, level: float | None) -> None:
    """Its pictures are in place before the text that refers to them."""
    path = destination.path
    stem = None if path is None else Path(path.name.removesuffix(".gz")).stem
    content, pictures = as_document(result, level).files(destination.format or "md", stem)
    for name, picture in pictures.items():
        (beside := (path or Path()).parent / name).parent.mkdir(exist_ok=True)
        with Destination(beside, None).opened() as stream:
            stream.write(picture)
    with destination.opened() as stream:
        stream.write(content)


def _write_table(frame: pd.DataFrame, destination: Destination) -> None:
    if destination.is_terminal and destination.format is None:
        _write_text(readable(frame, shutil.get_terminal_size().columns, MOST_ROWS), destination)
        return
    guard = for_pipe if destination.path is None else for_spreadsheet
    with destination.opened() as stream:
        WRITERS[destination.format or "csv"](Table(frame, guard), stream)


def _write_text(text: str, destination: Destination) -> None:
    with destination.opened() as stream:
        stream.write((text.removesuffix("\n") + "\n").encode())
