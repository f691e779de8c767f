"""Baujat's plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from metapandas._errors import listing, warn
from metapandas._options import Options
from metapandas._plots.canvas import axes_in, finish
from metapandas._plots.scatter import Scatter
from metapandas._plots.ticks import use_round_ticks
from metapandas._verbs.pooling.plot_numbers import baujat_coordinates
from metapandas._verbs.pooling.plotted import plotted


def baujat(frame: pd.DataFrame, scatter: Scatter, options: Options) -> Axes:
    studies = plotted(frame, options)
    deviation, influence = baujat_coordinates(studies)
    if (undrawn := np.isnan(deviation + influence)).any():
        names = listing(studies.studies["label"][undrawn], 5)
        warn(f"Not drawn, as the other studies have no pooled effect without them: {names}.")
    right, top = (1.1 * float(np.nan_to_num(axis).max()) or 1 for axis in (deviation, influence))
    outlying = np.hypot(deviation / right, influence / top)
    points = scatter.points(studies, deviation, influence, outlying)

    ax = axes_in(scatter.target)
    keys = points.draw(ax)
    ax.set(xlim=(-0.03 * right, right), ylim=(-0.03 * top, top))
    use_round_ticks(ax.xaxis)
    use_round_ticks(ax.yaxis)
    across = "Contribution to Q" if options.model == "fixed" else "Squared Pearson residual"
    finish(ax, across, "Influence on the pooled effect", scatter.title, keys)
    points.name(ax)
    return ax
