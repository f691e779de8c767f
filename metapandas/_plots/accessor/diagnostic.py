"""The signatures of the plots that show unusual studies and asymmetry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from metapandas._options import ModelOptions, Options
from metapandas._plots.accessor.points_help import POINTS_HELP
from metapandas._verbs.verb import verb

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@verb("plot", shared_help=POINTS_HELP)
def funnel(
    frame: pd.DataFrame,
    /,
    *,
    orientation: str = "vertical",
    limits: bool = True,
    contours: bool = False,
    trend: str | None = None,
    trim_and_fill: bool = False,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw each study's effect against its standard error, to show small-study effects.

    In a frame from `trim_and_fill`, the imputed studies are filled in and both means drawn.

    Parameters
    ----------
    orientation : {'vertical', 'horizontal'}, default 'vertical'
        The direction of the standard error's axis.
    limits : bool, default True
        Draw pseudo-confidence limits about the mean.
    contours : bool, default False
        Shade where a study's two-sided p-value would pass 0.1, 0.05 and 0.01.
    trend : {'egger', 'loess'}, optional
        Draw Egger's regression line, or a local regression.
    trim_and_fill : bool, default False
        Call `trim_and_fill` first, with its defaults.
    {points}
    {options}

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.funnel(ax=Figure()).get_ylabel()
    'Standard error of log odds ratio'
    """
    from metapandas._plots.funnel import Guides, funnel
    from metapandas._plots.scatter import Scatter

    guides = Guides(orientation, limits, contours, trend, trim_and_fill)
    scatter = Scatter(subgroup, labels, title, ax)
    return funnel(frame, guides, scatter, Options.parse(keywords))


@verb("plot", shared_help=POINTS_HELP)
def radial(  # type: ignore[misc]  # Its own `model` has another default.
    frame: pd.DataFrame,
    /,
    *,
    model: str = "fixed",
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw Galbraith's plot: each effect over its standard error, against its precision.

    The slope of the line is the pooled effect. Studies outside the band disagree with it.

    Parameters
    ----------
    model : {'fixed', 'random'}, default 'fixed'
        "random" adds τ² to each study's variance.
    {points}
    {options}

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.radial(ax=Figure()).get_xlabel()
    'Precision (1 / SE)'
    """
    from metapandas._plots.radial import radial
    from metapandas._plots.scatter import Scatter

    chosen = Options.parse({**keywords, "model": model or "fixed"})
    return radial(frame, Scatter(subgroup, labels, title, ax), chosen)


@verb("plot", shared_help=POINTS_HELP)
def labbe(
    frame: pd.DataFrame,
    /,
    *,
    arms: Sequence[str] = ("Treatment", "Control"),
    size: str | None = None,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw L'Abbé's plot: the risk, rate or mean of group 1 against that of group 2.

    Parameters
    ----------
    arms : list of str, default ("Treatment", "Control")
        The names of group 1 and group 2.
    size : {'n', 'weight', 'equal'}, optional
        What the area of a marker shows; by default n if every study has one, else the weight.
    {points}
    {options}

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.labbe(ax=Figure()).get_xlabel()
    'Control risk'
    """
    from metapandas._plots.labbe import labbe
    from metapandas._plots.scatter import Scatter

    scatter = Scatter(subgroup, labels, title, ax)
    return labbe(frame, arms, size, scatter, Options.parse(keywords))


@verb("plot", shared_help=POINTS_HELP)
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

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.baujat(ax=Figure()).get_xlabel()
    'Contribution to Q'
    """
    from metapandas._plots.baujat import baujat
    from metapandas._plots.scatter import Scatter

    chosen = Options.parse({**keywords, "model": model or "fixed"})
    return baujat(frame, Scatter(subgroup, labels, title, ax), chosen)
