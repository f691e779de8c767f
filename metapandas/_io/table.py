"""From rows of cells to a frame."""

from itertools import zip_longest

import pandas as pd

from metapandas._io import limits
from metapandas._io.body import check_alignment, study_rows
from metapandas._io.columns import CodedColumn, kept_as_text, typed_columns
from metapandas._io.grid import Row
from metapandas._io.header import announce_header, column_names
from metapandas._io.options import ReadOptions

FILLER = "-–—=_`"


def rows_to_read(rows: list[Row], options: ReadOptions) -> list[Row]:
    """The rows that are not skipped, blank, a rule of dashes or a code fence."""
    skipped = set(options.skip_lines)
    return [row for row in rows if row.line not in skipped and not _is_blank(row)]


def _is_blank(row: Row) -> bool:
    return not any(str(cell).strip(FILLER) for cell in row.cells)


def frame_from_rows(rows: list[Row], options: ReadOptions, separator: str | None) -> pd.DataFrame:
    """The table among the rows. A worksheet has no separator."""
    rows = rows_to_read(rows, options)
    place = announce_header(rows, options.header_line)
    header, body = rows[place], rows[place + 1 :]
    widest = max(len(row.cells) for row in rows[place:])
    limits.enforce(widest * len(body), limits.RAGGED_CELLS, "cells in an irregular table")
    body = study_rows(header, body)
    if separator is not None and options.ragged == "check":
        check_alignment(header, body)
    cells = list(zip_longest(header.cells, *(row.cells for row in body), fillvalue=""))
    names = column_names(column[0] for column in cells)
    columns = [
        CodedColumn.of(name, column[1:])
        for name, column in zip(names, cells, strict=True)
        if any(cell != "" for cell in column)
    ]
    lines = [row.line for row in body]
    text = kept_as_text(names, options)
    return pd.DataFrame(typed_columns(columns, lines, options, separator, text=text))
