"""Puts the table and the axis on one page, and shrinks the text until that page fits."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from metapandas._errors import MetaError
from metapandas._plots.drawing.text import LINE, Font
from metapandas._plots.drawing.ticks import tick_text
from metapandas._plots.forest import layout
from metapandas._plots.forest.axis import AxisText
from metapandas._plots.forest.layout import GUTTER, MARGIN, Page, stacked
from metapandas._plots.forest.table import ForestTable

SMALLEST_FONT = 5
TALLEST = 72 * 200

# In font sizes.
TICK, TICK_PAD, LABEL_PAD = 0.4, 0.3, 0.4
_USUAL_AXIS, _NARROWEST_AXIS = 21, 13
_FAVOURS_INSET, _LONGEST_WORD = 0.6, 8


@dataclass(frozen=True)
class Sheet:
    """A finished page. The axis spans `left` to `right` and `top` to `bottom`."""

    page: Page
    width: float
    height: float
    left: float
    right: float
    top: float
    bottom: float
    label: str


def fitted(
    table: ForestTable, words: AxisText, font: Font, width: float | None, height: float = TALLEST
) -> Sheet:
    """The page in the largest font, up to the one given, that keeps within these sizes.

    Long labels are wrapped sooner before the font gives way.
    """
    while True:
        sheet = _sheet(table, words, font, width, slack=1)
        if width is not None and sheet.width > width + 1e-6:
            sheet = _sheet(table, words, font, width, slack=0.6)
        shrink = min((width or math.inf) / sheet.width, height / sheet.height)
        if shrink > 1 - 1e-9:
            return sheet
        if font.size <= SMALLEST_FONT:
            raise MetaError(
                f"This forest plot needs {sheet.width / 72:.1f} by {sheet.height / 72:.1f} inches "
                f"to be read, even in {font.size:g}-point text. Give it more room, or leave out ax "
                "and width so that the figure is made to fit; or print less, with "
                "``show_data=False``, fewer columns or fewer rows."
            )
        font = replace(font, size=max(math.floor(4 * font.size * shrink**0.6) / 4, SMALLEST_FONT))


def _sheet(
    table: ForestTable, words: AxisText, font: Font, width: float | None, slack: float
) -> Sheet:
    em = font.size
    left, right = layout.measure_blocks(table, font, slack)
    clear = [GUTTER * em + font.width(tick_text(end)) / 2 for end in words.limits]
    clear[0] = max(clear[0], _favours_overhang(words, font, _NARROWEST_AXIS * em))
    beside = 2 * MARGIN * em + left.width + right.width + sum(clear)
    wanted = _USUAL_AXIS * em if width is None else max(width - beside, _NARROWEST_AXIS * em)
    length = max(wanted, _length_for_ticks(words, font))
    start = MARGIN * em + left.width + clear[0]
    page = Page(font, left.at(MARGIN * em), right.at(start + length + clear[1]), MARGIN * em)
    page.add_title(words.title)
    page.add_headings()
    top = page.y
    page.y += 0.3 * em
    for row in table.rows:
        page.add_row(row)
    bottom = page.y + 0.3 * em
    label = font.wrap(words.label, length)
    below = bottom + (TICK + TICK_PAD + LINE + LABEL_PAD + LINE * len(label)) * em
    if words.favours is not None:
        null = start + words.null_share * length
        page.pieces += _favours(words.favours, page, null, below + 0.1 * em)
    small = layout.note_font(font)
    notes = [line for note in table.footnotes for line in small.wrap(note, left.width)]
    page.pieces += stacked(notes, MARGIN * em, bottom + 0.2 * em, small, "left")
    end = max(below, *(piece.y + LINE * em / 2 for piece in page.pieces)) + MARGIN * em
    return Sheet(page, beside + length, end, start, start + length, top, bottom, "\n".join(label))


def _length_for_ticks(words: AxisText, font: Font) -> float:
    """How long the axis must be to keep the user's ticks apart."""
    ticks = sorted(set(words.ticks or []))
    lengths = [
        ((font.width(tick_text(a)) + font.width(tick_text(b))) / 2 + 0.5 * font.size)
        / (words.share(b) - words.share(a))
        for a, b in pairwise(ticks)
    ]
    if max(lengths, default=0) > 60 * font.size:
        raise MetaError("Some of xticks lie too close together to be read. Pass fewer of them.")
    return max(lengths, default=0)


def _favours_overhang(words: AxisText, font: Font, length: float) -> float:
    """How far the left label must reach beyond the axis to keep its words whole."""
    if words.favours is None:
        return 0
    longest = min(max(map(font.width, words.favours[0].split())), _LONGEST_WORD * font.size)
    return longest + (_FAVOURS_INSET + GUTTER) * font.size - words.null_share * length


def _favours(labels: tuple[str, str], page: Page, null: float, top: float) -> list[layout.Piece]:
    """The left label stops short of the footnotes; the right one may run under the estimates."""
    font, pieces = page.font, []
    ends = page.edges[0] + page.left.width + GUTTER * font.size / 2, page.edges[1]
    for text, end, way in zip(labels, ends, (-1, 1), strict=True):
        x = null + way * _FAVOURS_INSET * font.size
        lines = font.wrap(text, abs(end - x))
        pieces += stacked(lines, x, top, font, "left" if way > 0 else "right")
    return pieces
