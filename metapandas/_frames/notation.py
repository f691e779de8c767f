"""The ways in which people write a number, or say that there is none."""

import re
from typing import NamedTuple

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?", "na", "n/a", "n.a.", "n.a"}
    | {"nr", "n/r", "n.r.", "nd", "n.d.", "nan", "<na>", "null", "missing", "#n/a"}
    | {"not reported", "not available", "not applicable", "not estimable"}
)
PLAIN_CHARACTERS = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | {"’": "'", "·": "."}
)
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?[0-9]+")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(
        rf"[-+]?(?:(?:\d+|{western}{indian})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")


class Readings(NamedTuple):
    """A text's value if the decimal mark is a point, and if it is a comma; None if it has none."""

    point: float | None
    comma: float | None

    def under(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma

    @property
    def is_number(self) -> bool:
        return self.point is not None or self.comma is not None

    @property
    def is_ambiguous(self) -> bool:
        """Whether there are two readings, as for 1,234."""
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that the text proves."""
        if (self.point is None) == (self.comma is None):
            return None
        return "." if self.comma is None else ","

    @property
    def value(self) -> float | None:
        """The reading with a point, or else the one with a comma."""
        return self.comma if self.point is None else self.point


def readings(cell: str | float) -> Readings:
    """What a cell may mean as a number."""
    if not isinstance(cell, str) or _WHOLE.fullmatch(cell) or _INFINITY.fullmatch(cell):
        return Readings(float(cell), float(cell))
    text = cell if cell.isascii() else cell.translate(PLAIN_CHARACTERS)
    return Readings(
        float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None,
        float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None,
    )


def is_missing(cell: str | float) -> bool:
    """Whether a cell says that there is no number."""
    return isinstance(cell, str) and cell.lower() in MISSING
