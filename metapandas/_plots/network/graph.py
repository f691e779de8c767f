"""The graph of a network. Its nodes stand on a circle, and lengths are in points."""

from itertools import count

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from metapandas import _format
from metapandas._errors import plural
from metapandas._numerics.arrays import Floats
from metapandas._plots.drawing.board import Board
from metapandas._plots.drawing.canvas import Target, style_font
from metapandas._plots.drawing.palette import Palette, ink, tint
from metapandas._plots.drawing.text import LINE, Align, Font
from metapandas._plots.drawing.wording import plain
from metapandas._verbs.network.plotted import PlottedNetwork

_WIDEST_NAME = 15
"""In font sizes."""
_LEAST_CIRCLE, _LARGEST_NODE, _SMALLEST_NODE, _WIDEST_EDGE = 90, 22, 2.5, 8
_MOST_NUMBERED = 30
_ALONG = np.linspace(0, 1, 41)[:, None]


def draw_graph(network: PlottedNetwork, color: object, title: str | None, target: Target) -> Axes:
    nodes, edges = network.part("treatments"), network.part("consistency")
    font, colour = style_font("font.size", 0.9), Palette.of(color).main
    has_sizes = bool((nodes["n"] > 0).all())
    sizes = nodes["n" if has_sizes else "k"].to_numpy(float)
    counts = [
        f"n = {_format.count(n)}" if has_sizes else plural(int(n), "study", "studies")
        for n in sizes
    ]
    names = [
        [*font.wrap(plain(name), _WIDEST_NAME * font.size), size]
        for name, size in zip(nodes["treatment"], counts, strict=True)
    ]
    halves = np.array([[max(map(font.width, n)), len(n) * LINE * font.size] for n in names]) / 2
    centres, radii, spots = _layout(np.sqrt(sizes / sizes.max()), halves)
    low = np.minimum(spots - halves, centres - radii[:, None]).min(axis=0)
    extent = np.maximum(spots + halves, centres + radii[:, None]).max(axis=0) - low
    centres, spots, studies = centres - low, spots - low, edges["k"].to_numpy()
    place = {name: number for number, name in enumerate(nodes["treatment"])}
    pairs = zip(edges["treatment"].map(place), edges["reference"].map(place), strict=True)
    curves = np.array([_edge(one, other, centres, radii, -low) for one, other in pairs])
    numbers = _spots_of_numbers(curves, centres, radii, font)
    span = " to ".join(map(str, np.unique([studies.min(), studies.max()])))
    note = (
        f"The area of a node shows its {'participants' if has_sizes else 'studies'}, and the width "
        f"of an edge its studies ({span})."
    )

    board = Board.open(target, extent[0], extent[1], font, title, note)
    widths = studies * min(1.6, _WIDEST_EDGE / studies.max()) * min(1, (40 / len(edges)) ** 0.4)
    lines = LineCollection(list(curves), colors=[(ink(0.55), 0.75)], gid="edges", zorder=1)
    lines.set(linewidth=board.scale * np.maximum(widths, 0.4))
    board.ax.add_collection(lines, autolim=False)
    discs = board.ax.scatter(
        centres[:, 0], centres[:, 1], (2 * board.scale * radii) ** 2, gid="nodes", zorder=2
    )
    discs.set(facecolor=tint(colour, 0.7), edgecolor=colour, linewidth=board.scale)
    for name, spot, half, side in zip(
        names, spots, halves, np.sign((centres + low).round(6)[:, 0]), strict=True
    ):
        align: Align = "center" if side == 0 else "left" if side > 0 else "right"
        board.write(name, spot[0] - side * half[0], spot[1], font, align)
    if numbers is not None:
        plates = board.ax.scatter(
            numbers[:, 0], numbers[:, 1], (1.6 * board.scale * font.size) ** 2, zorder=2
        )
        plates.set(facecolor=ink(0), edgecolor=ink(0.55), linewidth=0.5 * board.scale)
        for spot, k in zip(numbers, studies, strict=True):
            board.write([str(k)], spot[0], spot[1], Font(font.size * (0.9 if k < 100 else 0.7)))
    return board.ax


def _layout(shares: Floats, halves: Floats) -> tuple[Floats, Floats, Floats]:
    """The nodes' centres and radii, and the centres of their names, on the least circle that fits.

    Level names collide near the top and the bottom. So, before the circle grows, the nodes move
    from equal angles towards equal steps in height.
    """
    size = len(shares)
    turn = (np.arange(size) + 0.5 * (size % 2 == 0)) * 2 / size
    by_height = np.sign(1 - turn) * np.arccos(1 - 2 * np.minimum(turn, 2 - turn))
    by_angle = np.pi * np.where(turn > 1, turn - 2, turn)
    for step in count():
        circle, blend = (_LEAST_CIRCLE + 4 * size) * 1.08 ** (step // 3), step % 3 * 0.45
        angle = by_angle + blend * (by_height - by_angle)
        way = np.column_stack([np.sin(angle), -np.cos(angle)])
        nearest = circle * np.hypot(*(way - np.roll(way, 1, axis=0)).T).min()
        radii = np.maximum(shares * min(_LARGEST_NODE, 0.42 * nearest), _SMALLEST_NODE)
        aside = np.column_stack([np.sign(way[:, 0].round(9)), way[:, 1] ** 3])
        centres, spots = circle * way, way * (circle + radii[:, None] + 4) + aside * halves
        for _ in range(4):
            spots += (
                way * np.maximum(4 + radii - _gaps(spots, halves, centres).diagonal(), 0)[:, None]
            )
        touching = (np.abs(spots[:, None] - spots) < halves[:, None] + halves + 4).all(axis=2)
        touching |= _gaps(spots, halves, centres) < radii + 2
        if touching.sum() == size and nearest > 2 * _SMALLEST_NODE:
            break
    return centres, radii, spots


def _gaps(spots: Floats, halves: Floats, centres: Floats) -> Floats:
    """The distance from the box of each name to the centre of each node."""
    outside = np.maximum(np.abs(spots[:, None] - centres) - halves[:, None], 0)
    return np.asarray(np.linalg.norm(outside, axis=2))


def _edge(one: int, other: int, centres: Floats, radii: Floats, middle: Floats) -> Floats:
    """Points along an edge. It bows towards the middle where it would seem to meet a third node."""
    ends, rest = centres[[one, other]], np.delete(np.arange(len(centres)), [one, other])
    for pull in (0, 0.1, 0.2, 0.3, 0.45):
        control = ends.mean(axis=0) * (1 - pull) + pull * middle
        curve = (
            (1 - _ALONG) ** 2 * ends[0] + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * ends[1]
        )
        if (_distances(curve, centres[rest]) > radii[rest] + 4).all():
            break
    return np.asarray(curve)


def _spots_of_numbers(curves: Floats, centres: Floats, radii: Floats, font: Font) -> Floats | None:
    """A spot on each edge, near its middle and clear of other edges; None if one has no room."""
    if len(curves) > _MOST_NUMBERED:
        return None
    spots, room = np.empty((0, 2)), 0.9 * font.size
    for number, curve in enumerate(curves):
        others = np.delete(curves, number, axis=0).reshape(-1, 2)
        free = (_distances(curve, centres) > radii + room).all(axis=1)
        free &= (_distances(curve, spots) > 2 * room).all(axis=1)
        if not free.any():
            return None
        clearance = _distances(curve, others).min(axis=1, initial=2.5 * room)
        merit = np.where(free, clearance - room * np.abs(_ALONG[:, 0] - 0.5), -np.inf)
        spots = np.vstack([spots, curve[merit.argmax()]])
    return spots


def _distances(points: Floats, others: Floats) -> Floats:
    return np.asarray(np.linalg.norm(points[:, None] - others, axis=2))
