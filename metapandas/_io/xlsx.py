"""A sheet of an xlsx workbook, as rows."""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, cast

from metapandas._errors import MetaError, listing, warn
from metapandas._io import limits
from metapandas._io.grid import Row, Worksheet, sheet_cell
from metapandas._io.options import ReadOptions
from metapandas._io.source import member_of
from metapandas._io.workbook import TOP_ROWS, chosen_table, cost_of, filled_down, sheets_with_tables

if TYPE_CHECKING:
    from openpyxl import Workbook

WORKBOOK = "xl/workbook.xml"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"([^<>]*+)>'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>"
)


def xlsx_rows(data: bytes, archive: zipfile.ZipFile, options: ReadOptions) -> list[Row]:
    """The rows of the chosen sheet, or of the first one that holds a table."""
    stored = options.stored_bytes
    for member in archive.namelist():
        content = member_of(archive, member)  # Fails on a member that understates its size.
        limits.enforce_xml(content, stored)
    with _opened(data) as book:
        names = [each.title for each in book.worksheets]
        visible = [each.title for each in book.worksheets if each.sheet_state == "visible"] or names
        tops = _rows(book, visible if options.sheet is None else [], stored, TOP_ROWS)
        name = chosen_table(options.sheet, names, sheets_with_tables(tops))
        rows = _rows(book, [name], stored)[name]
        # Read-only openpyxl shows neither merged ranges nor which values come from formulas.
        xml = member_of(archive, _part_of(archive, name))
        _check_formulas(rows, xml, never_calculated=_asks_to_be_calculated(archive))
        merged = [
            (_place(letters), int(top), int(end)) for letters, top, end in _MERGED.findall(xml)
        ]
    return filled_down(Worksheet(name, True, rows, merged), stored)


@contextmanager
def _opened(data: bytes) -> Iterator["Workbook"]:
    import openpyxl

    try:
        with _openpyxl_silenced():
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


@contextmanager
def _openpyxl_silenced() -> Iterator[None]:
    """Ignore openpyxl's notes on styles and extensions.

    `catch_warnings` would restore every filter, and so undo what other threads did meanwhile.
    """
    ignore = ("ignore", None, UserWarning, re.compile(r"openpyxl\."), 0)
    filters = cast(list[object], warnings.filters)
    filters.insert(0, ignore)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(ignore)


def _rows(
    book: "Workbook", names: list[str], stored: int, most: int | None = None
) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {name: [] for name in names}
    seen = 0
    for name in names:
        sheet = book[name]
        sheet.reset_dimensions()  # Some programs state a size that cuts the table short.
        for line, cells in enumerate(sheet.iter_rows(max_row=most), 1):
            seen += cost_of(Row(line, [c.value if isinstance(c.value, str) else "" for c in cells]))
            limits.enforce_cells(seen, stored, sheet=True)
            if cells:
                read = [sheet_cell(c.value, c.number_format or "") for c in cells]
                rows[name].append(Row(line, read))
    return rows


def _part_of(archive: zipfile.ZipFile, name: str) -> str:
    """The member of the archive that holds a sheet, by the workbook's own list (ECMA-376)."""
    from defusedxml.ElementTree import fromstring

    sheets = fromstring(member_of(archive, WORKBOOK)).iterfind(".//{*}sheet")
    sheet = {each.get("name"): each for each in sheets}[name]
    (key,) = (value for attribute, value in sheet.items() if attribute.endswith("}id"))
    links = fromstring(member_of(archive, "xl/_rels/workbook.xml.rels"))
    target = {link.get("Id"): link.get("Target", "") for link in links}[key]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _place(letters: bytes) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters.decode()) - 1


def _asks_to_be_calculated(archive: zipfile.ZipFile) -> bool:
    """Programs that cannot calculate formulas set this flag, and spreadsheets clear it."""
    return bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', member_of(archive, WORKBOOK)))


def _check_formulas(rows: list[Row], xml: bytes, *, never_calculated: bool) -> None:
    """Warn of formulas that have no result, or a 0 in its place, as XlsxWriter saves them."""
    formulas = _FORMULA.findall(xml)
    empty = [f for f in formulas if not f[3] and b't="str"' not in f[2]]
    zeros = [formula for formula in formulas if formula[3] == b"0"]
    all_zero = len(zeros) + len(empty) == len(formulas)
    if never_calculated and all_zero:
        by_line = {row.line: row.cells for row in rows}
        for letters, line, *_ in zeros:
            by_line[int(line)][_place(letters)] = ""
        empty, zeros = empty + zeros, []
    advice = "Open the workbook in a spreadsheet, recalculate it and save it."
    if empty:
        warn(
            f"The formulas in {_addresses(empty)} have no saved result, and were read as "
            f"missing. {advice}"
        )
    if zeros and (never_calculated or (all_zero and len(zeros) > 1)):
        warn(
            f"The formulas in {_addresses(zeros)} were read as 0, which may only stand in for "
            f"their result. {advice}"
        )


def _addresses(formulas: list[tuple[bytes, ...]]) -> str:
    return listing((letters + line).decode() for letters, line, *_ in formulas)
