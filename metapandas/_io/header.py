"""Which row names the columns, and what they are called."""

from collections import Counter
from collections.abc import Iterable

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.notation import readings
from metapandas._frames.role_names import REVMAN, REVMAN_RESULTS, ROLES
from metapandas._io.grid import Row

_ROWS_SEARCHED = 200


def find_header(rows: list[Row], line: int | None) -> int:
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
            return rows[:place] if any(len(r.words) > usual / 2 for r in rows[:place]) else [row]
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


def announce_header(rows: list[Row], line: int | None) -> int:
    """Find the header, and warn if anything more than a title lies above it."""
    place = find_header(rows, line)
    passed = [row for row in rows[:place] if len(row.filled) > 1]
    if passed and line is None:
        warn(
            f"Line {rows[place].line} was taken as the header, and what lies above it was left "
            f"out (line {listing(row.line for row in passed)}). Pass ``header_line=`` to choose."
        )
    return place


def column_names(cells: Iterable[object]) -> list[str]:
    """Distinct names with single spaces. A role's name is put in lower case."""
    names = [" ".join(str(cell).split()) or f"column_{i}" for i, cell in enumerate(cells, 1)]
    folded = Counter(name.lower() for name in names)
    roles = set(ROLES).difference(REVMAN_RESULTS if folded.keys() & REVMAN.keys() else ())
    names = [n.lower() if n.lower() in roles and folded[n.lower()] == 1 else n for n in names]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    taken = set(names)
    for name in repeated:
        # Every copy is numbered, so that none is taken for the role that it spells.
        for number, place in enumerate([i for i, n in enumerate(names) if n == name], 1):
            names[place] = f"{name} ({number})"
            while names[place] in taken:
                names[place] += "_"
    if repeated:
        warn(
            f"The header repeats {listing(map(repr, repeated))}. The copies are numbered from the "
            f"left, as in '{repeated[0]} (1)' and '{repeated[0]} (2)'."
        )
    return names
