"""The plots of a report. They are drawn on bare figures, so pyplot never learns of them."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from metapandas._errors import MetaError
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Breaks, Note, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = (5.8, 4.1)
_MOST_AS_VECTORS = 1000
_DPI = 150
_BELOW_RULE = 1
"""Points that keep the line under a forest plot's headings with them."""


def picture(analysis: Analysis, plot: str, caption: str, **keywords: object) -> Iterator[Block]:
    """The plot, or the reason why it cannot be drawn."""
    if not analysis.plots:
        return
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, draw = Figure(_SIZE), getattr(analysis.frame.meta.plot, plot)
    try:
        draw(ax=figure, **analysis.keywords_for(draw) | keywords)
    except MetaError as error:
        yield Note(f"There is no {plot} plot. {error}")
        return
    stream, kind = io.BytesIO(), "svg" if analysis.k <= _MOST_AS_VECTORS else "png"
    # With a fixed salt and no date, the same analysis gives the same bytes.
    with rc_context({"svg.hashsalt": "metapandas", "svg.fonttype": "path", "savefig.bbox": None}):
        figure.savefig(stream, format=kind, dpi=_DPI, metadata={"Date": None})
    size = (figure.get_figwidth(), figure.get_figheight())
    yield Picture(caption, stream.getvalue(), kind, size, _breaks(figure.axes[0]))


def _breaks(ax: "Axes") -> Breaks | None:
    """Where a printed page may end. A forest plot marks the places in points from its top."""
    bottom, top = ax.get_ylim()
    for line in ax.lines:
        if line.get_gid() == "breaks" and len(marks := np.asarray(line.get_xydata())):
            cuts = [y / 72 for y in (top + _BELOW_RULE, *marks[:, 1], bottom)]
            return Breaks(cuts, marks[0, 0] / 72)
    return None
