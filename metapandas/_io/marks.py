"""Whether the point or comma in a number such as 1,234 marks decimals or thousands."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from metapandas._errors import listing, warn
from metapandas._frames.notation import PLAIN_CHARACTERS, Readings
from metapandas._frames.role_names import COMMON_ROLES, KNOWN_NAMES
from metapandas._io.grid import Cell
from metapandas._io.options import OTHER_MARK

_COUNT = re.compile(r"(?:n|events|nonevents)[12]?|[tf][pn]", re.IGNORECASE)
_GROUPED = re.compile(r"[-+−]?\d{1,3}([.,])\d{3}(?:\1\d{3})+")
_SMALL_ROLES = ("effect", "se", "variance", "r")


@dataclass(frozen=True)
class NumericColumn:
    """The distinct numbers of one column."""

    name: str
    cells: Mapping[Cell, Readings]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that its cells prove."""
        proofs = {str(cell): r.mark for cell, r in self.cells.items() if r.mark}
        # 1.234.567 implies a decimal comma, unless a decimal point that is written says otherwise.
        written = {mark for cell, mark in proofs.items() if not _GROUPED.fullmatch(cell)}
        return {mark for mark in written or proofs.values() if mark}

    @cached_property
    def doubtful(self) -> list[str]:
        """The cells that have two readings."""
        return [str(cell) for cell, reading in self.cells.items() if reading.is_ambiguous]


def decimal_mark_of(
    column: NumericColumn, file_marks: set[str], separator: str | None
) -> str | None:
    """The decimal mark under which to read a column's doubtful cells; None if nothing shows it."""
    written = {"," if "," in cell.translate(PLAIN_CHARACTERS) else "." for cell in column.doubtful}
    if len(written) > 1 or len(column.marks) > 1:
        return None
    (mark,) = written
    if column.marks == {mark}:
        return mark
    if _groups_thousands(column, mark, file_marks, separator):
        return OTHER_MARK[mark]
    if column.marks or _COUNT.fullmatch(column.name):
        return None
    if file_marks:
        return mark if file_marks == {mark} or (mark == "." and separator == ",") else None
    could_be_counts = column.name not in COMMON_ROLES and _has_small_whole_numbers(column)
    return "." if mark == "." and separator != ";" and not could_be_counts else None


def _groups_thousands(
    column: NumericColumn, mark: str, file_marks: set[str], separator: str | None
) -> bool:
    """Whether `mark` groups thousands here. Among fractions, 1,234 may be a slip for 1.234."""
    certain = {cell: r.value or 0 for cell, r in column.cells.items() if not r.is_ambiguous}
    if any(isinstance(cell, str) and mark in cell for cell in certain):
        return True
    if any(value % 1 for value in certain.values()):
        return False
    is_count = bool(_COUNT.fullmatch(column.name))
    if file_marks == {OTHER_MARK[mark]}:
        quoted_for_its_comma = mark == separator and column.name not in COMMON_ROLES
        return is_count or quoted_for_its_comma or _has_small_whole_numbers(column)
    if file_marks or mark == ".":
        return not file_marks and is_count and separator == ";"
    unnamed_count = column.name not in COMMON_ROLES and _has_small_whole_numbers(column)
    return is_count or (separator == "," and unnamed_count)


def _has_small_whole_numbers(column: NumericColumn) -> bool:
    """Whether the unambiguous cells look like counts: all whole, and one of at least 10."""
    certain = [r.value or 0 for r in column.cells.values() if not r.is_ambiguous]
    return bool(certain) and all(value % 1 == 0 for value in certain) and max(certain) >= 10


def without_lost_decimals(
    name: str, values: Mapping[Cell, float | None]
) -> Mapping[Cell, float | None]:
    """The values, less the decimals whose mark a spreadsheet took for a thousands separator.

    Set to decimal commas, it reads 1.502163867 as a whole number and saves 1.502.163.867. Such a
    cell gets no value. One that has lost its marks too could be real, so it only draws a warning.
    """
    huge = [cell for cell, v in values.items() if v and abs(v) >= 1e6 and v % 1 == 0]
    if not huge:
        return values
    rest = [abs(v) for v in values.values() if v is not None and abs(v) < 1e6]
    among_fractions = any(value % 1 for value in rest) and max(rest) < 1000
    role = KNOWN_NAMES.get(name.lower())
    all_long = not rest and role in _SMALL_ROLES and max(len(str(cell)) for cell in huge) > 11
    suspect = [cell for cell in huge if "e" not in str(cell).lower()]
    grouped = {cell for cell in suspect if _GROUPED.fullmatch(str(cell))}
    if (among_fractions or all_long) and (grouped or (suspect and role)):
        warn(
            f"Column {name!r} has {listing(suspect, 3)}: a spreadsheet may have taken a decimal "
            "mark for a thousands separator. Compare them with the original file."
        )
        return {cell: None if cell in grouped else value for cell, value in values.items()}
    return values
