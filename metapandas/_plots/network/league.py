"""The league table of a network, as a picture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from metapandas import _format
from metapandas._plots.drawing.board import Board
from metapandas._plots.drawing.canvas import Target, style_font
from metapandas._plots.drawing.palette import Palette, ink, tint
from metapandas._plots.drawing.text import LINE
from metapandas._plots.drawing.wording import capitalised, decimals_for, estimate_texts, plain
from metapandas._verbs.network.plotted import PlottedNetwork

_WIDEST_WORD = 11
"""In font sizes."""


def draw_league(
    network: PlottedNetwork,
    direct: bool,
    order: object,
    color: object,
    title: str | None,
    target: Target,
) -> Axes:
    treatments = network.part("treatments")["treatment"].tolist()
    treatments = treatments if order is None else network.named("order", order)
    below, above = network.pairs(), network.pairs("direct" if direct else "network")
    decimals = decimals_for(float((below["ci_high"] - below["ci_low"]).median()))
    results, null = [pairs.to_dict("index") for pairs in (below, above)], network.measure.facts.null
    cells = {
        (i, j): results[i < j][row, column]
        for i, row in enumerate(treatments)
        for j, column in enumerate(treatments)
        if i != j
    }
    texts = {
        place: estimate_texts(result, decimals, null) or [_format.MISSING]
        for place, result in cells.items()
    }
    font, colour = style_font("font.size", 0.85), Palette.of(color).main
    bold, pad = font.weighted(True), 0.5 * font.size
    words = [word for name in treatments for word in plain(name).split()]
    longest = min(max(map(bold.width, words), default=0), _WIDEST_WORD * font.size)
    inner = max([longest, *(bold.width(line) for lines in texts.values() for line in lines)])
    texts |= {(i, i): bold.wrap(plain(name), inner) for i, name in enumerate(treatments)}
    heights = [LINE * font.size * max(2, len(texts[i, i])) + pad for i in range(len(treatments))]
    across, down = (inner + 2 * pad) * np.arange(len(heights) + 1), np.cumsum([0, *heights])

    board = Board.open(target, across[-1], down[-1], font, title, _note(network, direct))
    corners, shades = [], []
    for (i, j), lines in texts.items():
        is_clear = i != j and (cells[i, j]["ci_low"] > null or cells[i, j]["ci_high"] < null)
        (left, right), (top, bottom) = across[j : j + 2], down[i : i + 2]
        corners.append([(left, top), (right, top), (right, bottom), (left, bottom)])
        shades.append(ink(0.12) if i == j else tint(colour, 0.25 * is_clear))
        board.write(
            lines, (left + right) / 2, (top + bottom) / 2, font.weighted(i == j or is_clear)
        )
    grid = PolyCollection(corners, facecolors=shades, edgecolors=[ink(0.45)], gid="cells")
    grid.set(linewidth=0.6 * board.scale, zorder=1)
    board.ax.add_collection(grid, autolim=False)
    return board.ax


def _note(network: PlottedNetwork, direct: bool) -> str:
    measure, level = capitalised(network.measure.facts.title), _format.level(network.model.level)
    halves = " Network estimates stand below the diagonal, and direct ones above it." * direct
    return (
        f"{measure} [{level} CI] of the row's treatment against the column's.{halves} "
        "A shaded interval lies wholly on one side of no difference."
    )
