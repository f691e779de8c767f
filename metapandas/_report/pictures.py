"""Draws the plots of a report. They are drawn on bare figures, so pyplot never learns of them."""

import io
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from metapandas._errors import MetaError, collecting
from metapandas._report.blocks import Breaks, Caution, Note, Picture, Plot, Printed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DPI = 200
_BELOW_RULE = 1
"""Points that keep the line under a forest plot's headings with them."""

# With a fixed salt and no date, the same analysis gives the same bytes.
_SAVING: Any = {
    "svg.hashsalt": "metapandas",
    "savefig.bbox": None,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_ONE_AT_A_TIME = threading.Lock()
"""Matplotlib's settings belong to the whole process."""


def drawn(plot: Plot, kind: str) -> list[Printed]:
    """The picture as "svg", "png" or "pdf" with its warnings, or why it cannot be drawn."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    stream, kind = io.BytesIO(), "png" if plot.is_dense else kind
    with _ONE_AT_A_TIME, collecting() as problems:
        figure = Figure(plot.size)
        try:
            plot.draw(ax=figure)
        except MetaError as error:
            return [Note(f"There is no {plot.name} plot. {error}")]
        with rc_context(_SAVING):
            # Each plot has settled its layout, and another pass would cost a fifth of the time.
            figure.set_layout_engine(None)
            figure.savefig(stream, format=kind, dpi=_DPI, metadata=_NO_DATE[kind])
    size = (float(figure.get_figwidth()), float(figure.get_figheight()))
    picture = Picture(plot.caption, stream.getvalue(), kind, size, _breaks(figure.axes[0]))
    return [picture, *(Caution(str(problem)) for problem in problems)]


def _breaks(ax: "Axes") -> Breaks | None:
    """Where a printed page may end. A forest plot marks the places in points from its top."""
    bottom, top = ax.get_ylim()
    for line in ax.lines:
        if line.get_gid() == "breaks" and len(marks := np.asarray(line.get_xydata())):
            cuts = [y / 72 for y in (top + _BELOW_RULE, *marks[:, 1], bottom)]
            return Breaks(cuts, marks[0, 0] / 72)
    return None
