"""A sheet of an xlsx workbook, as rows."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from metapandas._errors import MetaError, listing, suggestion, warn
from metapandas._io import limits
from metapandas._io.grid import Cell, Row, tidy
from metapandas._io.source import member_of

if TYPE_CHECKING:
    from openpyxl import Workbook

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def sheet_rows(data: bytes, archive: zipfile.ZipFile, sheet: str | int | None) -> list[Row]:
    """The rows of the chosen sheet, or of the first one that holds a table."""
    for name in archive.namelist():
        member_of(archive, name)  # Fails on a member that understates its size.
    with _opened(data) as book:
        names = [each.title for each in book.worksheets]
        tables = [_named(sheet, names)] if sheet is not None else _tables(book)
        rows = list(_rows(book, tables[0]))
        # In read-only mode openpyxl has no public way to the merged ranges.
        xml = member_of(archive, vars(book[tables[0]])["_worksheet_path"])
    if len(tables) > 1:
        warn(
            f"Sheet {tables[0]!r} was read, but other sheets hold tables too: "
            f"{listing(map(repr, tables[1:]))}. Pass ``sheet=`` to choose."
        )
    if uncalculated := _UNCALCULATED.findall(xml):
        warn(
            f"The formulas in {listing(cell.decode() for cell in uncalculated)} have no saved "
            "result, and were read as missing. Open the workbook in a spreadsheet and save it."
        )
    _fill_merged(rows, xml)
    return rows


@contextmanager
def _opened(data: bytes) -> Iterator["Workbook"]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            stream = io.BytesIO(data)
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                yield book
    except MetaError:
        raise
    except (ValueError, LookupError, TypeError, SyntaxError, OSError, AttributeError) as error:
        raise MetaError(
            "The workbook is damaged, or declares XML entities, which are never expanded. "
            "Save it again from a spreadsheet."
        ) from error


def _named(sheet: str | int, names: list[str]) -> str:
    if isinstance(sheet, int) and -len(names) <= sheet < len(names):
        return names[sheet]
    for name in names:
        if isinstance(sheet, str) and name.strip().lower() == sheet.strip().lower():
            return name
    raise MetaError(
        f"There is no sheet {sheet!r}.{suggestion(sheet, names)} "
        f"Pass ``sheet=`` one of: {listing(map(repr, names), 30)}."
    )


def _tables(book: "Workbook") -> list[str]:
    """The visible sheets with rows of numbers; failing that, the fullest sheet."""
    visible = [s.title for s in book.worksheets if s.sheet_state == "visible"] or book.sheetnames
    tops = {name: list(_rows(book, name, most=200)) for name in visible}
    tables = [
        name
        for name, rows in tops.items()
        if any(len(row.filled) > 2 and row.numbers for row in rows)
    ]
    return tables or [max(tops, key=lambda name: sum(len(row.filled) for row in tops[name]))]


def _rows(book: "Workbook", name: str, most: int | None = None) -> Iterator[Row]:
    sheet = book[name]
    sheet.reset_dimensions()  # Some programs state a size that cuts the table short.
    seen = 0
    for line, cells in enumerate(sheet.iter_rows(max_row=most), 1):
        seen += len(cells) + 1
        limits.enforce(seen, limits.SHEET_CELLS, "cells in a sheet")
        if cells:
            yield Row(
                line, ["" if c.value is None else _cell(c.value, c.number_format) for c in cells]
            )


def _cell(value: object, number_format: str) -> Cell:
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    if isinstance(value, int) and re.fullmatch("00+", number_format or ""):
        return str(value).zfill(len(number_format))
    return str(value) if isinstance(value, int) else value


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """Give each row the value of a cell that is merged down over it."""
    from openpyxl.utils import column_index_from_string

    by_line = {row.line: row.cells for row in rows}
    filled = 0
    for letters, top, bottom in _MERGED.findall(xml):
        place = column_index_from_string(letters.decode()) - 1
        value = by_line.get(int(top), [])[place : place + 1]
        below = range(int(top) + 1, min(int(bottom), max(by_line, default=0)) + 1)
        filled += len(below) * (place + 1)
        limits.enforce(filled, limits.SHEET_CELLS, "cells in a sheet")
        for cells in (by_line.get(line, []) for line in below):
            if value and any(cell != "" for cell in cells):
                cells.extend([""] * (place + 1 - len(cells)))
                cells[place] = value[0]
