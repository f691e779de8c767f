"""Tables that stand one below another, each under a title such as the name of its outcome."""

import re
from itertools import pairwise

from metapandas._errors import listing, warn
from metapandas._frames.notation import is_missing
from metapandas._io.grid import Row
from metapandas._io.header import Header


def unstacked(rows: list[Row], header: Header) -> tuple[list[Row], dict[int, str]]:
    """The rows below the header, without titles or its repeats; and the title over each line.

    There are no titles unless the rows fall under two or more.
    """
    heading = rows[header.start : header.end]
    repeats = [_folded(row) for row in heading]
    body = rows[header.end :]
    is_repeat = [_is_repeat(row, repeats) for row in body]
    above = rows[header.start - 1 : header.start]
    sections = _has_sections(body)
    title = _title(above[0]) if above else ""
    if any(again and _folded(r) not in repeats for r, again in zip(body, is_repeat, strict=True)):
        title = str(heading[0].cells[0])
    kept, titles = [], {}
    for row, again, before_header in zip(body, is_repeat, [*is_repeat[1:], False], strict=False):
        if again:
            title = title if _folded(row) in repeats else str(row.cells[0])
        elif (before_header or sections) and _title(row):
            title = _title(row)
        else:
            kept.append(row)
            titles[row.line] = title
    if len(set(titles.values())) < 2:
        return [row for row, again in zip(body, is_repeat, strict=True) if not again], {}
    return kept, titles


def title_column(titles: dict[int, str], names: list[str]) -> str:
    """A free name for the column of titles, which a warning announces."""
    name = "table"
    while name in names:
        name += "_"
    warn(
        f"The rows stand under several titles ({listing(map(repr, dict.fromkeys(titles.values())))}"
        f"), which are in the column {name!r}. To analyse each apart, pass ``by={name!r}``."
    )
    return name


def _folded(row: Row) -> list[str]:
    cells = [str(cell).lower() for cell in row.cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_repeat(row: Row, heading: list[list[str]]) -> bool:
    """Whether a row repeats the header, whose first cell may hold the table's title instead."""
    cells = _folded(row)
    return any(cells == names or (len(cells) > 2 and cells[1:] == names[1:]) for names in heading)


def _title(row: Row) -> str:
    """The text of a row that has nothing else."""
    filled = row.filled
    is_title = len(filled) == 1 and not row.numbers and not is_missing(filled[0])
    return str(filled[0]) if is_title else ""


def _has_sections(body: list[Row]) -> bool:
    """Whether titles divide one table. A study with no data has a year, or is not the first."""
    if not body or not _title(body[0]):
        return False
    below = [(_title(row), after) for row, after in pairwise([*body, body[-1]]) if _title(row)]
    is_study = re.compile(r"\b(?:19|20)\d\d|et al|^#").search
    return len(below) > 1 and all(row.numbers and not is_study(title) for title, row in below)
