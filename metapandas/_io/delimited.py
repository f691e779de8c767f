"""Text with a separator between its cells, as rows."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from metapandas._errors import MetaError
from metapandas._frames.notation import readings
from metapandas._io import limits
from metapandas._io.grid import Row, tidy

_SEPARATOR_LINE = re.compile(r'\A"?sep=([^\r\n"])[^\r\n]*', re.IGNORECASE)
_LINES_SAMPLED = 200


def find_separator(text: str) -> str:
    """The separator that a `sep=` line declares, or else the one that makes a table.

    Commas also stand in labels and numbers, so any other separator that fits comes first.
    """
    if declared := _SEPARATOR_LINE.match(text):
        return declared[1]
    lines = list(islice(filter(str.strip, io.StringIO(text, newline="")), _LINES_SAMPLED))
    commas = _widths(lines, ",")
    for separator in "\t;|":
        widths = _widths(lines, separator)
        split = [place for place, width in enumerate(widths) if width > 1]
        if split and 2 * len(split) > len(widths) - split[0] and not _is_table(commas, split[0]):
            return separator
    if max(commas, default=2) == 1 and any(readings(w).is_number for w in lines[-1].split()[1:]):
        return " "
    return ","


def _widths(lines: list[str], separator: str) -> list[int]:
    """The number of cells that a separator gives each line, ignoring it within quotes."""
    bare = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*+"', "x", "".join(lines))
    return [line.count(separator) + 1 for line in re.split(r"[\r\n]+", bare) if line]


def _is_table(widths: list[int], place: int) -> bool:
    """Whether a line and the one before it both belong to a table with these widths."""
    usual = Counter(widths).most_common(1)[0][0]
    return place > 0 and usual > 1 and min(widths[place - 1 : place + 1]) >= max(2, 0.8 * usual)


def rows_of(data: bytes, separator: str, stored: int) -> list[Row]:
    """Every row that is not blank, with the line on which it starts."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.enforce_cells(data.count(separator.encode()) + 2 * lines, stored)
    data = re.sub(_SEPARATOR_LINE.pattern.encode(), b"", data[:200], flags=re.I) + data[200:]
    with suppress(csv.Error):
        return _parse(data + b"\n\n", separator, strict=True)
    return _parse(data + b"\n\n", separator, strict=False)


def _parse(data: bytes, separator: str, *, strict: bool) -> list[Row]:
    """Parse the rows. Unless `strict`, stray quotes pass where they swallow no line break."""
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    rows, line = [], 1
    try:
        for cells in reader:
            if not strict and reader.line_num > line:
                raise csv.Error
            if any(cells):
                limits.enforce(len(cells), limits.COLUMNS, f"cells in a row, on line {line}")
                rows.append(Row(line, [tidy(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise
        raise MetaError(
            f'Line {line} opens a quote (") that is not properly closed, or has a cell of over '
            f'{csv.field_size_limit():,} characters. Within quotes, write a quote twice ("").'
        ) from None
    return rows
