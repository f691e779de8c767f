"""Puts the table and the axis on one page, and shrinks the text until that page fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from metapandas._errors import MetaError
from metapandas._plots.drawing.text import LINE, Font
from metapandas._plots.drawing.ticks import tick_text
from metapandas._plots.forest import layout
from metapandas._plots.forest.axis import Panel
from metapandas._plots.forest.layout import GUTTER, MARGIN, Cell, Page, stacked
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import ForestTable

SMALLEST_FONT = 5
TALLEST = 72 * 200

# In font sizes.
TICK, TICK_PAD, LABEL_PAD = 0.4, 0.3, 0.4
_USUAL_AXIS, _NARROWEST_AXIS = 21, 13
_FAVOURS_INSET, _LONGEST_WORD = 0.6, 8


@dataclass(frozen=True)
class Forest:
    """Everything that goes on the page. Its panels stand side by side, between the columns."""

    table: ForestTable
    panels: Sequence[Panel]
    style: Style
    title: str


@dataclass(frozen=True)
class Sheet:
    """A finished page. Each panel has its two ends and its label, and spans `top` to `bottom`."""

    page: Page
    width: float
    height: float
    spans: list[tuple[float, float]]
    top: float
    bottom: float
    labels: list[str]


def fitted(forest: Forest, font: Font, width: float | None, height: float = TALLEST) -> Sheet:
    """The page in the largest font, up to the one given, that keeps within these sizes.

    Long labels are wrapped sooner before the font gives way.
    """
    while True:
        sheet = _sheet(forest, font, width, slack=1)
        if width is not None and sheet.width > width + 1e-6:
            sheet = _sheet(forest, font, width, slack=0.6)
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


def _sheet(forest: Forest, font: Font, width: float | None, slack: float) -> Sheet:
    em, panels, margin = font.size, forest.panels, MARGIN * font.size
    left, right = layout.measure_blocks(forest.table, forest.style, font, slack)
    clear = [GUTTER * em + font.width(tick_text(end)) / 2 for end in panels[0].limits]
    clear[0] = max(clear[0], _favours_overhang(panels[0], font, _NARROWEST_AXIS * em))
    beside = 2 * margin + left.width + right.width + len(panels) * sum(clear)
    usual = _USUAL_AXIS * em / len(panels) ** 0.5
    wanted = usual if width is None else (width - beside) / len(panels)
    least = _NARROWEST_AXIS * em / len(panels) ** 0.5
    length = max(wanted, least, *(_length_for_ticks(panel, font) for panel in panels))
    step, total = length + sum(clear), beside + len(panels) * length
    starts = [margin + left.width + clear[0] + place * step for place in range(len(panels))]
    right = right.at(total - margin - right.width)
    page = Page(font, left.at(margin), right, (margin, total - margin), margin)
    null = starts[0] + panels[0].null_share * length
    above = _favours_above(forest, font, null, (starts[0], starts[0] + length))
    page.add_title(forest.title)
    page.add_headings(above)
    top = page.y
    page.y += 0.3 * em
    for row in forest.table.rows:
        page.add_row(row)
    bottom = page.y + 0.3 * em
    labels = [font.wrap(panel.label, length) for panel in panels]
    below = bottom + (TICK + TICK_PAD + LINE + LABEL_PAD + LINE * max(map(len, labels))) * em
    if panels[0].favours is not None and not above:
        page.pieces += _favours(panels[0].favours, page, null, below + 0.1 * em)
    page.y = bottom + 0.2 * em
    page.add_footnotes(forest.table.footnotes)
    end = max(below, *(piece.y + LINE * em / 2 for piece in page.pieces)) + margin
    spans = [(start, start + length) for start in starts]
    return Sheet(page, total, end, spans, top, bottom, ["\n".join(lines) for lines in labels])


def _length_for_ticks(panel: Panel, font: Font) -> float:
    """How long the axis must be to keep the user's ticks apart."""
    ticks = sorted(set(panel.ticks or []))
    lengths = [
        ((font.width(tick_text(a)) + font.width(tick_text(b))) / 2 + 0.5 * font.size)
        / (panel.share(b) - panel.share(a))
        for a, b in pairwise(ticks)
    ]
    if max(lengths, default=0) > 60 * font.size:
        raise MetaError("Some of xticks lie too close together to be read. Pass fewer of them.")
    return max(lengths, default=0)


def _favours_overhang(panel: Panel, font: Font, length: float) -> float:
    """How far the left label must reach beyond the axis to keep its words whole."""
    if panel.favours is None:
        return 0
    longest = min(max(map(font.width, panel.favours[0].split())), _LONGEST_WORD * font.size)
    return longest + (_FAVOURS_INSET + GUTTER) * font.size - panel.null_share * length


def _favours_above(
    forest: Forest, font: Font, null: float, ends: tuple[float, float]
) -> list[Cell]:
    """The two labels as headings, if the style wants them there and their words fit."""
    labels, bold = forest.panels[0].favours, font.weighted(True)
    if labels is None or not forest.style.favours_above:
        return []
    cells: list[Cell] = []
    for text, end, way in zip(labels, ends, (-1, 1), strict=True):
        x = null + way * _FAVOURS_INSET * font.size
        room = way * (end - x) + GUTTER * font.size
        if max(map(bold.width, text.split())) > room:
            return []
        cells.append((bold.wrap(text, room), x, "left" if way > 0 else "right"))
    return cells


def _favours(labels: tuple[str, str], page: Page, null: float, top: float) -> list[layout.Piece]:
    """The left label stops short of the footnotes; the right one may run under the estimates."""
    font, pieces = page.font, []
    ends = page.edges[0] + page.left.width + GUTTER * font.size / 2, page.edges[1]
    for text, end, way in zip(labels, ends, (-1, 1), strict=True):
        x = null + way * _FAVOURS_INSET * font.size
        lines = font.wrap(text, abs(end - x))
        pieces += stacked(lines, x, top, font, "left" if way > 0 else "right")
    return pieces
