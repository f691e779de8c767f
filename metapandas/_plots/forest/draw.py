"""Draws a finished page. The Axes holds the intervals, and the text hangs from it on both sides."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransformTo

from metapandas._arguments import number
from metapandas._errors import MetaError
from metapandas._plots.drawing.canvas import (
    Target,
    axes_in,
    figure_of,
    ink,
    is_alone,
    settle,
    size_in_points,
)
from metapandas._plots.drawing.text import Font
from metapandas._plots.forest.axis import AxisText
from metapandas._plots.forest.layout import GUTTER, page_breaks
from metapandas._plots.forest.marks import draw_marks
from metapandas._plots.forest.page import LABEL_PAD, TICK, TICK_PAD, Sheet, fitted
from metapandas._plots.forest.table import ForestTable

_BASELINE = 0.36
"""How far below the middle of a line its letters stand, in font sizes."""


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
    target: Target, table: ForestTable, words: AxisText, font_size: float, inches: float | None
) -> Figure:
    """Fit the page to one panel of a figure, or else fit the figure to the page."""
    font = Font(font_size)
    if isinstance(target, Axes) and not is_alone(target):
        if inches is not None:
            raise MetaError("width cannot resize a figure that has other plots. Leave it out.")
        settle(target)
        width, height = size_in_points(target)
        _draw(target, table, words, fitted(table, words, font, width, height), height)
        return figure_of(target)
    if inches is not None:
        number("width", inches, lambda n: 0 < n <= 50, "in inches, up to 50")
    sheet = fitted(table, words, font, inches and 72 * inches)
    ax = axes_in(target)
    if not is_alone(ax):
        return draw_forest(ax, table, words, font_size, inches)
    figure = figure_of(ax)
    figure.set_layout_engine("none")
    figure.set_size_inches(sheet.width / 72, sheet.height / 72)
    ax.set_position((0, 0, 1, 1))
    ax.set_in_layout(True)
    _draw(ax, table, words, sheet, sheet.height)
    return figure


def _draw(ax: Axes, table: ForestTable, words: AxisText, sheet: Sheet, height: float) -> None:
    """`height` is that of the Axes' whole place, of which the sheet fills the top."""
    part = Bbox.from_extents(
        sheet.left / sheet.width,
        1 - sheet.bottom / height,
        sheet.right / sheet.width,
        1 - sheet.top / height,
    )
    locator: Any = _Within(part, (sheet.width, height), ax.get_subplotspec())
    ax.set_axes_locator(locator)
    ax.apply_aspect(locator(ax, None))
    _draw_axis(ax, words, sheet)
    _draw_text(ax, sheet)
    em = sheet.page.font.size
    null = table.measure.facts.null
    for x, gid, style in ((null, "null", "-"), (words.reference, "centre", (0, (1, 2)))):
        if x is not None and not math.isnan(x):
            ax.axvline(x, color=ink(0.7), linewidth=0.08 * em, linestyle=style, gid=gid, zorder=2)
    _mark_breaks(ax, table, sheet)
    draw_marks(ax, list(zip(table.rows, sheet.page.middles, strict=True)), em)


def _mark_breaks(ax: Axes, table: ForestTable, sheet: Sheet) -> None:
    """Unseen points, for the report: where a page may end, beside the end of the footnotes."""
    page = sheet.page
    breaks = page_breaks(table.rows, page.tops)
    beside = page.edges[0] + page.left.width + GUTTER * page.font.size / 2
    ax.add_artist(Line2D([beside] * len(breaks), breaks, gid="breaks", visible=False))


def _draw_axis(ax: Axes, words: AxisText, sheet: Sheet) -> None:
    font = sheet.page.font
    words.axis.apply(ax, "x", font)
    if words.ticks is not None:
        ax.set_xticks(words.ticks)
    ax.set(xlim=words.limits, ylim=(sheet.bottom, sheet.top), yticks=[], facecolor="none")
    ax.grid(False)
    ax.spines[["top", "left", "right"]].set_visible(False)
    ax.spines["bottom"].set(visible=True, color=ink(), linewidth=0.08 * font.size)
    ax.tick_params("x", bottom=True, top=False, direction="out", colors=ink(), labelsize=font.size)
    ax.tick_params("x", length=TICK * font.size, pad=TICK_PAD * font.size, width=0.08 * font.size)
    ax.set_xlabel(
        sheet.label, labelpad=LABEL_PAD * font.size, color=ink(), **font.style(sheet.label)
    )


def _draw_text(ax: Axes, sheet: Sheet) -> None:
    def across(x: float) -> float:
        return (x - sheet.left) / (sheet.right - sheet.left)

    transform = ax.get_yaxis_transform()
    for piece in sheet.page.pieces:
        x, y = across(piece.x), piece.y + _BASELINE * piece.font.size
        style = piece.font.style(piece.text)
        ax.text(x, y, piece.text, transform=transform, ha=piece.align, va="baseline", **style)
    for start, end, y in sheet.page.rules:
        rule = Line2D([across(start), across(end)], [y, y], transform=transform, clip_on=False)
        rule.set(color=ink(), linewidth=0.06 * sheet.page.font.size, solid_capstyle="butt")
        ax.add_artist(rule)
