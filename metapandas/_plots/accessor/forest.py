"""The signature of the forest plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from metapandas._options import ModelOptions, Options
from metapandas._verbs.verb import verb

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@verb("plot")
def forest(
    frame: pd.DataFrame,
    /,
    *,
    subgroup: str | None = None,
    pooled_tau2: bool = False,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    sort: str | None = None,
    ascending: bool = True,
    arms: Sequence[str] = ("Treatment", "Control"),
    favours: Sequence[str] | None = None,
    size: str = "weight",
    show_data: bool = True,
    show_weights: bool = True,
    show_pooled: bool = True,
    show_prediction: bool = True,
    reference: float | None = None,
    xlim: Sequence[float] | None = None,
    xticks: Sequence[float] | None = None,
    xlabel: str | None = None,
    title: str | None = None,
    decimals: int | None = None,
    font_size: float = 9,
    width: float | None = None,
    kind: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Figure":
    """Draw each study's estimate and interval, with the pooled results below.

    A frame from `cumulative`, `leave_one_out`, `subgroups` or `pool` is drawn as it stands.

    Parameters
    ----------
    subgroup : str, optional
        Group the studies by this column, with a result for each group and the test between.
    pooled_tau2 : bool, default False
        Give all subgroups the same τ².
    columns : list of str, optional
        Further columns to print. A dict maps each to its heading.
    sort : str, optional
        Order the rows by this column, or by "estimate" or "weight".
    ascending : bool, default True
        The direction of `sort`.
    arms : list of str, default ("Treatment", "Control")
        The headings of group 1 and group 2.
    favours : list of str, optional
        What the left and the right side favour, such as ("vaccine", "control").
    size : {'weight', 'n', 'equal'}, default 'weight'
        What the area of a box shows. The weight is the random one unless `model="fixed"`.
    show_data : bool, default True
        Print each arm's data.
    show_weights : bool, default True
        Print the weights.
    show_pooled : bool, default True
        Draw the pooled results. False leaves the studies alone, with no weights.
    show_prediction : bool, default True
        Draw the prediction interval.
    reference : float, optional
        Where the dotted line stands; by default at the pooled estimate.
    xlim : list of float, optional
        The two ends of the axis, on the reporting scale. Arrows mark what lies beyond.
    xticks : list of float, optional
        The ticks, on the reporting scale.
    xlabel : str, optional
        The label of the axis; by default the measure.
    title : str, optional
        A title above the plot.
    decimals : int, optional
        Decimal places of the estimates; by default 2, or as the intervals need.
    font_size : float, default 9
        In points.
    width : float, optional
        The width of the figure in inches. The text shrinks if it must.
    kind : {'studies', 'results', 'cumulative', 'leave_one_out'}, optional
        What the rows are; by default this is inferred, with a warning if in doubt.
        "studies" pools the rows of a result again.
    ax : Axes or Figure, optional
        Where to draw. An empty Figure, or one with only this Axes, is resized to fit.
    {options}

    Returns
    -------
    Figure

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> figure = mp.load("book_counts").meta.effects("OR").meta.plot.forest(ax=Figure())
    >>> figure.axes[0].get_xlabel()
    'Odds ratio (log scale)'
    """
    from metapandas._plots.forest import Content, Look, forest

    content = Content(
        *(subgroup, pooled_tau2, columns, sort, ascending, arms, size),
        *(show_data, show_weights, show_pooled, show_prediction, decimals, kind),
    )
    look = Look(favours, reference, xlim, xticks, xlabel, title, font_size, width)
    return forest(frame, content, look, ax, Options.parse(keywords))
