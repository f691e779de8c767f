"""Draws the boxes, lines, arrows and diamonds. Each kind of artist has a `gid` to find it by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon
from matplotlib.path import Path

from metapandas._plots.drawing.palette import Palette, Rgb, ink, style_colours, tint
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import Row

Placed = Sequence[tuple[Row, float]]
"""Rows, each with its height on the page."""

# In font sizes.
_LARGEST_BOX, _EQUAL_BOX, _DIAMOND = 1.15, 0.6, 0.5


@dataclass(frozen=True)
class Colours:
    box: Rgb
    pooled: Rgb
    fixed: Rgb
    """The inside of the fixed-effect diamond."""

    @classmethod
    def of(cls, color: object, style: Style) -> "Colours":
        """One colour serves for both, in the boxes as a tint. Two are taken as they are."""
        colours = Palette.of(color, style.colours).colours
        if color is None and style_colours():
            colours = colours[:1]
        box, pooled = (
            colours[:2] if colours[1:] else (tint(colours[0], style.box_shade), colours[0])
        )
        return cls(box, pooled, tint(pooled, style.fixed_shade))


def draw_marks(ax: Axes, rows: Placed, em: float, colours: Colours) -> None:
    drawn = [(row, y) for row, y in rows if not np.isnan(row.low)]
    _draw_studies(ax, [(row, y) for row, y in drawn if row.kind == "study"], em, colours.box)
    bars = [(row, y) for row, y in drawn if row.kind == "prediction"]
    shades = [_colour_of(row, colours) for row, _ in bars]
    widths = [(0.11 if row.minor else 0.25) * em for row, _ in bars]
    _draw_lines(ax, bars, "predictions", colors=shades, linewidths=widths)
    for row, y in drawn:
        if row.kind in ("fixed", "random"):
            _draw_diamond(ax, row, y, em, colours)
    _draw_arrows(ax, drawn, em, colours)


def _colour_of(row: Row, colours: Colours) -> Rgb:
    return ink() if row.kind == "study" else tint(colours.pooled, 0.55 if row.minor else 1)


def _draw_lines(ax: Axes, rows: Placed, gid: str, **style: object) -> None:
    ends = [np.clip([row.low, row.high], *ax.get_xlim()) for row, _ in rows]
    segments = [[(low, y), (high, y)] for (low, high), (_, y) in zip(ends, rows, strict=True)]
    lines = LineCollection(segments, gid=gid, zorder=4, capstyle="butt")
    lines.set(**style)
    ax.add_collection(lines, autolim=False)


def _draw_studies(ax: Axes, rows: Placed, em: float, colour: Rgb) -> None:
    _draw_lines(ax, rows, "intervals", colors=[ink()], linewidths=0.09 * em)
    low, high = ax.get_xlim()
    shown = [(row.estimate, y, row.area) for row, y in rows if low <= row.estimate <= high]
    x, y, area = np.array(shown).reshape(-1, 3).T
    side = em * (_EQUAL_BOX if all(row.area == 1 for row, _ in rows) else _LARGEST_BOX)
    boxes = ax.scatter(x, y, area * side**2, [colour], marker="s", linewidths=0, zorder=3)
    boxes.set(gid="boxes", clip_on=False)
    # The stroke shows the estimate of a study whose box is too small to see.
    strokes = ax.scatter(x, y, (0.36 * em) ** 2, [ink()], marker="|", linewidths=0.09 * em)
    strokes.set(gid="estimates", clip_on=False, zorder=5)


def _draw_diamond(ax: Axes, row: Row, y: float, em: float, colours: Colours) -> None:
    low, middle, high = np.clip([row.low, row.estimate, row.high], -1e300, 1e300)
    if ax.get_xscale() == "log":
        low = max(low, 1e-300)
    half = _DIAMOND * em
    corners = [(low, y), (middle, y - half), (high, y), (middle, y + half)]
    colour = colours.pooled
    face = colour if row.kind == "random" else colours.fixed
    style = {"facecolor": face, "edgecolor": colour, "linewidth": 0.1 * em, "joinstyle": "bevel"}
    diamond = Polygon(corners, gid=row.kind, zorder=4)
    diamond.set(**style)
    ax.add_patch(diamond)


def _draw_arrows(ax: Axes, rows: Placed, em: float, colours: Colours) -> None:
    """The heads stand just outside the axis, where no diamond or box can hide them."""
    low, high = ax.get_xlim()
    for gid, end, way in (("arrows_left", low, 1), ("arrows_right", high, -1)):
        cut = [(row, y) for row, y in rows if (row.low < low if way > 0 else row.high > high)]
        if cut:
            head = Path([(-way, 0), (0, 0.5), (0, -0.5), (-way, 0)], closed=True)
            shades = [_colour_of(row, colours) for row, _ in cut]
            sizes = [
                ((1.2 if row.kind == "study" or row.minor else 1.5) * em) ** 2 for row, _ in cut
            ]
            heights = [y for _, y in cut]
            arrows = ax.scatter([end] * len(cut), heights, sizes, marker=head, linewidths=0)
            arrows.set(facecolor=shades, gid=gid, clip_on=False, zorder=6)
