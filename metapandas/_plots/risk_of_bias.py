"""The traffic-light and bar summaries of risk-of-bias judgements."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import flag
from metapandas._errors import MetaError, choose, listing, plural
from metapandas._frames.columns import study_labels
from metapandas._options import DEPENDENCE, ESTIMATION, ModelOptions, Options
from metapandas._plots.drawing import canvas, judgements
from metapandas._plots.drawing.judgements import JUDGEMENTS
from metapandas._plots.drawing.palette import Color, Rgb, ink, legible_on
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.text import LINE, Font
from metapandas._plots.drawing.wording import named_columns, plain
from metapandas._verbs.pooling.plotted import plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = ("traffic_light", "bar")
_SPELLINGS = {"traffic": 0, "traffic-light": 0, "traffic light": 0, "bars": 1, "summary": 1}
_MOST_STUDIES = 500
_BLANK = "Not assessed"
# In font sizes.
_WIDEST_NAME, _WIDEST_WORD, _DISC, _ROW = 24, 8, 1.55, 1.9


@plot_verb(uses=ESTIMATION | DEPENDENCE)
def risk_of_bias(
    frame: pd.DataFrame,
    /,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    *,
    kind: str = "traffic_light",
    weighted: bool = False,
    color: Color | Mapping[str, str] = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw each study's risk of bias in each domain, or the share of studies at each risk.

    A cell holds a judgement of RoB 1 (low, unclear, high), RoB 2 (low, some concerns, high) or
    ROBINS-I (low, moderate, serious, critical, no information), in any letter case and with or
    without "risk of bias". It may also be "very high", "not applicable" or blank. Rows of one
    study that agree on every domain count once. The frame needs no effects unless `weighted`.

    Parameters
    ----------
    columns : list of str, optional
        The columns of judgements. A dict maps each to the name of its domain. By default, every
        column that holds nothing but judgements.
    kind : {'traffic_light', 'bar'}, default 'traffic_light'
        A mark for each study and domain, or a bar for each domain.
    weighted : bool, default False
        Make the bars shares of the weight in the meta-analysis, not of the studies.
    color : str or list of str, optional
        One matplotlib colour, whose tints then run from low to high risk; or a colour for each
        judgement that occurs, from low to high; or a dict from judgements to colours.
    title : str, optional
        A title above the plot.
    ax : Axes or Figure, optional
        Where to draw. An empty Figure is resized to fit.
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    plot.forest : The same marks beside each study's result, with `risk_of_bias=`.

    References
    ----------
    Higgins et al. (2011) for RoB 1; Sterne et al. (2019) for RoB 2; Sterne et al. (2016) for
    ROBINS-I.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> studies = mp.load("book_counts").assign(blinding=["low", "high", "unclear"] * 2)
    >>> studies.meta.plot.risk_of_bias(["blinding"], kind="bar", ax=Figure()).get_xlabel()
    'Share of 6 studies (%)'
    """
    options = Options.parse(keywords)
    spelling = _SPELLINGS.get(str(kind).lower())
    as_bars = (choose("kind", kind, _KINDS) if spelling is None else _KINDS[spelling]) == "bar"
    if flag("weighted", weighted) and not as_bars:
        raise MetaError('weighted applies to the bars. Pass ``kind="bar"`` too.')
    domains = judgements.read_judgements(frame, _chosen_columns(frame, columns), "columns")
    headings, cells = [name for name, _ in domains], np.array([own for _, own in domains]).T
    labels = [plain(label) for label in study_labels(frame, np.arange(len(frame)))]
    colours = judgements.judgement_colours(judgements.in_order(cells.ravel()), color)
    is_first = ~pd.DataFrame(cells).assign(study=labels).duplicated().to_numpy()
    if not as_bars:
        names = [label for label, first in zip(labels, is_first, strict=True) if first]
        return _traffic_lights(names, headings, cells[is_first], colours, title, ax)
    if weighted:
        weights = plotted(frame, options).table["weight"].to_numpy()
        if not np.nansum(weights) > 0 or (weights < 0).any():
            raise MetaError("This model gives no shares of weight. Leave ``weighted=`` out.")
        return _bars(np.nan_to_num(weights), "the weight", headings, cells, colours, title, ax)
    are_studies = is_first.sum() == len(set(labels))
    count = plural(is_first.sum(), *(("study", "studies") if are_studies else ("assessment",)))
    return _bars(is_first * 1.0, count, headings, cells, colours, title, ax)


def _chosen_columns(frame: pd.DataFrame, columns: object) -> object:
    if columns is None:
        read = {name: set(map(judgements.judgement_of, frame[name])) for name in frame.columns}
        columns = [name for name, words in read.items() if None not in words and any(words)]
    if len(frame) == 0 or not named_columns(columns):
        raise MetaError(
            'There is nothing to plot: no column holds judgements such as "low" and "high". Name '
            f"them with ``columns=``; this frame has: {listing(frame.columns)}."
        )
    return columns


def _traffic_lights(
    studies: list[str],
    headings: list[str],
    cells: "np.typing.NDArray[np.str_]",
    colours: Mapping[str, Rgb],
    title: str | None,
    target: canvas.Target,
) -> "Axes":
    if len(studies) > _MOST_STUDIES:
        raise MetaError(
            f"{len(studies)} rows could not be read; the most is {_MOST_STUDIES}. Pass "
            '``kind="bar"``.'
        )
    font = canvas.style_font("font.size", 0.9)
    em, words = font.size, [word for heading in headings for word in heading.split()]
    column = min(max([2.5 * em, *map(font.width, words)]), _WIDEST_WORD * em) + 0.8 * em
    names = [font.wrap(name, _WIDEST_NAME * em) for name in studies]
    above = [font.wrap(heading, column - 0.7 * em) for heading in headings]
    row = max(_ROW, LINE * max(map(len, names)) + 0.3) * em
    width = max(font.widest(name, _WIDEST_NAME * em) for name in studies) + column * len(headings)
    around = LINE * em * (max(map(len, above)) + len(colours) + 8)
    ax = canvas.sized_axes(target, max(width + 3 * em, 240), row * len(names) + around)
    ax.set(xlim=(-0.5, len(headings) - 0.5), ylim=(len(names) - 0.5, -0.5))
    ax.xaxis.tick_top()
    canvas.name_ticks(ax.xaxis, above, font)
    canvas.name_ticks(ax.yaxis, names, font)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    for stripe in range(0, len(names), 2):
        ax.axhspan(stripe - 0.5, stripe + 0.5, color=ink(0.05), linewidth=0, zorder=0)
    canvas.finish(ax, "", "", title, _keys(colours, "o"))
    canvas.fit_height(ax, target, row * len(names))
    diameter = min(_DISC * em, *(0.9 * np.divide(canvas.size_in_points(ax), cells.shape[::-1])))
    marks = [(x, y, str(name)) for (y, x), name in np.ndenumerate(cells) if name]
    judgements.draw_judgements(ax, marks, colours, diameter, ax.transData)
    return ax


def _bars(
    weights: "np.typing.NDArray[np.float64]",
    whole: str,
    headings: list[str],
    cells: "np.typing.NDArray[np.str_]",
    colours: Mapping[str, Rgb],
    title: str | None,
    target: canvas.Target,
) -> "Axes":
    font = canvas.style_font("font.size", 0.9)
    em, names = font.size, [font.wrap(name, _WIDEST_NAME * font.size) for name in headings]
    row = max(2.4, LINE * max(map(len, names)) + 0.6) * em
    width = max(font.widest(name, _WIDEST_NAME * em) for name in headings) + 38 * em
    ax = canvas.sized_axes(target, width, row * len(names) + 24 * em)
    if (cells[weights > 0] == "").any():
        colours, cells = {**colours, _BLANK: ink(0)}, np.where(cells == "", _BLANK, cells)
    start, rows = np.zeros(len(headings)), np.arange(len(headings))
    for name, colour in colours.items():
        share = 100 * weights @ (cells == name) / weights.sum()
        ax.barh(rows, share, 0.72, start, color=colour, ec=ink(0.6), lw=0.5, gid=name, zorder=2)
        for place in np.flatnonzero(share >= 3.5).tolist() if name in JUDGEMENTS else ():
            symbol = JUDGEMENTS[name].symbol
            text = ax.text((start + share / 2)[place], place, symbol, ha="center", va="center")
            text.set(color=legible_on(colour), **Font(em, bold=True).style(symbol))
        start += share
    ax.set(xlim=(0, 100), xticks=range(0, 101, 25), ylim=(len(names) - 0.5, -0.5))
    canvas.name_ticks(ax.yaxis, names, font)
    ax.spines["left"].set_visible(False)
    canvas.finish(ax, f"Share of {whole} (%)", "", title, _keys(colours, "s"))
    canvas.fit_height(ax, target, row * len(names))
    return ax


def _keys(colours: Mapping[str, Rgb], shape: str) -> list[canvas.Key]:
    from matplotlib.lines import Line2D

    style = {"linestyle": "none", "marker": shape, "markersize": 10, "markeredgewidth": 0.5}
    keys: list[canvas.Key] = []
    for name, colour in colours.items():
        key = Line2D([], [], markerfacecolor=colour, markeredgecolor=ink(0.6))
        key.set(**style)
        keys.append((key, f"{name} ({JUDGEMENTS[name].symbol})" if name in JUDGEMENTS else name))
    return keys
