"""The orchard plot: a swarm of effects for each subgroup, with its mean and its intervals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._arguments import flag
from metapandas._errors import MetaError, plural
from metapandas._frames.columns import is_blank
from metapandas._frames.design.moderators import missing_moderator
from metapandas._numerics.arrays import Floats
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._plots.drawing import canvas, wording
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.markers import group_positions, subgroup_key
from metapandas._plots.drawing.palette import Color, Palette, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.text import LINE
from metapandas._verbs.moderators.subgroups import subgroups
from metapandas._verbs.pooling.plotted import Plotted, plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_GROUPS = 30
_WIDEST_NAME = 16
"""In font sizes."""
_LARGEST_AREA, _HALF_SWARM = 220, 0.4
_GOLDEN = (5**0.5 - 1) / 2

_Group = tuple[str, Mapping[Any, Any], pd.DataFrame]
"""A name, its pooled result and its effects."""


@plot_verb(uses=POOLED_ROW - {"alternative", "i2", "null"})
def orchard(
    frame: pd.DataFrame,
    /,
    subgroup: str | None = None,
    *,
    pooled_tau2: bool = False,
    show_prediction: bool = True,
    xlabel: str | None = None,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw the effects as a swarm, with the mean, its interval and the prediction interval.

    It takes the place of a forest plot where there are hundreds of effects. The area of a point is
    the effect's precision, 1/SE. Its height within the swarm means nothing.

    Parameters
    ----------
    subgroup : str, optional
        Draw a row for each value of this column, up to 30, with the result of `subgroups`.
    pooled_tau2 : bool, default False
        Give all subgroups the same τ².
    show_prediction : bool, default True
        Draw the prediction intervals.
    xlabel : str, optional
        The label of the axis; by default the measure.
    {canvas}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    subgroups : The results that are drawn.
    plot.forest : A row for each effect or each study.

    References
    ----------
    Nakagawa et al. (2021).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_means").meta.effects("g").meta.plot.orchard(ax=Figure()).get_xlabel()
    "Hedges' g"
    """
    options, show_prediction = Options.parse(keywords), flag("show_prediction", show_prediction)
    keys = dict([] if subgroup is None else [subgroup_key(frame, subgroup)])
    ungrouped = [missing_moderator(name, is_blank(key)) for name, key in keys.items()]
    studies = plotted(frame, options, ungrouped)
    groups, axis = _groups(studies, subgroup, pooled_tau2), EffectAxis(studies.measure)
    palette, font = Palette.of(color), canvas.style_font("font.size", 0.9)
    names = [font.wrap(name, _WIDEST_NAME * font.size) for name, _, _ in groups]
    row = max(150 / len(groups) ** 0.6, LINE * font.size * (max(3, *map(len, names)) + 0.5))

    ax = canvas.sized_axes(
        ax, 66 * font.size, row * len(groups) + (10 + 3 * bool(title)) * font.size
    )
    axis.apply(ax, "x")
    largest = _LARGEST_AREA * min(1, (60 / max(len(own) for _, _, own in groups)) ** 0.5)
    for place, (_, _, own) in enumerate(groups):
        x, colour = own["modelled"].to_numpy(), palette.colour(place)
        areas = np.maximum(largest * studies.studies["se"].min() / own["se"], 4)
        points = ax.scatter(x, place + _swarm(axis.forward(x)), areas, gid="studies", zorder=2)
        points.set(facecolor=(colour, 0.35), edgecolor=(colour, 0.7), linewidth=stroke(0.5))
        points.set(rasterized=len(studies.studies) > 5000)
    if (null := studies.measure.facts.null) is not None:
        ax.axvline(null, color=ink(0.6), linewidth=stroke(0.8), linestyle="--", gid="null")
    legend = _draw_results(ax, [result for _, result, _ in groups], options, show_prediction)
    (dot,) = ax.plot([], [], "o", color=(palette.main, 0.5), markersize=7)
    legend.append((dot, "Effect (area: 1/SE)"))
    ax.autoscale(axis="x")
    ax.set_ylim(len(groups) - 0.45, -0.55)
    canvas.name_ticks(ax.yaxis, names, font)
    right = ax.secondary_yaxis("right")
    right.apply_aspect()
    canvas.name_ticks(right.yaxis, _summaries(groups, studies), font)
    right.spines["right"].set_visible(False)
    ax.spines["left"].set_visible(False)
    canvas.finish(ax, xlabel or axis.label, "", title, legend)
    return ax


def _groups(studies: Plotted, subgroup: str | None, pooled_tau2: bool) -> list[_Group]:
    if subgroup is None:
        return [("Overall", studies.mean().to_dict(), studies.studies)]
    name, key = subgroup_key(studies.analysed, subgroup)
    levels = list(group_positions(key))
    if len(levels) > _MOST_GROUPS:
        raise MetaError(
            f"The {len(levels)} values of {name!r} could not be read; the most is {_MOST_GROUPS}. "
            "Merge some of them, or leave ``subgroup=`` out."
        )
    options = studies.options.replace(model=studies.options.model)
    table = subgroups(studies.analysed, subgroup, pooled_tau2, **options.given)
    results = {row["subgroup"]: row for row in table[~table["overall"]].to_dict("records")}
    return [(label, results[value], studies.studies.iloc[rows]) for value, label, rows in levels]


def _swarm(x: Floats) -> Floats:
    """Heights that spread evenly, and farthest where the points are most crowded."""
    rank = np.argsort(np.argsort(x, kind="stable"))
    ordered, reach = np.sort(x), np.ptp(x) / 12
    crowd = np.searchsorted(ordered, x + reach, "right") - np.searchsorted(ordered, x - reach) + 2
    heights: Floats = _HALF_SWARM * crowd / max(crowd.max(), 6) * (2 * (rank * _GOLDEN % 1) - 1)
    return heights


def _draw_results(
    ax: "Axes", results: list[Mapping[Any, Any]], options: Options, show_prediction: bool
) -> list[canvas.Key]:
    table, level = pd.DataFrame(results), _format.level(options.get("level"))
    heights = np.arange(len(table))
    (means,) = ax.plot(table["estimate"], heights, "o", gid="mean", zorder=6, markersize=6)
    means.set(markerfacecolor=ink(0), markeredgecolor=ink(), markeredgewidth=stroke(1.4))
    keys: list[canvas.Key] = [(means, wording.MODEL_NAMES[options.model])]
    for kind, width, name in (("ci", 4, "confidence"), ("pi", 1.2, "prediction")):
        low, high = table[f"{kind}_low"], table[f"{kind}_high"]
        if low.notna().any() and (show_prediction or kind == "ci"):
            bars = ax.hlines(heights, low, high, ink(), gid=kind, zorder=5, linewidth=stroke(width))
            keys.append((bars, f"{level} {name} interval"))
    return keys


def _summaries(groups: list[_Group], studies: Plotted) -> list[list[str]]:
    """Each row's estimate with its interval, and what it rests on."""
    widths = [result["ci_high"] - result["ci_low"] for _, result, _ in groups]
    decimals = max(map(wording.decimals_for, widths))
    several = not studies.studies["unit"].is_unique
    summaries = []
    for _, result, own in groups:
        estimate = " ".join(wording.estimate_texts(result, decimals, studies.measure.facts.null))
        count = wording.count_of_effects(own["unit"], None)
        count = count if several else plural(len(own), "study", "studies")
        summaries.append([estimate or "Not estimable", count])
    return summaries
