"""Galbraith's radial plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from metapandas._options import Options
from metapandas._plots.canvas import axes_in, finish, ink
from metapandas._plots.effect_axis import EffectAxis, analysis_name
from metapandas._plots.scatter import Scatter
from metapandas._plots.ticks import use_round_ticks
from metapandas._plots.wording import capitalised, mean_text, percent
from metapandas._verbs.pooling.plot_numbers import (
    margin,
    radial_coordinates,
    standardized_deviations,
)
from metapandas._verbs.pooling.plotted import plotted


def radial(frame: pd.DataFrame, scatter: Scatter, options: Options) -> Axes:
    studies = plotted(frame, options)
    mean, level = studies.mean(), options.get("level")
    axis = EffectAxis(studies.measure, symmetric=True)
    precision, standardized = radial_coordinates(studies, mean["tau2"])
    outlying = np.abs(standardized_deviations(studies, mean["effect"], mean["tau2"]))
    points = scatter.points(studies, precision, standardized, outlying)

    ax = axes_in(scatter.target)
    ends = np.array([0, 1.08 * precision.max()])
    line, half = mean["effect"] * ends, margin(level, np.ones(2))
    band = ax.fill_between(ends, line - half, line + half, color=ink(0.1), lw=0, gid="limits")
    ax.axhline(0, color=ink(0.5), linewidth=0.8, linestyle=":")
    (slope,) = ax.plot(ends, line, color=ink(), linewidth=1, gid="mean")
    keys = [
        *points.draw(ax),
        (slope, mean_text(mean) + axis.aside),
        (band, f"{percent(level)} limits"),
    ]
    ax.set_xlim(*ends)
    use_round_ticks(ax.xaxis)
    use_round_ticks(ax.yaxis)
    _add_slope_axis(ax, axis)
    spread = "SE" if options.model == "fixed" else "√(SE² + τ²)"
    name = capitalised(analysis_name(studies.measure))
    finish(ax, f"Precision (1 / {spread})", f"{name} / {spread}", scatter.title, keys)
    points.name(ax)
    return ax


def _add_slope_axis(ax: Axes, axis: EffectAxis) -> None:
    """A ray from the origin through a study meets this axis at the study's own estimate."""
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
