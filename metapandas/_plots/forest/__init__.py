"""The forest plot: a table of rows, laid out on a page from measured text, then drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from metapandas._errors import MetaError, choose
from metapandas._frames.accuracy_tables import is_accuracy_table
from metapandas._frames.ready_made import has_effects, is_pooled_result
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._plots.drawing.palette import Color
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.wording import USUAL_ARMS, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from metapandas._plots.forest.content import Content
    from metapandas._plots.forest.table import ForestTable

_KINDS = ("studies", "results", "cumulative", "leave_one_out", "accuracy")
_ROWS = ("effects", "grouped", "studies")
_OTHER_RESULTS = {
    ("parameter", "correlation"): "Plot the frame of tp, fp, fn and tn that accuracy was given.",
    ("treatment", "reference", "df"): "Use the network's own plot.forest.",
}
"""Frames with effects that are no studies, known by these columns."""


@plot_verb(uses=POOLED_ROW)
def forest(
    frame: pd.DataFrame,
    /,
    *,
    subgroup: str | None = None,
    compare: str | None = None,
    pooled_tau2: bool = False,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    risk_of_bias: Sequence[str] | Mapping[str, str] | None = None,
    rows: str | None = None,
    sort: str | None = None,
    ascending: bool = True,
    arms: Sequence[str] = USUAL_ARMS,
    favours: Sequence[str] | None = None,
    size: str = "weight",
    show_data: bool = True,
    show_weights: bool = True,
    show_pooled: bool = True,
    show_prediction: bool = True,
    per: float | None = None,
    reference: float | None = None,
    xlim: Sequence[float] | None = None,
    xticks: Sequence[float] | None = None,
    xlabel: str | None = None,
    title: str | None = None,
    decimals: int | None = None,
    style: str | None = None,
    color: Color = None,
    font_size: float = 9,
    width: float | None = None,
    kind: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Figure":
    """Draw each study's estimate and interval, with the pooled results below.

    A frame from `cumulative`, `leave_one_out`, `subgroups` or `pool` is drawn as it stands. A
    frame with `tp`, `fp`, `fn` and `tn` and no effects gets sensitivity and specificity side by
    side, with the summary of `accuracy`; `method` is then "GLMM" by default.

    The fixed-effect diamond is open, the random-effects one is filled, and a bar is the prediction
    interval. A single proportion or rate is printed as observed, with its exact interval. A mark
    and a footnote tell of each row that is outdated, or whose estimate does not come straight from
    the data beside it. Totals are left out where a study has several rows. The most is 500 rows.

    Parameters
    ----------
    subgroup : str, optional
        Group the studies by this column, with a result for each group and the test between.
    compare : str, optional
        Another name for `subgroup`, as `accuracy` calls the column of tests.
    pooled_tau2 : bool, default False
        Give all subgroups the same τ².
    columns : list of str, optional
        Further columns to print. A dict maps each to its heading.
    risk_of_bias : list of str, optional
        Columns of risk-of-bias judgements, drawn as marks on the right. A dict maps each to the
        name of its domain. `plot.risk_of_bias` lists the words that are understood.
    rows : {'effects', 'grouped', 'studies'}, optional
        Where a study has several effects: a row per effect as they come, the effects grouped by
        study (the default under `random` or `cluster`), or a row per study with the weighted mean
        of its effects. The diamond is the same in all three.
    sort : str, optional
        Order the rows by this column, or by "estimate" or "weight".
    ascending : bool, default True
        The direction of `sort`.
    arms : list of str, default ("Treatment", "Control")
        The headings of group 1 and group 2. A change score has "After" and "Before" by default.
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
    per : float, optional
        Show a proportion, a rate or a difference of them per 100 or per 1000. `reference`, `xlim`
        and `xticks` are then in those units.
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
    style : {'revman', 'jama'}, optional
        The layout and wording of RevMan or of JAMA. A style changes no number: `preset` does that.
    color : str or list of str, optional
        A matplotlib colour, or one for the boxes and one for the diamonds. By default, the first
        colour of your matplotlib style if you have set one.
    font_size : float, default 9
        In points.
    width : float, optional
        The width of the figure in inches. The text shrinks if it must.
    kind : {'studies', 'results', 'cumulative', 'leave_one_out', 'accuracy'}, optional
        What the rows are; by default the frame's own record says.
        "studies" pools the rows of a result again, and "accuracy" ignores a test's effects.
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
    Lewis and Clarke (2001). Exact intervals: Clopper and Pearson (1934), and Garwood (1936).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> figure = mp.load("book_counts").meta.effects("OR").meta.plot.forest(ax=Figure())
    >>> figure.axes[0].get_xlabel()
    'Odds ratio (log scale)'
    """
    from metapandas._plots.forest import axis, content, draw, page, table
    from metapandas._plots.forest.styles import STYLES, Style

    if subgroup is not None and compare is not None:
        raise MetaError("subgroup and compare mean the same here. Pass one of them.")
    wanted = content.Content(
        subgroup=compare if subgroup is None else subgroup,
        pooled_tau2=pooled_tau2,
        columns=columns,
        risk_of_bias=risk_of_bias,
        rows=None if rows is None else choose("rows", rows, _ROWS),
        sort=sort,
        ascending=ascending,
        arms=arms,
        size=size,
        show_data=show_data,
        show_weights=show_weights,
        show_pooled=show_pooled,
        show_prediction=show_prediction,
        per=per,
        kind=None if kind is None else choose("kind", kind, _KINDS),
        style=Style() if style is None else STYLES[choose("style", style, STYLES)],
    )
    tables = [table.in_units(t, per) for t in _tables(frame, wanted, Options.parse(keywords))]
    places = table.decimals_of(tables, decimals)
    tables = [table.with_estimates(t, places, wanted.style) for t in tables]
    look = wanted.style
    if len(tables) > 1:
        xlim = tables[0].axis.bounds if xlim is None else xlim
        look = replace(look, left=("data", "estimate"), right=("judgement",))
    panels = [axis.panel_of(t, look, favours, reference, xlim, xticks, xlabel) for t in tables]
    whole = page.Forest(table.side_by_side(tables), panels, look, plain(title))
    return draw.draw_forest(whole, ax, color, font_size, width)


def _tables(frame: pd.DataFrame, wanted: "Content", options: Options) -> "list[ForestTable]":
    """A table for each panel, by what the frame holds."""
    from metapandas._plots.forest import of_accuracy, of_results, of_studies

    if wanted.kind == "accuracy" or (is_accuracy_table(frame) and not has_effects(frame)):
        return of_accuracy.tables_of_accuracy(frame, wanted, options)
    for columns, way_out in _OTHER_RESULTS.items():
        is_other = {*columns, "pi_low", "status"} <= set(frame.columns)
        if is_other and wanted.kind is None and not is_pooled_result(frame):
            raise MetaError(
                f"These rows are results, and pooling them would mean nothing. {way_out}"
            )
    if wanted.kind != "studies" if wanted.kind else is_pooled_result(frame):
        return [of_results.table_of_results(frame, wanted, options)]
    return [of_studies.table_of_studies(frame, wanted, options)]
