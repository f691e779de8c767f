"""L'Abbé's plot."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from metapandas._errors import listing, warn
from metapandas._frames.columns import read_sheet
from metapandas._options import Options
from metapandas._plots.canvas import ORANGE, Key, axes_in, finish, ink
from metapandas._plots.markers import relative_areas
from metapandas._plots.scatter import Scatter
from metapandas._plots.ticks import use_round_ticks
from metapandas._plots.wording import mean_text, pair_of_names
from metapandas._verbs.pooling.plot_numbers import arm_outcomes, first_arm
from metapandas._verbs.pooling.plotted import Floats, Plotted, plotted


def labbe(
    frame: pd.DataFrame, arms: Sequence[str], size: str | None, scatter: Scatter, options: Options
) -> Axes:
    names = pair_of_names("arms", arms, '("Vaccine", "Placebo")')
    studies = plotted(frame, options)
    outcome, first, second = arm_outcomes(studies.analysed, studies.measure.name)
    table, drawn = studies.studies, np.isfinite(first + second)
    if not drawn.all():
        warn(f"Not drawn, as they lack each group's {outcome}: {listing(table['label'][~drawn])}.")
    if size is None:
        size = "n" if (table["n"][drawn] > 0).all() else "weight"
    areas = relative_areas(table[drawn], size).reindex(table.index, fill_value=0)
    points = scatter.points(studies, second, first, table["q"].where(drawn), areas)
    ends = _ends(np.append(first[drawn], second[drawn]), outcome)
    mean = studies.mean()

    ax = axes_in(scatter.target, (5.4, 5.6))
    (equal,) = ax.plot(ends, ends, color=ink(0.6), linewidth=0.8, gid="null")
    keys = [*points.draw(ax), (equal, "No difference"), *_draw_mean(ax, studies, mean, ends)]
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    use_round_ticks(ax.xaxis)
    use_round_ticks(ax.yaxis)
    finish(ax, f"{names[1]} {outcome}", f"{names[0]} {outcome}", scatter.title, keys)
    points.name(ax)
    return ax


def _ends(values: Floats, outcome: str) -> tuple[float, float]:
    low, high = 0 if outcome != "mean" else values.min(), values.max()
    pad = 0.08 * (high - low or abs(high) or 1)
    return low - pad * (1 if outcome == "mean" else 0.5), high + pad


def _draw_mean(
    ax: Axes, studies: Plotted, mean: "pd.Series[float]", ends: tuple[float, float]
) -> list[Key]:
    """No curve where some effects were reversed: it would not belong to the points as drawn."""
    measure = studies.measure.name
    of_risks = measure not in ("MD", "ROM", "IRR")
    second = np.linspace(*ends, 200)
    second = second.clip(-np.inf if measure == "MD" else 0, 1 if of_risks else np.inf)
    first = first_arm(measure, mean["effect"], second)
    if first is None or (read_sheet(studies.analysed, ["direction"])["direction"] < 0).any():
        return []
    if of_risks:
        first = np.where((first >= 0) & (first <= 1), first, np.nan)
    (curve,) = ax.plot(second, first, color=ORANGE, linestyle="--", linewidth=1.4, gid="mean")
    return [(curve, mean_text(mean, f", {measure}"))]
