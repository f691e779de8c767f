"""The forest plot: a table of rows, laid out on a page from measured text, then drawn."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from metapandas._arguments import number
from metapandas._errors import choose
from metapandas._frames.ready_made import is_pooled_result
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._plots.forest.of_results import table_of_results
from metapandas._plots.forest.of_studies import table_of_studies
from metapandas._plots.forest.table import Content, refuse_too_many, with_estimates
from metapandas._verbs.verb import verb

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = ("studies", "results", "cumulative", "leave_one_out")


@verb("plot", uses=POOLED_ROW)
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

    See Also
    --------
    pool : The pooled results, as a table.
    subgroups : The results of each subgroup.
    studies : Each study's weights.

    References
    ----------
    Lewis and Clarke (2001).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> figure = mp.load("book_counts").meta.effects("OR").meta.plot.forest(ax=Figure())
    >>> figure.axes[0].get_xlabel()
    'Odds ratio (log scale)'
    """
    from metapandas._plots.forest.axis import axis_text
    from metapandas._plots.forest.draw import draw_forest

    content = Content(
        *(subgroup, pooled_tau2, columns, sort, ascending, arms, size),
        *(show_data, show_weights, show_pooled, show_prediction),
        None if kind is None else choose("kind", kind, _KINDS),
    )
    font_size = number("font_size", font_size, lambda n: 4 <= n <= 36, "from 4 to 36 points")
    refuse_too_many(frame)
    are_results = content.kind != "studies" if content.kind else is_pooled_result(frame)
    build = table_of_results if are_results else table_of_studies
    table = with_estimates(build(frame, content, Options.parse(keywords)), decimals)
    words = axis_text(table, favours, reference, xlim, xticks, xlabel, title)
    return draw_forest(ax, table, words, font_size, width)
