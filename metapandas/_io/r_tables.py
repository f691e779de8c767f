"""Two habits of R's `write.table` and `write.csv`, which would otherwise be misread.

Row names get no cell in the header, so every column would take the name of the next. A missing
label is a bare NA among quoted text, and would become a level of its own.
"""

import re
from itertools import pairwise

from metapandas._errors import MetaError, warn
from metapandas._frames.role_names import KNOWN_NAMES
from metapandas._io import limits
from metapandas._io.columns import is_label
from metapandas._io.delimited import rows_of
from metapandas._io.grid import Row
from metapandas._io.options import ReadOptions

_HEAD_BYTES = 2**15


def without_r_habits(data: bytes, separator: str, options: ReadOptions) -> bytes:
    """The text with a header cell above its row names, and an empty cell for each bare NA."""
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)
    lines = lines if len(data) <= _HEAD_BYTES else lines[:-1]
    mark = separator.encode()
    all_quoted = re.compile(rb'"[^"]*"(?:%s"[^"]*")+\s*' % re.escape(mark)).fullmatch
    rows = _short_header_and_body(lines, separator) if options.ragged == "check" else []
    if rows:
        top = rows[0].line - 1
        body = [lines[row.line - 1] for row in rows[1:]]
        quoted = bool(all_quoted(lines[top])) and all(line.startswith(b'"') for line in body)
        only_some = all(line.count(b'"') < 2 * len(rows[0].cells) for line in body)
        if _has_row_names(rows[0], rows[1:], quoted=quoted, numbers_bare=only_some):
            start = sum(map(len, lines[:top]))
            data = data[:start] + b'""' + mark + data[start:]
    if not any(map(all_quoted, lines[:10])):
        return data
    limits.enforce_cells(data.count(b"NA"), options.stored_bytes)
    return _without_bare_na(data, mark)


def _short_header_and_body(lines: list[bytes], separator: str) -> list[Row]:
    """A row of names and the rows below it, if each of those has one cell more."""
    try:
        rows = [row for row in rows_of(b"".join(lines), separator, 0) if len(row.cells) > 1]
    except MetaError:
        return []
    width = len(rows[-1].cells) if rows else 0
    shorter = [place for place, row in enumerate(rows) if len(row.cells) != width]
    if not shorter or len(rows[shorter[-1]].cells) != width - 1 or rows[shorter[-1]].numbers:
        return []
    return rows[shorter[-1] :] if all(len(row.cells) < width for row in rows[: shorter[-1]]) else []


def _has_row_names(header: Row, body: list[Row], *, quoted: bool, numbers_bare: bool) -> bool:
    """Whether the surplus cell is a name at the start of each row.

    A separator at the end of each row also makes it one cell longer than the header.
    """
    firsts, first_name = [str(row.cells[0]) for row in body], str(header.cells[0])
    numbers = [int(cell) for cell in firsts if re.fullmatch("[1-9][0-9]{0,8}", cell)]
    counted = len(numbers) == len(firsts) and all(a < b for a, b in pairwise(numbers))
    ends_blank = all(row.cells[-1] == "" for row in body)
    second_is_label = body[0].cells[1] in body[0].words
    if quoted and not ends_blank:
        return len(set(firsts)) == len(firsts)
    if quoted and counted and numbers_bare:
        return second_is_label or not is_label(first_name)
    if not counted or numbers[0] > len(numbers):
        return False
    if is_label(first_name):
        # The row "1,Abel,20," is in order under "id,author,n".
        shifted = second_is_label and not ends_blank
    else:
        shifted = not ends_blank or first_name.lower() in KNOWN_NAMES
    if shifted:
        warn(
            "Each row has one cell more than the header, so the first was read as R's row number, "
            f"and the second as {first_name!r}. If that is wrong, name every column in the file."
        )
    elif second_is_label or not is_label(first_name):
        warn(
            f"Each row has one cell more than the header, and {first_name!r} was read as "
            f"{', '.join(firsts[:3])} and so on. If those are R's row numbers, add a name for them."
        )
    return shifted


def _without_bare_na(data: bytes, mark: bytes) -> bytes:
    edge = rb"[^\r\n%s]" % re.escape(mark)
    whole, quotes, done = bytearray(), 0, 0
    for found in re.finditer(rb"NA(?<!%sNA)(?!%s)" % (edge, edge), data):
        quotes += data.count(b'"', done, found.start())
        whole += data[done : found.start()] + (b"NA" if quotes % 2 else b'""')
        done = found.end()
    return bytes(whole) + data[done:]
