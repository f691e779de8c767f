"""From rows of cells to a frame."""

from itertools import islice, zip_longest

import pandas as pd

from metapandas._io import limits
from metapandas._io.body import check_alignment, study_rows
from metapandas._io.columns import CodedColumn, kept_as_text, typed_columns
from metapandas._io.grid import Row
from metapandas._io.header import column_names, header_of, warn_of_rows_above
from metapandas._io.options import ReadOptions
from metapandas._io.stacked import title_column, unstacked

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
    header = header_of(rows, options.header_line)
    warn_of_rows_above(rows, header, options.header_line)
    body, titles = unstacked(rows, header)
    width = max(_filled_width(row) for row in (header.row, *body))
    limits.enforce_cells(width * len(body), options.stored_bytes)
    body = study_rows(body)
    if separator is not None and options.ragged == "check":
        check_alignment(header.row, body)
    padded = zip_longest(header.row.cells, *(row.cells for row in body), fillvalue="")
    cells = list(islice(padded, width))
    names = column_names(column[0] for column in cells)
    columns = [
        CodedColumn.of(name, column[1:])
        for name, column in zip(names, cells, strict=True)
        if any(cell != "" for cell in column)
    ]
    lines = [row.line for row in body]
    text = kept_as_text(names, options)
    if titles:
        columns.append(CodedColumn.of(title_column(titles, names), [titles[n] for n in lines]))
    return pd.DataFrame(typed_columns(columns, lines, options, separator, text=text))


def _filled_width(row: Row) -> int:
    width = len(row.cells)
    while row.cells[width - 1] == "":
        width -= 1
    return width
