"""Puts names beside points, clear of each other, of the markers and of the frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from metapandas._errors import listing, warn
from metapandas._numerics.arrays import Floats
from metapandas._plots.drawing.canvas import figure_of, size_in_points, style_font
from metapandas._plots.drawing.palette import ink
from metapandas._plots.drawing.text import LINE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDEST = 14
"""In font sizes."""

_DISTANCES = (2, 9, 18, 30, 45, 65, 90)
"""In points from the marker's edge. Beyond the first, a line leads to the name."""

_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def name_points(ax: Axes, places: Floats, radii: Floats, names: Mapping[int, str]) -> None:
    font = style_font("font.size", 0.75)
    centres, on_lines = _in_points(ax, ax.transData.transform(places)), _along_lines(ax)
    taken = np.hstack([centres, np.column_stack([radii, radii])])
    room, left_out = np.array(size_in_points(ax)), []
    for position, name in names.items():
        lines = font.wrap(name, _WIDEST * font.size)
        if not lines:
            continue
        half = np.array([max(map(font.width, lines)) + 2, len(lines) * LINE * font.size]) / 2
        search = partial(_free_spot, centres[position], radii[position], half, room)
        spot = search(np.vstack([taken, on_lines]), _DISTANCES[:3]) or search(taken, _DISTANCES)
        if spot is None:
            left_out.append(name)
            continue
        offset, distance = spot
        taken = np.vstack([taken, [*(centres[position] + offset), *half]])
        leader = {"arrowstyle": "-", "color": ink(0.5), "linewidth": 0.5, "shrinkA": 0}
        text = ax.annotate(
            "\n".join(lines),
            tuple(places[position]),
            tuple(offset),
            textcoords="offset points",
            arrowprops=leader | {"shrinkB": radii[position]} if distance > _DISTANCES[0] else None,
            **font.style(name),
        )
        text.set(ha="center", va="center", zorder=6, in_layout=False, gid="name")
    if left_out:
        warn(
            f"There was no room to name {listing(left_out, 5)}. Draw in a larger figure, or name "
            "fewer studies with ``labels=``."
        )


def _in_points(ax: Axes, pixels: Floats) -> Floats:
    return np.asarray((pixels - ax.bbox.p0) * 72 / figure_of(ax).dpi)


def _along_lines(ax: Axes) -> Floats:
    """Small boxes along every line, which a name avoids if it can do so nearby."""
    boxes = [np.empty((0, 4))]
    for line in (line for line in ax.lines if np.size(line.get_xydata())):
        corners = _in_points(ax, line.get_transform().transform(line.get_xydata()))
        steps, known = np.linspace(0, len(corners) - 1, 300), np.arange(len(corners))
        x, y = (np.interp(steps, known, side) for side in corners.T)
        boxes.append(np.column_stack([x, y, np.full((len(x), 2), 0.5)]))
    return np.vstack(boxes)


def _free_spot(
    centre: Floats,
    radius: float,
    half: Floats,
    room: Floats,
    taken: Floats,
    distances: Sequence[int],
) -> tuple[Floats, int] | None:
    """The nearest offset of a box of these half sides. A row of `taken` is a centre and halves."""
    for distance in distances:
        offsets = _WAYS * (radius + distance) + np.clip(2 * _WAYS, -1, 1) * half
        for offset in offsets:
            spot = centre + offset
            inside = ((spot - half >= 0) & (spot + half <= room)).all()
            if inside and not (np.abs(taken[:, :2] - spot) < taken[:, 2:] + half).all(axis=1).any():
                return offset, distance
    return None
