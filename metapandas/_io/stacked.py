"""Tables that stand one below another, each under a title such as the name of its outcome."""

import re

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.notation import is_missing
from metapandas._io.grid import Row
from metapandas._io.header import Header

_STUDY = re.compile(r"\b(?:19|20)\d\d|et al|^#")


def unstacked(rows: list[Row], header: Header) -> tuple[list[Row], dict[int, str]]:
    """The rows below the header, without titles or its repeats; and the title over each line.

    There are no titles unless the rows fall under two or more.
    """
    heading = rows[header.start : header.end]
    repeats = [_folded(row) for row in heading]
    body = rows[header.end :]
    is_repeat = [_is_repeat(row, repeats) for row in body]
    _refuse_other_headers(body, is_repeat, repeats)
    title = _title(rows[header.start - 1]) if header.start else ""
    sections = _has_sections(body, titled=bool(title))
    if any(again and _folded(r) not in repeats for r, again in zip(body, is_repeat, strict=True)):
        title = str(heading[0].cells[0])
    kept, titles = [], {}
    for row, again, before_header in zip(body, is_repeat, [*is_repeat[1:], False], strict=False):
        if again:
            title = title if _folded(row) in repeats else str(row.cells[0])
        elif (
            (before_header or sections)
            and _title(row)
            and (title or not _STUDY.search(_title(row)))
        ):
            title = _title(row)
        else:
            kept.append(row)
            titles[row.line] = title
    if len(set(titles.values())) < 2:
        return [row for row, again in zip(body, is_repeat, strict=True) if not again], {}
    return kept, titles


def _refuse_other_headers(body: list[Row], is_repeat: list[bool], heading: list[list[str]]) -> None:
    """Refuse a later header that differs, whose numbers would get the first one's names."""
    corner = heading[0][0]
    names = {name: place for place, name in enumerate(heading[-1]) if name}
    for index, row in enumerate(body):
        cells = _folded(row)
        if is_repeat[index]:
            other = len(heading) > 1 and cells == heading[1] and not is_repeat[index - 1]
        else:
            moved = {names[c] for place, c in enumerate(cells) if names.get(c, place) != place}
            renamed = bool(corner) and cells[0] == corner and len(row.filled) > 2
            other = (len(moved) > 1 or renamed) and not row.numbers
        if other:
            raise MetaError(
                f"Line {row.line} starts another table, with other names or its columns in other "
                "places. Give each table a file or a sheet of its own."
            )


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
    """The text of a row that has nothing else, unless it be a lead such as "Outcome:"."""
    filled = row.filled
    filled = filled[1:] if len(filled) == 2 and str(filled[0]).endswith(":") else filled
    is_title = len(filled) == 1 and not row.numbers and not is_missing(filled[0])
    return str(filled[0]) if is_title else ""


def _has_sections(body: list[Row], *, titled: bool) -> bool:
    """Whether titles divide the rows under one header, and are not studies that lack their data.

    Either the first row is one of several titles, or the header has a title and a blank line comes
    before each of the others.
    """
    places = [place for place, row in enumerate(body) if _title(row)]
    if not places or places[-1] == len(body) - 1:
        return False
    if any(_STUDY.search(_title(body[p])) or not body[p + 1].numbers for p in places):
        return False
    if places[0] == 0:
        return len(places) > 1
    return titled and all(body[place].line > body[place - 1].line + 1 for place in places)
