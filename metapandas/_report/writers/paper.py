"""What the writers share: clean text, and the fitting of tables and plots to a printed page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from metapandas._report.blocks import Column, Picture, Table

ROWS_KEPT_TOGETHER = 20
TEXT_WIDTH = 6.85
"""The inches between the margins of a Word or LaTeX page."""

_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TALLEST = 8.4
"""The inches that a picture may fill on both A4 and Letter, with room for a caption."""
_MOST_SHRINKING = 1.25
"""A picture up to this many times too tall is shrunk onto one page."""
_PLAIN_SCALE = 0.85
"""It brings the type of a plot without rows down to that of the text."""
_TYPE, _SMALL_TYPE, _BOLD = 9, 8, 1.09
_GUTTER, _SHORT_LABEL, _LONGEST_WORD = 1.0, 9, 16
"""Widths in ems."""


def one_line(text: str) -> str:
    """Without line breaks, or the control characters that no document can hold."""
    return re.sub(r"[^\S\xa0]+", " ", _CONTROL.sub("", text)).strip()


def with_minus(text: str, minus: str = "−") -> str:
    """With another sign for the hyphen of a negative number, at which a line might end."""
    return re.sub(r"(?<![^\s(])-(?=[\d∞])", minus, text)


@dataclass(frozen=True)
class Fitted:
    """A table that fits across the page, with the size of its type and its columns, in points."""

    table: Table
    font_size: int
    widths: list[float]

    @property
    def gutter(self) -> float:
        return _GUTTER * self.font_size


def is_wide(table: Table) -> bool:
    """Whether it would be cramped on an upright page."""
    return sum(_ems(column, table)[1] for column in table.columns) > 72 * TEXT_WIDTH / _SMALL_TYPE


def fitted(table: Table, inches: float = TEXT_WIDTH) -> Iterator[Fitted]:
    """The table, or as many parts as it needs, each led by the columns that name the rows."""
    needs = [_ems(column, table) for column in table.columns]
    has_two_labels = [column.is_text for column in table.columns[:3]] == [True, True, False]
    leading = [0, 1] if has_two_labels else [0]
    parts = [leading[: len(needs)]]
    for place in range(len(leading), len(needs)):
        is_full = sum(needs[one][0] for one in [*parts[-1], place]) > 72 * inches / _SMALL_TYPE
        if is_full and parts[-1] != leading:
            parts.append(leading)
        parts[-1] = [*parts[-1], place]
    for number, places in enumerate(parts):
        part = replace(table, columns=[table.columns[place] for place in places])
        part = replace(part, caption="", number=None) if number else part
        yield _fit(part, [needs[place] for place in places], 72 * inches)


def _fit(table: Table, needs: Sequence[Sequence[float]], points: float) -> Fitted:
    """The room beyond the least goes first to the numbers, then to labels, then to headings."""
    least, *wishes = np.array(needs).reshape(-1, 4).T
    size = _TYPE if wishes[1].sum() <= points / _TYPE else _SMALL_TYPE
    widths, room = least, points / size
    for wish in wishes:
        if (lacking := (wish - widths).sum()) > 0:
            widths = widths + (wish - widths) * np.clip((room - widths.sum()) / lacking, 0, 1)
    if table.number:
        wraps = widths < wishes[0] - 1e-6
        columns = [_tied(c) if wrap else c for c, wrap in zip(table.columns, wraps, strict=True)]
        table = replace(table, columns=columns)
    return Fitted(table, size, (size * widths).tolist())


def _tied(column: Column) -> Column:
    """With no-break spaces in each interval, so that it moves to the second line whole."""
    parts = [cell.partition("(") for cell in column.cells]
    return replace(column, cells=[a + b + c.replace(" ", "\xa0") for a, b, c in parts])


def _ems(column: Column, table: Table) -> list[float]:
    """The least width of a column, and those at which its numbers, labels and heading fit a line.

    At the least, an interval goes on a second line, but is not broken itself.
    """
    bold = _BOLD if table.totals else 1
    breaks = " " if column.is_text else r" (?=\()"
    pieces = [piece for cell in column.cells for piece in re.split(breaks, cell)]
    longest = bold * _widest(column.cells)
    least = max(bold * _widest(pieces), _BOLD * _widest(column.heading.split()))
    least = min(max(least, min(longest, _SHORT_LABEL) * column.is_text), _LONGEST_WORD)
    wishes = [
        least,
        least if column.is_text else longest,
        longest,
        _BOLD * _widest([column.heading]),
    ]
    return [width + _GUTTER for width in accumulate(wishes, max)]


def _widest(texts: Sequence[str]) -> float:
    """In ems of Arial, a little on the wide side."""
    return max((sum(map(_letter, text)) for text in texts), default=0) + 0.2


def _letter(letter: str) -> float:
    if letter in " .,:()/ijlftr²'I":
        return 0.33
    return (
        1
        if letter in "%MWmw" or letter > "\u2e80"
        else 0.76
        if letter.isupper() or letter in "<>-"
        else 0.57
    )


def scale_to_fit(picture: Picture) -> float:
    """The factor that brings a picture, or each of its leaves, within the page."""
    width, height = picture.size
    most = 1 if picture.breaks else _PLAIN_SCALE
    return min(most, TEXT_WIDTH / width, 1 if leaves(picture) else _TALLEST / height)


def leaves(picture: Picture, text_width: float = TEXT_WIDTH) -> list[tuple[float, float]]:
    """The top and the end of each page's rows of a tall forest plot; none if one page will do."""
    width, height = picture.size
    room = _TALLEST * max(1, width / text_width)
    if picture.breaks is None or height <= _MOST_SHRINKING * room:
        return []
    cuts = picture.breaks.cuts
    return list(pairwise(_ends_of_leaves(cuts, room - cuts[0] - (height - cuts[-1]))))


def _ends_of_leaves(cuts: Sequence[float], room: float) -> Iterator[float]:
    top = cuts[0]
    yield top
    for cut, following in pairwise(cuts[1:]):
        if following - top > room:
            top = cut
            yield top
    yield cuts[-1]
