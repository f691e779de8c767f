"""Which row names the columns, and what they are called."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest
from typing import NamedTuple

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.notation import readings
from metapandas._frames.role_names import COMMON_ROLES, NOT_BESIDE, ROLES, namesakes_among
from metapandas._io.columns import is_label
from metapandas._io.grid import Cell, Row

_ROWS_SEARCHED = 200


def _find_header(rows: list[Row], line: int | None) -> int:
    """The index of the row that names the columns."""
    if not rows:
        raise MetaError("It is empty: there is no header and no data.")
    if line is not None:
        for place, row in enumerate(rows):
            if row.line == line:
                return place
        raise MetaError(f"``header_line={line}`` names a line that is blank or beyond the end.")
    top = _above_the_data(rows[:_ROWS_SEARCHED])
    most = max(len(row.words) for row in top)
    full = [place for place, row in enumerate(top) if _names_columns(row, most)]
    place = next((place for place in full[:10] if _roles_named(top[place]) > 1), full[0])
    _refuse_data_as_header(top[place])
    return place


def _above_the_data(rows: list[Row]) -> list[Row]:
    """The rows before the first one that has numbers and is about as full as the usual row."""
    usual = Counter(len(row.filled) for row in reversed(rows)).most_common(1)[0][0]
    for place, row in enumerate(rows):
        full = len(row.filled) > 0.7 * usual
        if full and row.numbers and not str(row.cells[0]).startswith("#"):
            named = any(len(r.filled) - len(r.numbers) > usual / 2 for r in rows[:place])
            return rows[:place] if named else [row]
    return rows


def _roles_named(row: Row) -> int:
    return sum(str(word).lower() in ROLES for word in row.words)


def _names_columns(row: Row, most_words: int) -> bool:
    words = len(row.words)
    return words == most_words or (words > 0.7 * most_words and _roles_named(row) > 0)


def _refuse_data_as_header(row: Row) -> None:
    fractions = any((readings(cell).value or 0) % 1 for cell in row.numbers)
    if fractions or 2 * len(row.numbers) >= len(row.filled):
        raise MetaError(
            f"Line {row.line} looks like data ({listing(row.filled, 4)}), and no header comes "
            f"before it. Add a row of column names or, if this is one, pass "
            f"``header_line={row.line}``."
        )


class Header(NamedTuple):
    """The names as one row, and the indices of the first row that they take and of the next."""

    row: Row
    start: int
    end: int


def header_of(rows: list[Row], line: int | None) -> Header:
    """The header, which has several rows where the names of groups stand above those of columns."""
    place = _find_header(rows, line)
    if line is not None:
        return Header(rows[place], place, place + 1)
    for last in range(min(place + 2, len(rows) - 2), place - 1, -1):
        if not any(row.numbers for row in rows[place + 1 : last + 1]):
            names, start = _joined(rows, last, below_header=last == place + 1)
            if names and start <= place and start < last:
                return _with_index_name(Header(Row(rows[last].line, names), start, last + 1), rows)
    cells, above = rows[place].cells, rows[place - 1].cells if place else []
    if cells[0] == "" and above and is_label(str(above[0])):
        cells = [above[0], *cells[1:]]
    return Header(Row(rows[place].line, cells), place, place + 1)


def _joined(rows: list[Row], last: int, *, below_header: bool) -> tuple[list[Cell], int]:
    """A row's names, led by those of the groups above until all differ; and the top row used."""
    names, start = [str(cell) for cell in rows[last].cells], last
    unclear = _repeated(names)
    if below_header and not unclear:
        pairs = zip_longest(rows[last - 1].cells, names, fillvalue="")
        if any(name and not upper for upper, name in list(pairs)[1:]):
            unclear = {name.lower() for name in names[1:] if name}
    while start > max(last - 2, 0) and unclear:
        start -= 1
        names = _under_groups([str(cell) for cell in rows[start].cells], names, unclear)
        unclear = _repeated(names)
    return [] if unclear else list(names), start


def _with_index_name(header: Header, rows: list[Row]) -> Header:
    """Under MultiIndex columns, pandas gives the name of the index a row of its own."""
    below = rows[header.end]
    if header.row.cells[0] == "" and len(below.filled) == 1 and is_label(str(below.cells[0])):
        names = [below.cells[0], *header.row.cells[1:]]
        return Header(Row(below.line, names), header.start, header.end + 1)
    return header


def _repeated(names: list[str]) -> set[str]:
    counts = Counter(name.lower() for name in names if name)
    return {name for name, count in counts.items() if count > 1}


def _under_groups(groups: list[str], names: list[str], repeated: set[str]) -> list[str]:
    """Each name after that of its group; no names at all, unless the upper row holds groups.

    A group's name must stand above its first column. One that is centred by hand leaves the
    first repeated name with no group, and nothing then shows where the groups part.
    """
    pairs = list(zip_longest(groups, names, fillvalue=""))
    places = [place for place, name in enumerate(names) if name.lower() in repeated]
    above = [pairs[place][0] for place in places]
    if all(above) and len(set(above)) == len(above) and not all(map(_is_statistic, repeated)):
        return []  # Each column has a name of its own, and the lower row holds units.
    joined, group = [], ""
    for place, (upper, name) in enumerate(pairs):
        if upper or not name or (place > places[-1] and not _is_statistic(name.lower())):
            group = upper if name and name != upper and (place or name in repeated) else ""
        if name.lower() in repeated and not group:
            return []
        joined.append(f"{group} {name}" if group else name or upper)
    return joined


def _is_statistic(name: str) -> bool:
    return bool(re.search(r"\b(?:mean|median|sd|events?|total)\b|^n\b", name))


def warn_of_rows_above(rows: list[Row], header: Header, line: int | None) -> None:
    """Warn if anything more than a title was left out above a header that was not chosen."""
    passed = [row for row in rows[: header.start] if len(row.filled) > 1]
    if passed and line is None:
        warn(
            f"Line {rows[header.start].line} was taken as the header, and what lies above it was "
            f"left out (line {listing(row.line for row in passed)}). Pass ``header_line=`` to "
            "choose."
        )


def column_names(cells: Iterable[object]) -> list[str]:
    """Distinct names with single spaces. A role's name is put in lower case."""
    names = [" ".join(str(cell).split()) or f"column_{i}" for i, cell in enumerate(cells, 1)]
    folded = Counter(name.lower() for name in names)
    roles = COMMON_ROLES - namesakes_among(folded)
    names = [n.lower() if n.lower() in roles and folded[n.lower()] == 1 else n for n in names]
    if "se" in names and folded.keys() & NOT_BESIDE["se"]:
        warn(
            "Column 'se' will be taken as a standard error, but the other names suggest an SD or "
            "a sensitivity. If so, set it aside with ``df.meta.roles(se=None)``."
        )
    repeated = {name: 0 for name, count in Counter(names).items() if count > 1}
    taken = set(names)
    for place, name in enumerate(names):
        # Every copy is numbered, so that none is taken for the role that it spells.
        if name in repeated:
            repeated[name] += 1
            names[place] = f"{name} ({repeated[name]})"
            while names[place] in taken:
                names[place] += "_"
    if repeated:
        first = next(iter(repeated))
        warn(
            f"The header repeats {listing(map(repr, repeated))}. The copies are numbered from the "
            f"left, as in '{first} (1)' and '{first} (2)'."
        )
    return names
