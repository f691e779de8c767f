"""What the writers share: clean text, and the fitting of tables and plots to a printed page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from metapandas._report.blocks import Column, Picture, Table

ROWS_KEPT_TOGETHER = 20
TEXT_WIDTH = 6.85
"""The inches between the margins of a Word or LaTeX page."""

_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TALLEST = 8.4
"""The inches that a picture may fill on both A4 and Letter, with room for a caption."""
_MOST_SHRINKING = 1.25
"""A picture up to this many times too tall is shrunk onto one page."""
_LETTER, _GUTTER = 0.56, 1.0
"""The width of a typical letter, and of the space between two columns, in ems."""
_LONGEST_WORD, _SHORT_LABEL = 24, 18


def one_line(text: str) -> str:
    """Without line breaks, or the control characters that no document can hold."""
    return " ".join(_CONTROL.sub("", text).split())


@dataclass(frozen=True)
class Fitted:
    """A table that fits across the page, with the size of its type and its columns, in points."""

    table: Table
    font_size: int
    widths: list[float]

    @property
    def gutter(self) -> float:
        return _GUTTER * self.font_size


def fitted(table: Table) -> Iterator[Fitted]:
    """The table, or as many parts as it needs, each led by its first column."""
    parts = [list(table.columns[:2])]
    for column in table.columns[2:]:
        if sum(_ems(one)[0] for one in [*parts[-1], column]) > 72 * TEXT_WIDTH / 8:
            parts.append([table.columns[0]])
        parts[-1].append(column)
    for place, columns in enumerate(parts):
        part = replace(table, columns=columns)
        yield _fit(replace(part, caption="", number=None) if place else part)


def _fit(table: Table) -> Fitted:
    """Each column gets the least that it needs, and the rest is shared by what they would like."""
    needs = [_ems(column) for column in table.columns]
    least, liked = (sum(need[end] for need in needs) for end in (0, 1))
    size = 9 if least * 1.1 <= 72 * TEXT_WIDTH / 9 else 8
    room = 72 * TEXT_WIDTH / size
    share = min(1, max(0, room - least) / (liked - least)) if liked > least else 0
    return Fitted(table, size, [size * (low + share * (high - low)) for low, high in needs])


def _ems(column: Column) -> tuple[float, float]:
    """The least width of a column, and that at which nothing in it wraps.

    An interval may go on a second line, but is not broken itself.
    """
    longest = max(map(len, column.cells), default=0)
    pieces = [column.heading.split(), *(_unbroken(cell, column) for cell in column.cells)]
    word = min(max((len(piece) for line in pieces for piece in line), default=1), _LONGEST_WORD)
    least = max(word, min(longest, _SHORT_LABEL) * column.is_text) + 1
    liked = max(least, longest + 1, len(column.heading) + 1)
    return _LETTER * least + _GUTTER, _LETTER * liked + _GUTTER


def _unbroken(cell: str, column: Column) -> list[str]:
    return cell.split() if column.is_text else re.split(r" (?=\()", cell)


def scale_to_fit(picture: Picture) -> float:
    """The factor that brings a picture, or each of its leaves, within the page."""
    width, height = picture.size
    return min(1, TEXT_WIDTH / width, 1 if leaves(picture) else _TALLEST / height)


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
