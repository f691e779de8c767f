"""Galbraith's radial plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions
from metapandas._plots.drawing.canvas import open_axes
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.palette import Color, Palette, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.scatter import FIXED_BY_DEFAULT, options_about_q, points_of
from metapandas._plots.drawing.wording import capitalised, mean_text
from metapandas._verbs.pooling import plot_numbers
from metapandas._verbs.pooling.plotted import plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plot_verb(uses=ESTIMATION | FAMILIES | {"level"})
def radial(  # type: ignore[misc]  # Its own `model` has another default.
    frame: pd.DataFrame,
    /,
    *,
    model: str = FIXED_BY_DEFAULT,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw Galbraith's plot: each effect over its standard error, against its precision.

    The slope of the line is the pooled effect. Studies outside the band disagree with it.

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
    studies : Each study's weight and term of Q.
    plot.funnel : The same studies against their standard errors.

    References
    ----------
    Galbraith (1988).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.radial(ax=Figure()).get_xlabel()
    'Precision (1 / SE)'
    """
    options = options_about_q(model, keywords)
    studies = plotted(frame, options)
    mean, level = studies.mean(), options.get("level")
    axis = EffectAxis(studies.measure, symmetric=True)
    precision, standardized = plot_numbers.radial_coordinates(studies, mean["tau2"])
    outlying = np.abs(plot_numbers.standardized_deviations(studies, mean["effect"], mean["tau2"]))
    points = points_of(studies, subgroup, labels, (precision, standardized), outlying)
    palette = Palette.of(color)

    ax = open_axes(ax)
    ends = np.array([0, 1.08 * precision.max()])
    line, half = mean["effect"] * ends, plot_numbers.margin(level, np.ones(2))
    band = ax.fill_between(ends, line - half, line + half, color=ink(0.1), lw=0, gid="limits")
    ax.axhline(0, color=ink(0.5), linewidth=stroke(0.8), linestyle=":")
    (slope,) = ax.plot(ends, line, color=ink(), linewidth=stroke(1), gid="mean")
    keys = [
        *points.draw(ax, palette),
        (slope, mean_text(mean) + axis.aside),
        (band, f"{_format.level(level)} limits"),
    ]
    ax.set_xlim(*ends)
    _add_slope_axis(ax, axis)
    spread = "SE" if options.model == "fixed" else "√(SE² + τ²)"
    name = capitalised(axis.analysis_name)
    return points.finish(ax, f"Precision (1 / {spread})", f"{name} / {spread}", title, keys)


def _add_slope_axis(ax: "Axes", axis: EffectAxis) -> None:
    """A ray from the origin through a study meets this axis at the study's own estimate."""
    from metapandas._plots.drawing.ticks import use_round_ticks

    slopes = ax.secondary_yaxis(
        "right",
        functions=(
            lambda height: axis.place(np.asarray(height) / ax.get_xlim()[1]),
            lambda estimate: axis.forward(estimate) * ax.get_xlim()[1],
        ),
    )
    # A secondary axis sets its scale when it is first measured, which would undo the ticks.
    slopes.apply_aspect()
    use_round_ticks(slopes.yaxis, axis.scale)
    slopes.set_ylabel(axis.label)
