"""Baujat's plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from metapandas._errors import listing, warn
from metapandas._options import ESTIMATION, ModelOptions, Options
from metapandas._plots.drawing.canvas import open_axes
from metapandas._plots.drawing.scatter import POINTS_HELP, points_of
from metapandas._verbs.pooling.plot_numbers import baujat_coordinates
from metapandas._verbs.pooling.plotted import plotted
from metapandas._verbs.verb import verb

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@verb("plot", uses=ESTIMATION | {"test"}, shared_help=POINTS_HELP)
def baujat(  # type: ignore[misc]  # Its own `model` has another default.
    frame: pd.DataFrame,
    /,
    *,
    model: str = "fixed",
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = 5,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw each study's influence on the pooled effect against its share in the heterogeneity.

    Parameters
    ----------
    model : {'fixed', 'random'}, default 'fixed'
        "random" adds τ² to each study's variance.
    {points}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    influence : More measures of each study's influence.
    leave_one_out : The pooled result without each study.

    References
    ----------
    Baujat et al. (2002).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.baujat(ax=Figure()).get_xlabel()
    'Contribution to Q'
    """
    options = Options.parse({**keywords, "model": model or "fixed"})
    studies = plotted(frame, options)
    deviation, influence = baujat_coordinates(studies)
    if (undrawn := np.isnan(deviation + influence)).any():
        names = listing(studies.studies["label"][undrawn], 5)
        warn(f"Not drawn, as the other studies have no pooled effect without them: {names}.")
    right, top = (1.1 * float(np.nan_to_num(axis).max()) or 1 for axis in (deviation, influence))
    outlying = np.hypot(deviation / right, influence / top)
    points = points_of(studies, subgroup, labels, (deviation, influence), outlying)

    ax = open_axes(ax)
    keys = points.draw(ax)
    ax.set(xlim=(-0.03 * right, right), ylim=(-0.03 * top, top))
    across = "Contribution to Q" if options.model == "fixed" else "Squared Pearson residual"
    return points.finish(ax, across, "Influence on the pooled effect", title, keys)
