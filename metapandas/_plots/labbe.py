"""L'Abbé's plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from metapandas._errors import listing, warn
from metapandas._frames.columns import read_sheet
from metapandas._numerics.arrays import Floats
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._plots.drawing.canvas import Key, open_axes
from metapandas._plots.drawing.markers import relative_areas
from metapandas._plots.drawing.palette import Color, Palette, Rgb, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.scatter import points_of
from metapandas._plots.drawing.wording import USUAL_ARMS, mean_text, names_of_arms
from metapandas._verbs.pooling.plot_numbers import arm_outcomes
from metapandas._verbs.pooling.plotted import Plotted, plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plot_verb(uses=ESTIMATION | FAMILIES)
def labbe(
    frame: pd.DataFrame,
    /,
    *,
    arms: Sequence[str] = USUAL_ARMS,
    size: str | None = None,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    color: Color = None,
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
    {canvas}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    data_summary : Each group's risk or mean, as a table.
    absolute_risk : The pooled effect at a given baseline risk.

    References
    ----------
    L'Abbé et al. (1987).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.labbe(ax=Figure()).get_xlabel()
    'Control risk'
    """
    options = Options.parse(keywords)
    studies = plotted(frame, options)
    names = names_of_arms(arms, studies.measure.facts)
    outcome, first, second = arm_outcomes(studies)
    table, drawn = studies.studies, np.isfinite(first + second)
    if not drawn.all():
        warn(f"Not drawn, as they lack each group's {outcome}: {listing(table['label'][~drawn])}.")
    if size is None:
        size = "n" if (table["n"][drawn] > 0).all() else "weight"
    areas = relative_areas(table[drawn], size).reindex(table.index, fill_value=0)
    points = points_of(studies, subgroup, labels, (second, first), table["q"].where(drawn), areas)
    ends = _ends(np.append(first[drawn], second[drawn]), outcome)
    mean = studies.mean()
    palette = Palette.of(color)

    ax = open_axes(ax, (5.4, 5.6))
    (equal,) = ax.plot(ends, ends, color=ink(0.6), linewidth=stroke(0.8), gid="null")
    keys = [
        *points.draw(ax, palette),
        (equal, "No difference"),
        *_draw_mean(ax, studies, mean, ends, palette.accent),
    ]
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    return points.finish(ax, f"{names[1]} {outcome}", f"{names[0]} {outcome}", title, keys)


def _ends(values: Floats, outcome: str) -> tuple[float, float]:
    low, high = 0 if outcome != "mean" else values.min(), values.max()
    pad = 0.08 * (high - low or abs(high) or 1)
    return low - pad * (1 if outcome == "mean" else 0.5), high + pad


def _draw_mean(
    ax: "Axes", studies: Plotted, mean: "pd.Series[float]", ends: tuple[float, float], colour: Rgb
) -> list[Key]:
    """No curve where some effects were reversed: it would not belong to the points as drawn."""
    facts, directions = studies.measure.facts, read_sheet(studies.analysed, ["direction"])
    if facts.first_arm is None or (directions["direction"] < 0).any():
        return []
    possible = (-np.inf if facts.in_outcome_units else 0, 1 if facts.compares_risks else np.inf)
    second = np.linspace(*ends, 200).clip(*possible)
    first = facts.first_arm(np.array(mean["effect"]), second)
    first = np.where(first == first.clip(*possible), first, np.nan)
    (curve,) = ax.plot(
        second, first, color=colour, linestyle="--", linewidth=stroke(1.4), gid="mean"
    )
    return [(curve, mean_text(mean, f", {facts.name}"))]
