"""The funnel plot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

from metapandas._arguments import flag
from metapandas._errors import MetaError, choose
from metapandas._options import Options
from metapandas._plots.canvas import ORANGE, Key, axes_in, finish, ink
from metapandas._plots.effect_axis import EffectAxis, analysis_name
from metapandas._plots.scatter import Scatter
from metapandas._plots.ticks import use_round_ticks
from metapandas._plots.wording import mean_text, percent
from metapandas._verbs.bias.trim_and_fill import trim_and_fill
from metapandas._verbs.pooling.plot_numbers import (
    TRENDS,
    funnel_trend,
    margin,
    standardized_deviations,
)
from metapandas._verbs.pooling.plotted import Floats, Plotted, plotted

_CONTOURS = (
    (0.9, 0.24, "0.05 < p < 0.1"),
    (0.95, 0.15, "0.01 < p < 0.05"),
    (0.99, 0.06, "p < 0.01"),
)
"""The level at which each band starts, its grey, and its name."""

_TREND_NAMES = {"egger": "Egger's regression", "loess": "Local regression"}


@dataclass(frozen=True)
class Guides:
    """What is drawn beside the studies."""

    orientation: str
    limits: bool
    contours: bool
    trend: str | None
    trim_and_fill: bool

    def __post_init__(self) -> None:
        for name in ("limits", "contours", "trim_and_fill"):
            flag(name, getattr(self, name))


@dataclass(frozen=True)
class _Funnel:
    """Turns effects and standard errors into coordinates, either way round."""

    axis: EffectAxis
    vertical: bool

    def xy(self, effect: ArrayLike, se: ArrayLike) -> tuple[Floats, Floats]:
        across, down = np.broadcast_arrays(self.axis.place(effect), np.asarray(se, float))
        return (across, down) if self.vertical else (down, across)

    def line(self, ax: Axes, effect: ArrayLike, se: ArrayLike, gid: str, **style: object) -> Line2D:
        (line,) = ax.plot(*self.xy(effect, se), gid=gid, color=ink(), linewidth=1, marker="")
        line.set(**style)
        return line

    def frame(self, ax: Axes, effects: Floats, deepest: float) -> None:
        self.axis.apply(ax, "x" if self.vertical else "y")
        use_round_ticks(ax.yaxis if self.vertical else ax.xaxis)
        x, y = self.xy(effects, [deepest, 0] if self.vertical else [0, deepest])
        ax.set(xlim=tuple(x), ylim=tuple(y))


def funnel(frame: pd.DataFrame, guides: Guides, scatter: Scatter, options: Options) -> Axes:
    vertical = choose("orientation", guides.orientation, ("vertical", "horizontal")) == "vertical"
    studies = plotted(frame, options)
    if guides.trim_and_fill:
        studies = _filled(studies)
    if guides.contours and studies.measure.facts.null is None:
        title = studies.measure.facts.title
        raise MetaError(f"A {title} is not tested against no effect, so leave contours out.")
    imputed, table = _imputed(studies), studies.studies
    observed = plotted(studies.analysed[~imputed], options) if imputed.any() else studies
    means = [observed.mean(), *([studies.mean()] if imputed.any() else [])]
    trend = None if guides.trend is None else choose("trend", guides.trend, TRENDS)
    curve = None if trend is None else funnel_trend(observed.studies, trend)
    view = _Funnel(EffectAxis(studies.measure, symmetric=True), vertical)
    centre, deepest, level = means[-1]["effect"], 1.06 * table["se"].max(), options.get("level")
    deviation = (table["effect"] - centre).abs()
    outlying = np.abs(standardized_deviations(studies, centre))
    points = scatter.points(studies, *view.xy(table["effect"], table["se"]), outlying)
    spread = margin(level, np.array([-deepest, 0, deepest]))
    reach = 1.08 * max(deviation.max(), spread[-1] * guides.limits, 0.5 * deepest)
    ends = np.array([centre - reach, centre + reach])
    if guides.contours:
        ends = np.array([min(ends[0], -0.1 * reach), max(ends[1], 0.1 * reach)])

    ax = axes_in(scatter.target)
    view.frame(ax, ends, deepest)
    keys = points.draw(ax, imputed.tolist()) + _draw_means(ax, view, means, deepest)
    if guides.limits:
        limits = view.line(ax, centre + spread, [deepest, 0, deepest], "limits", ls="--", lw=0.8)
        keys.append((limits, f"{percent(level)} pseudo-confidence limits"))
    if trend is not None and curve is not None:
        line = view.line(ax, curve[1], curve[0], "trend", color=ORANGE, ls="-.", lw=1.6)
        keys.append((line, _TREND_NAMES[trend]))
    if guides.contours:
        keys += _draw_contours(ax, view, deepest, np.abs(ends).max())
    labels = [view.axis.label, _se_label(studies)]
    finish(ax, labels[not vertical], labels[vertical], scatter.title, keys)
    points.name(ax)
    return ax


def _filled(studies: Plotted) -> Plotted:
    """Imputed studies have no counts, so they are pooled by inverse variance."""
    options = studies.options
    filled = trim_and_fill(studies.analysed, **options.given)
    if len(filled) == len(studies.studies):
        return studies
    return plotted(filled, options.replace(method="IV"))


def _imputed(studies: Plotted) -> "np.typing.NDArray[np.bool_]":
    """A column of that name that does not hold True and False is the user's own."""
    marks = studies.analysed.get("imputed")
    if marks is None or marks.dtype.kind != "b" or marks.all():
        return np.zeros(len(studies.studies), bool)
    return np.asarray(marks.fillna(False), bool)


def _se_label(studies: Plotted) -> str:
    plain = studies.measure.facts.scale.name == "identity"
    return "Standard error" if plain else f"Standard error of {analysis_name(studies.measure)}"


def _draw_means(
    ax: Axes, view: _Funnel, means: "list[pd.Series[float]]", deepest: float
) -> list[Key]:
    kinds = [("mean", "", "-")]
    if len(means) > 1:
        kinds = [("mean", ", observed", ":"), ("filled_mean", ", filled", "-")]
    return [
        (
            view.line(ax, mean["effect"], [0, deepest], gid, ls=style),
            mean_text(mean, detail) + view.axis.aside,
        )
        for mean, (gid, detail, style) in zip(means, kinds, strict=True)
    ]


def _draw_contours(ax: Axes, view: _Funnel, deepest: float, widest: float) -> list[Key]:
    """Each band covers the one before it from its own inner edge outward."""
    keys: list[Key] = []
    for level, grey, name in _CONTOURS:
        inner = float(margin(level, np.array(deepest)))
        far = max(widest, inner)
        effect = [0, inner, far, far, -far, -far, -inner]
        corners = np.column_stack(view.xy(effect, deepest * np.array([0, 1, 1, 0, 0, 1, 1])))
        band = Polygon(corners, facecolor=ink(grey), linewidth=0, gid="contour", zorder=0.4)
        keys.append((ax.add_patch(band), name))
    return keys
