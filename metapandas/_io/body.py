"""Rows below the header that are not studies, or do not line up with it."""

import math
import re

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.notation import is_missing, readings
from metapandas._io.grid import Cell, Row

SUMMARY_LABEL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|overall|pooled|combined|summary|average"
    r"|mean|median|all studies|(?:fixed|random|common)[- ]effects?|[fre]e model|合计|合計|итого)"
    r"(?: effect| estimate| model)?(?: ?\(.*\))?:?",
    re.IGNORECASE,
)


def study_rows(rows: list[Row]) -> list[Row]:
    """The rows without a row of units or a row of totals."""
    if len(rows) > 1 and _holds_units(rows[0], rows[1:50]):
        _warn_left_out(rows[0], "holds units or more of the header")
        rows = rows[1:]
    if len(rows) > 2 and _is_summary(rows[-1]) and _adds_up(rows[-1], rows[:-1]):
        _warn_left_out(rows[-1], "holds the totals of the rows above")
        rows = rows[:-1]
    _warn_kept([row for row in rows if _is_summary(row)] or _unlabelled_total(rows), "a summary")
    comments = [row for row in rows if re.match(r"#\D", str(row.cells[0]))]
    if 2 * len(comments) < len(rows):
        _warn_kept([row for row in comments if not is_missing(row.cells[0])], "a comment")
    return rows


def _unlabelled_total(rows: list[Row]) -> list[Row]:
    """The last row, if it has nothing but the sums of the labelled rows above."""
    is_bare = len(rows) > 2 and rows[-2].words and not rows[-1].words
    return rows[-1:] if is_bare and _adds_up(rows[-1], rows[:-1]) else []


def _warn_kept(rows: list[Row], likeness: str) -> None:
    if rows:
        lines = listing(row.line for row in rows)
        warn(
            f"Line {lines} ({listing(rows[0].filled, 3)}) looks like {likeness}, but was kept "
            f"as a study. If it is not one, pass ``skip_lines=[{lines}]``."
        )


def _warn_left_out(row: Row, reason: str) -> None:
    warn(
        f"Line {row.line} ({listing(row.filled, 3)}) {reason}, and was left out. "
        f"Pass ``skip_lines=[{row.line}]`` to leave it out with no warning."
    )


def _column(rows: list[Row], place: int) -> list[Cell]:
    """The cells of one column that are not missing."""
    cells = (row.cells[place] for row in rows if place < len(row.cells))
    return [cell for cell in cells if not is_missing(cell)]


def _is_numeric(rows: list[Row], place: int) -> bool:
    cells = _column(rows, place)
    return bool(cells) and all(readings(cell).is_number for cell in cells)


def _holds_units(row: Row, below: list[Row]) -> bool:
    """Whether the row has only words above columns of numbers, and no study's label."""
    said = {place: str(cell) for place, cell in enumerate(row.cells) if not is_missing(cell)}
    if row.numbers or any(re.search(r"(?<![A-Za-z^])\d", cell) for cell in said.values()):
        return False
    over_numbers = {place for place in said if _is_numeric(below, place)}
    labels = [
        place for place, cell in enumerate(below[0].cells) if cell and place not in over_numbers
    ]
    label = said.get(labels[0], "") if labels else ""
    return bool(over_numbers) and bool(re.fullmatch(r"|units?|[(\[].*", label, re.IGNORECASE))


def _is_summary(row: Row) -> bool:
    label = next(cell for cell in row.cells if cell != "")
    return bool(SUMMARY_LABEL.fullmatch(str(label)) and row.numbers)


def _adds_up(row: Row, above: list[Row]) -> bool:
    """Whether most of the row's numbers are the sums of their columns."""
    sums = 0
    for place, cell in enumerate(row.cells):
        parts = [readings(part) for part in _column(above, place)]
        totals = {mark: readings(cell).under(mark) for mark in ".,"}
        sums += any(
            math.isclose(total, sum(part.under(mark) or 0 for part in parts), rel_tol=1e-3)
            for mark, total in totals.items()
            if total
        )
    return 2 * sums > len(row.numbers)


def _has_moved(row: Row, regular: list[Row], width: int) -> bool:
    """Whether a long row has a number one place to the right of where numbers end."""
    if not regular or _is_numeric(regular, width - 1):
        return bool(Row(row.line, row.cells[width:]).numbers)
    return readings(row.cells[width - 1]).is_number and _is_numeric(regular, max(width - 2, 0))


def check_alignment(header: Row, rows: list[Row]) -> None:
    """Name the rows of a text file that have too few or too many cells.

    A separator inside an unquoted cell moves every later cell to the right. Where that would
    put numbers under the wrong names, the file is refused.
    """
    width = max(place for place, cell in enumerate(header.cells, 1) if cell != "")
    written = len(header.cells)
    long = [row for row in rows if any(row.cells[written:])]
    # A surplus that is empty can be a blank last cell, pushed out by the same slip.
    usual = min((len(row.cells) for row in rows if len(row.cells) >= written), default=written)
    padded = [row for row in rows if len(row.cells) > usual and not any(row.cells[written:])]
    short = [row for row in rows if len(row.cells) < width]
    regular = [row for row in rows if len(row.cells) <= written][:200]
    for row in (*long, *padded):
        if _has_moved(row, regular, written):
            raise MetaError(
                f"Line {row.line} has {len(row.cells)} cells, but the header has {written}, so its "
                "numbers may lie under the wrong names. Put quotes round any cell that holds the "
                'separator, name every column, or pass ``ragged="keep"`` to read them as they lie.'
            )
    if uneven := sorted(row.line for row in (*long, *padded, *short)):
        warn(
            f"Line {listing(uneven)}: more or fewer cells than the header's {written}. Cells were "
            f"read from the left, and any surplus is in column_{written + 1} onwards. Check that "
            'they lie under the right names; ``ragged="keep"`` turns this warning off.'
        )
