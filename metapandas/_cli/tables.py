"""Writes a frame in each format. All but the two for reading keep every digit."""

import html
import json
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import IO, Any

import pandas as pd

from metapandas import _progress
from metapandas._cli.readable import readable, rounded
from metapandas._errors import MetaError

_CHUNK_ROWS = 20_000
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 2**20 - 1, 2**14, 2**15 - 1
_NOT_IN_XML = {
    code: ascii(chr(code))[1:-1]
    for code in (*range(32), 0xFFFE, 0xFFFF)
    if chr(code) not in "\t\n\r"
}
EXACT_FORMATS = ("csv", "tsv", "xlsx", "parquet", "json")
_PAGE = """\
<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>metapandas</title><style>
table { border-collapse: collapse; font: 14px system-ui, sans-serif; }
th, td { padding: 4px 10px; border-bottom: 1px solid #ccc; text-align: right; white-space: nowrap; }
</style></head><body><table>
"""


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    guard: Callable[[str], str]
    """What becomes of text in a CSV or TSV file."""

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.frame.columns]

    def chunks(self) -> Iterator[pd.DataFrame]:
        for start in _progress.tracked(range(0, len(self.frame), _CHUNK_ROWS), "Writing"):
            yield self.frame.iloc[start : start + _CHUNK_ROWS]

    def rows(self) -> Iterator[list[Any]]:
        """Plain Python values, with None for what is missing."""
        for chunk in self.chunks():
            yield from chunk.astype(object).where(chunk.notna(), None).to_numpy().tolist()


def _write_delimited(table: Table, stream: IO[bytes], separator: str) -> None:
    def field(value: object) -> str:
        text = table.guard(value) if isinstance(value, str) else str(_whole(value))
        # The other separators are quoted too, so that no reader takes one for the real one.
        needs_quotes = any(mark in text for mark in ',;|\t"\r\n')
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    def fields(cells: "pd.Series[Any]") -> list[str]:
        if cells.dtype == float:
            return [repr(x).removesuffix(".0") if x == x else "" for x in cells.tolist()]
        codes, distinct = pd.factorize(cells)
        texts = [*map(field, distinct.tolist()), ""]
        return [texts[code] for code in codes.tolist()]

    stream.write((separator.join(map(field, table.names)) + "\n").encode())
    for chunk in table.chunks():
        rows = zip(*(fields(cells) for _, cells in chunk.items()), strict=True)
        stream.write(("\n".join(map(separator.join, rows)) + "\n").encode())


def _whole(value: object) -> object:
    """A count is 762, although a gap in its column has made it a float."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e16
    return int(value) if is_whole else value  # type: ignore[call-overload]


def _finite_or_text(value: object) -> object:
    """Neither JSON nor a worksheet has a number for infinity."""
    return str(value) if isinstance(value, float) and math.isinf(value) else _whole(value)


def _write_json(table: Table, stream: IO[bytes]) -> None:
    names = table.names
    stream.write(b"[")
    for place, row in enumerate(table.rows()):
        record = dict(zip(names, map(_finite_or_text, row), strict=True))
        line = json.dumps(record, ensure_ascii=False, default=str)
        stream.write(f"{',' if place else ''}\n{line}".encode())
    stream.write(b"\n]\n")


def _write_html(table: Table, stream: IO[bytes]) -> None:
    def line(tag: str, row: list[Any]) -> bytes:
        texts = map(html.escape, map(rounded, row, table.names))
        cells = "".join(f"<{tag}>{text}</{tag}>" for text in texts)
        return f"<tr>{cells}</tr>\n".encode()

    stream.write(_PAGE.encode() + line("th", table.names))
    stream.writelines(line("td", row) for row in table.rows())
    stream.write(b"</table></body></html>\n")


def _write_parquet(table: Table, stream: IO[bytes]) -> None:
    if find_spec("pyarrow") is None:
        raise MetaError("Parquet needs pyarrow: pip install pyarrow.")
    stream.write(table.frame.to_parquet(index=False))


def _write_workbook(table: Table, stream: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    _check_fits_a_sheet(table)
    book = Workbook(write_only=True)
    sheet = book.create_sheet("metapandas")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        value = _finite_or_text(value)
        if value is None or isinstance(value, int):
            return value
        # Left to itself, openpyxl takes "=1+1" for a formula and keeps 16 digits of a float.
        made = WriteOnlyCell(sheet, str(value).translate(_NOT_IN_XML))
        made.data_type = "n" if isinstance(value, float) else "s"
        return made

    sheet.append([cell(name) for name in table.names])
    for row in table.rows():
        sheet.append([cell(value) for value in row])
    book.save(stream)


def _check_fits_a_sheet(table: Table) -> None:
    if len(table.frame) > _SHEET_ROWS or len(table.names) > _SHEET_COLUMNS:
        raise MetaError(
            f"A worksheet holds {_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns at most. "
            "Write CSV or Parquet instead."
        )
    for name, cells in table.frame.items():
        for text in map(str, [name, *(cells.unique() if cells.dtype.kind == "O" else [])]):
            if len(text) > _CELL_CHARACTERS:
                raise MetaError(
                    f"A worksheet cannot hold {text[:40]!r} in column {name!r}, which is too long. "
                    "Write CSV or Parquet instead."
                )


WRITERS: dict[str, Callable[[Table, IO[bytes]], object]] = {
    "csv": partial(_write_delimited, separator=","),
    "tsv": partial(_write_delimited, separator="\t"),
    "xlsx": _write_workbook,
    "parquet": _write_parquet,
    "json": _write_json,
    "html": _write_html,
    "txt": lambda table, stream: stream.write(readable(table.frame, sys.maxsize).encode()),
}
