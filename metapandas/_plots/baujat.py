"""Baujat's plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from metapandas._errors import listing, warn
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions
from metapandas._plots.drawing.canvas import open_axes
from metapandas._plots.drawing.palette import Color, Palette
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.scatter import FIXED_BY_DEFAULT, options_about_q, points_of
from metapandas._verbs.pooling.plot_numbers import baujat_coordinates
from metapandas._verbs.pooling.plotted import plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plot_verb(uses=ESTIMATION | FAMILIES | {"test"})
def baujat(  # type: ignore[misc]  # Its own `model` has another default.
    frame: pd.DataFrame,
    /,
    *,
    model: str = FIXED_BY_DEFAULT,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = 5,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw each study's influence on the pooled effect against its share in the heterogeneity.

    Under `random` or `cluster` a point is a whole study, with the sum of its effects' shares.

    Parameters
    ----------
    model : {'fixed', 'random'}, default 'fixed'
        "random" adds τ² to each study's variance. It is the default where `random` is given.
    {points}
    {canvas}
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
    options = options_about_q(model, keywords)
    studies, deviation, influence = baujat_coordinates(plotted(frame, options))
    if (undrawn := np.isnan(deviation + influence)).any():
        names = listing(studies.studies["label"][undrawn], 5)
        warn(f"Not drawn, as the other studies have no pooled effect without them: {names}.")
    right, top = (1.1 * float(np.nan_to_num(axis).max()) or 1 for axis in (deviation, influence))
    outlying = np.hypot(deviation / right, influence / top)
    points = points_of(studies, subgroup, labels, (deviation, influence), outlying)
    palette = Palette.of(color)

    ax = open_axes(ax)
    keys = points.draw(ax, palette)
    ax.set(xlim=(-0.03 * right, right), ylim=(-0.03 * top, top))
    across = "Contribution to Q" if options.model == "fixed" else "Squared Pearson residual"
    return points.finish(ax, across, "Influence on the pooled effect", title, keys)
