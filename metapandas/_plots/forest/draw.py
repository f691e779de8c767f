"""Draws a finished page. The Axes holds the intervals, and the text hangs from it on both sides."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransformFrom, BboxTransformTo

from metapandas._arguments import number
from metapandas._errors import MetaError
from metapandas._plots.drawing.canvas import (
    Target,
    axes_in,
    figure_of,
    is_alone,
    settle,
    size_in_points,
)
from metapandas._plots.drawing.judgements import draw_judgements, in_order, judgement_colours
from metapandas._plots.drawing.palette import ink
from metapandas._plots.drawing.table_text import TableText
from metapandas._plots.drawing.text import BASELINE, Font
from metapandas._plots.forest.axis import Panel
from metapandas._plots.forest.layout import DISC, GUTTER, page_breaks
from metapandas._plots.forest.marks import Colours, draw_marks
from metapandas._plots.forest.page import LABEL_PAD, TICK, TICK_PAD, Forest, Sheet, fitted
from metapandas._plots.forest.table import ForestTable

_MOST_HINTED = 600


@dataclass(frozen=True)
class _Within:
    """Keeps an Axes to a part of its own place, so that layout engines leave room for the text.

    If a neighbour later takes some of that place, the page keeps its size in points.
    """

    part: Bbox
    points: tuple[float, float]
    spec: SubplotSpec | None

    def __call__(self, ax: Axes, _renderer: object) -> Bbox:
        assert ax.figure is not None
        place, per_point = (
            ax.get_position(original=True),
            ax.figure.dpi / 72 / np.array(ax.figure.bbox.size),
        )
        width, height = np.maximum(place.size, per_point * self.points)
        page = Bbox.from_bounds(place.x0, place.y1 - height, width, height)
        return self.part.transformed(BboxTransformTo(page))

    def get_subplotspec(self) -> SubplotSpec | None:
        return self.spec


def draw_forest(
    forest: Forest, target: Target, color: object, font_size: float, inches: float | None
) -> Figure:
    """Fit the page to one panel of a figure, or else fit the figure to the page."""
    font = Font(number("font_size", font_size, lambda n: 4 <= n <= 36, "from 4 to 36 points"))
    colours = Colours.of(color, forest.style)
    if isinstance(target, Axes) and not is_alone(target):
        if inches is not None:
            raise MetaError("width cannot resize a figure that has other plots. Leave it out.")
        settle(target)
        width, height = size_in_points(target)
        _draw(axes_in(target), forest, fitted(forest, font, width, height), height, colours)
        return figure_of(target)
    if inches is not None:
        number("width", inches, lambda n: 0 < n <= 50, "in inches, up to 50")
    sheet = fitted(forest, font, inches and 72 * inches)
    ax = axes_in(target)
    if not is_alone(ax):
        return draw_forest(forest, ax, color, font_size, inches)
    figure = figure_of(ax)
    figure.set_layout_engine("none")
    figure.set_size_inches(sheet.width / 72, sheet.height / 72)
    ax.set_position((0, 0, 1, 1))
    ax.set_in_layout(True)
    _draw(ax, forest, sheet, sheet.height, colours)
    return figure


def _draw(ax: Axes, forest: Forest, sheet: Sheet, height: float, colours: Colours) -> None:
    """`height` is that of the Axes' whole place, of which the sheet fills the top."""
    (left, right), *others = sheet.spans
    part = Bbox.from_extents(
        left / sheet.width, 1 - sheet.bottom / height, right / sheet.width, 1 - sheet.top / height
    )
    locator: Any = _Within(part, (sheet.width, height), ax.get_subplotspec())
    ax.set_axes_locator(locator)
    ax.apply_aspect(locator(ax, None))
    insets = [ax.inset_axes(((start - left) / (right - left), 0, 1, 1)) for start, _ in others]
    page = sheet.page
    for own, panel, label in zip([ax, *insets], forest.panels, sheet.labels, strict=True):
        _draw_axis(own, panel, label, sheet)
        draw_marks(own, list(zip(panel.rows, page.middles, strict=True)), page.font.size, colours)
    _draw_text(ax, sheet)
    _mark_breaks(ax, forest.table, sheet)


def _mark_breaks(ax: Axes, table: ForestTable, sheet: Sheet) -> None:
    """Unseen points, for the report: where a page may end, beside the end of the footnotes."""
    page = sheet.page
    breaks = page_breaks(table.rows, page.tops)
    beside = page.edges[0] + page.left.width + GUTTER * page.font.size / 2
    ax.add_artist(Line2D([beside] * len(breaks), breaks, gid="breaks", visible=False))


def _draw_axis(ax: Axes, panel: Panel, label: str, sheet: Sheet) -> None:
    font, em = sheet.page.font, sheet.page.font.size
    panel.axis.apply(ax, "x", font)
    if panel.ticks is not None:
        ax.set_xticks(panel.ticks)
    ax.set(xlim=panel.limits, ylim=(sheet.bottom, sheet.top), yticks=[], facecolor="none")
    ax.grid(False)
    ax.spines[["top", "left", "right"]].set_visible(False)
    ax.spines["bottom"].set(visible=True, color=ink(), linewidth=0.08 * em)
    ax.tick_params("x", bottom=True, top=False, direction="out", colors=ink(), labelsize=em)
    ax.tick_params("x", length=TICK * em, pad=TICK_PAD * em, width=0.08 * em)
    ax.set_xlabel(label, labelpad=LABEL_PAD * em, color=ink(), **font.style(label))
    null = panel.axis.measure.facts.null
    for x, gid, style in ((null, "null", "-"), (panel.reference, "centre", (0, (1, 2)))):
        if x is not None and not math.isnan(x):
            ax.axvline(x, color=ink(0.7), linewidth=0.08 * em, linestyle=style, gid=gid, zorder=2)


def _draw_text(ax: Axes, sheet: Sheet) -> None:
    page, (left, right), (bottom, top) = sheet.page, sheet.spans[0], ax.get_ylim()
    on_page = BboxTransformFrom(Bbox([[left, bottom], [right, top]])) + ax.transAxes
    for piece in page.pieces:
        y, style = piece.y + BASELINE * piece.font.size, piece.font.style(piece.text)
        text = TableText(piece.x, y, piece.text, horizontalalignment=piece.align, **style)
        text.set_transform(on_page)
        text.set_clip_on(False)
        text.outlined = len(page.pieces) > _MOST_HINTED
        ax.add_artist(text)
    for start, end, y in page.rules:
        rule = Line2D([start, end], [y, y], transform=on_page, clip_on=False)
        rule.set(color=ink(), linewidth=0.06 * page.font.size, solid_capstyle="butt")
        ax.add_artist(rule)
    colours = judgement_colours(in_order(name for _, _, name in page.discs))
    draw_judgements(ax, page.discs, colours, DISC * page.font.size, on_page)
