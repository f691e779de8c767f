"""Which sheet of a workbook holds the table, and what its merged cells stand for."""

import re
from collections.abc import Mapping, Sequence

from metapandas._errors import MetaError, listing, suggestion, warn
from metapandas._io import limits
from metapandas._io.grid import Row, Worksheet

TOP_ROWS = 200
_YEAR = re.compile(r"(?:19|20)\d\d[a-z]?")


def chosen_table(
    sheet: str | int | None, names: Sequence[str], tables: Sequence[str], noun: str = "sheet"
) -> str:
    """The name that `sheet=` picks; by default the first of `tables`, with a warning of others."""
    if sheet is None:
        if not tables:
            raise MetaError(f"It holds no {noun}.")
        if len(tables) > 1:
            warn(
                f"The {noun} {tables[0]!r} was read, but others hold tables too: "
                f"{listing(map(repr, tables[1:]))}. Pass ``sheet=`` to choose."
            )
        return tables[0]
    if isinstance(sheet, int) and -len(names) <= sheet < len(names):
        return names[sheet]
    for name in names:
        if isinstance(sheet, str) and name.strip().lower() == sheet.strip().lower():
            return name
    raise MetaError(
        f"There is no {noun} {sheet!r}.{suggestion(sheet, names)} "
        f"Pass ``sheet=`` one of: {listing(map(repr, names), 30)}."
    )


def sheets_with_tables(tops: Mapping[str, list[Row]]) -> list[str]:
    """The sheets with numbers in their top rows; failing that, the fullest sheet."""
    tables = [n for n, rows in tops.items() if any(len(r.filled) > 2 and r.numbers for r in rows)]
    return tables or sorted(tops, key=lambda name: -sum(len(r.filled) for r in tops[name]))[:1]


def rows_among(sheets: list[Worksheet], sheet: str | int | None, stored: int) -> list[Row]:
    """The rows of the chosen sheet, or of the first one that holds a table."""
    by_name = {each.name: each for each in sheets}
    limits.enforce_cells(sum(cost_of(row) for s in sheets for row in s.rows), stored, sheet=True)
    visible = [each for each in sheets if each.visible] or sheets
    tables = sheets_with_tables({each.name: each.rows[:TOP_ROWS] for each in visible})
    return filled_down(by_name[chosen_table(sheet, list(by_name), tables)], stored)


def cost_of(row: Row) -> int:
    """A row's cells. A long text counts as many, since a workbook stores it once for all uses."""
    return 1 + len(row.cells) + sum(len(cell) for cell in row.cells if isinstance(cell, str)) // 200


def filled_down(sheet: Worksheet, stored: int) -> list[Row]:
    """The rows, each with the value of any cell that is merged down over it."""
    by_line = {row.line: row.cells for row in sheet.rows if row.filled}
    last = max(by_line, default=0)
    work, shared = 0, {}
    for place, top, bottom in sheet.merged:
        value = by_line.get(top, [])[place : place + 1]
        below = range(top + 1, min(bottom, last) + 1)
        work += len(below) * (place + 1 + len(str(value)) // 200)
        limits.enforce_cells(work, stored, sheet=True)
        for cells in (by_line[line] for line in below if value and line in by_line):
            cells.extend([""] * (place + 1 - len(cells)))
            cells[place] = value[0]
            if place and re.match(r"-?\.?\d", str(value[0])) and not _YEAR.fullmatch(str(value[0])):
                shared[f"{top} to {bottom}"] = True
    if shared:
        warn(
            f"Lines {listing(shared)} share merged numbers, which each row was given. If they are "
            "one control group, pooling counts it once for each row: first merge the rows with "
            '``df.meta.collapse(shared_control=True)``, or pass ``r="shared-control"``.'
        )
    return sheet.rows
