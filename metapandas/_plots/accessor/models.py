"""The signatures of the plots of a fitted model."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from metapandas._options import ModelOptions, Options
from metapandas._plots.accessor.points_help import POINTS_HELP
from metapandas._verbs.verb import verb

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@verb("plot", shared_help=POINTS_HELP)
def bubble(
    frame: pd.DataFrame,
    /,
    moderator: str,
    *,
    formula: str | None = None,
    at: Mapping[str, object] | None = None,
    random: str | None = None,
    cluster: str | None = None,
    r: float | None = None,
    show_confidence: bool = True,
    show_prediction: bool = True,
    xlabel: str | None = None,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw the effects against a moderator, with the meta-regression and its bands.

    The area of a bubble is the study's weight in the regression.

    Parameters
    ----------
    moderator : str
        The column on the horizontal axis.
    formula : str, optional
        The regression, as in `regress`; by default the moderator alone.
    at : dict, optional
        Where the formula's other moderators are held; by default a number at its mean and a
        category at its commonest value.
    random : str, optional
        Nested random effects, as in `fit`.
    cluster : str, optional
        The column of clusters for robust bands, as in `fit`.
    r : float, optional
        The correlation of sampling errors within a cluster, as in `fit`.
    show_confidence : bool, default True
        Draw the confidence band.
    show_prediction : bool, default True
        Draw the prediction band.
    xlabel : str, optional
        The label of the axis; by default the name of the moderator.
    {points}
    {options}

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> studies = mp.load("book_counts").meta.effects("OR")
    >>> studies.meta.plot.bubble("n1", ax=Figure()).get_ylabel()
    'Odds ratio (log scale)'
    """
    from metapandas._plots.bubble import Look, bubble
    from metapandas._plots.scatter import Scatter
    from metapandas._verbs.moderators.partial_fit import Wanted

    wanted = Wanted(moderator, formula, at, random, cluster, r)
    look = Look(show_confidence, show_prediction, xlabel)
    scatter = Scatter(subgroup, labels, title, ax)
    return bubble(frame, wanted, look, scatter, Options.parse(keywords))


@verb("plot")
def distribution(
    frame: pd.DataFrame,
    /,
    threshold: float | None = None,
    *,
    shade: str | None = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw the estimated distribution of true effects, shaded beyond a threshold.

    The curve is that of `true_effects`. The intervals below it also carry the uncertainty of
    the mean.

    Parameters
    ----------
    threshold : float, optional
        On the reporting scale; by default no effect, where the measure has such a value.
    shade : {'below', 'above'}, optional
        The side to shade; by default the side away from the mean.
    title : str, optional
        A title above the plot.
    ax : Axes or Figure, optional
        Where to draw.
    {options}

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_means").meta.effects("g").meta.plot.distribution(ax=Figure()).get_xlabel()
    "Hedges' g"
    """
    from metapandas._plots.distribution import distribution

    return distribution(frame, threshold, shade, title, ax, Options.parse(keywords))
