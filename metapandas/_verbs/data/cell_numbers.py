"""The value of each number within a cell, where 1,234 may be written in two ways."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from metapandas._frames.notation import readings

NUMBER = r"[-+]?(?>\d+(?:[.,']\d+| \d{3}(?!\d))*|\.\d+)(?:e[-+]?\d{1,3}(?!\d))?"
# A dash with a space before it and none after it could be a minus sign.
_BETWEEN_LIMITS = re.compile(r" ?(?:to|[,;~]) ?| - |(?<! )- ?")


class MisfitError(Exception):
    """A cell does not fit its roles. The message is the reason."""


def proven_marks(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks that the numbers in these texts prove."""
    tokens = {token for text in texts for token in re.findall(NUMBER, text) if not token.isdigit()}
    return frozenset(mark for token in tokens if (mark := readings(token).mark))


@dataclass(frozen=True)
class Notation:
    """What is known of a column's decimal mark: the user's word, or the cells' own evidence."""

    stated: str | None
    proven: frozenset[str]

    def number(self, token: str, cell: str) -> float:
        """The value of a number within a cell."""
        reading = readings(token)
        if self.stated:
            value = reading.under(self.stated)
        elif reading.is_ambiguous:
            value = reading.under(self._mark(token, cell))
        else:
            value = reading.value
        if value is None or not math.isfinite(value):
            raise MisfitError(f"{token} is not a number in the notation given")
        return value

    def _mark(self, token: str, cell: str) -> str:
        written = "," if "," in token else "."
        if len(own := proven_marks([cell])) == 1:
            return min(own)
        if (self.proven or {"."}) == {written}:
            return written
        raise MisfitError(f'{token} has two readings: pass decimal="." or decimal=","')

    def count(self, token: str) -> float:
        """The value of a count, in which a mark before three digits can only group thousands."""
        reading = readings(token)
        values = [reading.under(mark) for mark in self.stated or ".,"]
        whole = [value for value in values if value is not None and value >= 0 and value % 1 == 0]
        if not whole:
            raise MisfitError(f"{token} is not a count")
        if len(set(whole)) > 1 and "." in token and self.proven != {","}:
            raise MisfitError(f'{token} has two readings: pass decimal="." or decimal=","')
        return max(whole)

    def limits(self, text: str, cell: str) -> tuple[float, float]:
        """The two ends of an interval, if there is just one way to part them."""
        partings = [
            (text[: between.start()], text[between.end() :])
            for between in _BETWEEN_LIMITS.finditer(text)
        ]
        pairs = [pair for pair in partings if all(readings(end).is_number for end in pair)]
        if len(pairs) != 1:
            raise MisfitError(f"{text} does not part into two limits in just one way")
        low, high = (self.number(end, cell) for end in pairs[0])
        if low > high:
            raise MisfitError("its limits are in the wrong order")
        return low, high
