"""The funnel plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from metapandas import _format
from metapandas._arguments import flag
from metapandas._errors import MetaError, choose
from metapandas._frames.history import is_imputed
from metapandas._numerics.arrays import Floats
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._plots.drawing.canvas import Key, open_axes
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.palette import Color, Palette, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.scatter import points_of
from metapandas._plots.drawing.wording import mean_text
from metapandas._verbs.bias.trim_and_fill import trim_and_fill as with_imputed_studies
from metapandas._verbs.pooling import plot_numbers
from metapandas._verbs.pooling.plotted import Plotted, plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_CONTOURS = (
    (0.9, 0.24, "0.05 < p < 0.1"),
    (0.95, 0.15, "0.01 < p < 0.05"),
    (0.99, 0.06, "p < 0.01"),
)
"""The level at which each band starts, its grey, and its name."""

_TREND_NAMES = {"egger": "Egger's regression", "loess": "Local regression"}


@dataclass(frozen=True)
class _Funnel:
    """Turns effects and standard errors into coordinates, either way round."""

    axis: EffectAxis
    vertical: bool

    def xy(self, effect: ArrayLike, se: ArrayLike) -> tuple[Floats, Floats]:
        across, down = np.broadcast_arrays(self.axis.place(effect), np.asarray(se, float))
        return (across, down) if self.vertical else (down, across)

    def line(
        self, ax: "Axes", effect: ArrayLike, se: ArrayLike, gid: str, **style: object
    ) -> "Line2D":
        (line,) = ax.plot(
            *self.xy(effect, se), gid=gid, color=ink(), linewidth=stroke(1), marker=""
        )
        line.set(**style)
        return line


@plot_verb(uses=ESTIMATION | FAMILIES | {"level"})
def funnel(
    frame: pd.DataFrame,
    /,
    *,
    orientation: str = "vertical",
    limits: bool = True,
    contours: bool = False,
    trend: str | None = None,
    trim_and_fill: bool = False,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw each study's effect against its standard error, to show small-study effects.

    In a frame from `trim_and_fill`, the imputed studies are filled in and both means drawn.

    Parameters
    ----------
    orientation : {'vertical', 'horizontal'}, default 'vertical'
        The direction of the standard error's axis.
    limits : bool, default True
        Draw pseudo-confidence limits about the mean.
    contours : bool, default False
        Shade where a study's two-sided p-value would pass 0.1, 0.05 and 0.01.
    trend : {'egger', 'loess'}, optional
        Draw Egger's regression line, or a local regression. Under `random` or `cluster`, the line
        is that model's regression on the standard error.
    trim_and_fill : bool, default False
        Call `trim_and_fill` first, with its defaults.
    {points}
    {canvas}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    bias_tests : Tests of the funnel's asymmetry.
    trim_and_fill : The studies that would make it symmetric.

    References
    ----------
    Light and Pillemer (1984); Sterne and Egger (2001); Peters et al. (2008) for the contours.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_counts").meta.effects("OR").meta.plot.funnel(ax=Figure()).get_ylabel()
    'Standard error of log odds ratio'
    """
    options = Options.parse(keywords)
    limits, contours = flag("limits", limits), flag("contours", contours)
    vertical = choose("orientation", orientation, ("vertical", "horizontal")) == "vertical"
    studies = plotted(frame, options, imputed="use")
    if flag("trim_and_fill", trim_and_fill):
        studies = _filled(studies)
    if contours and studies.measure.facts.null is None:
        title = studies.measure.facts.title
        raise MetaError(f"A {title} is not tested against no effect, so leave contours out.")
    imputed, table = is_imputed(studies.analysed), studies.studies
    observed = plotted(studies.analysed[~imputed], options) if imputed.any() else studies
    means = [observed.mean(), *([studies.mean()] if imputed.any() else [])]
    trend = None if trend is None else choose("trend", trend, plot_numbers.TRENDS)
    curve = None if trend is None else plot_numbers.funnel_trend(observed, trend)
    view = _Funnel(EffectAxis(studies.measure, symmetric=True), vertical)
    centre, deepest, level = means[-1]["effect"], 1.06 * table["se"].max(), options.get("level")
    deviation = (table["effect"] - centre).abs()
    outlying = np.abs(plot_numbers.standardized_deviations(studies, centre))
    points = points_of(studies, subgroup, labels, view.xy(table["effect"], table["se"]), outlying)
    spread = plot_numbers.margin(level, np.array([-deepest, 0, deepest]))
    reach = 1.08 * max(deviation.max(), spread[-1] * limits, 0.5 * deepest)
    ends = np.array([centre - reach, centre + reach])
    if contours:
        ends = np.array([min(ends[0], -0.1 * reach), max(ends[1], 0.1 * reach)])
    palette = Palette.of(color)

    ax = open_axes(ax)
    view.axis.apply(ax, "x" if vertical else "y")
    x, y = view.xy(ends, [deepest, 0] if vertical else [0, deepest])
    ax.set(xlim=tuple(x), ylim=tuple(y))
    keys = points.draw(ax, palette, imputed.tolist()) + _draw_means(ax, view, means, deepest)
    if limits:
        edge = view.line(
            ax, centre + spread, [deepest, 0, deepest], "limits", ls="--", lw=stroke(0.8)
        )
        keys.append((edge, f"{_format.level(level)} pseudo-confidence limits"))
    if trend is not None and curve is not None:
        line = view.line(
            ax, curve[1], curve[0], "trend", color=palette.accent, ls="-.", lw=stroke(1.6)
        )
        keys.append((line, _TREND_NAMES[trend]))
    if contours:
        keys += _draw_contours(ax, view, deepest, np.abs(ends).max())
    of = "" if studies.measure.facts.scale.is_identity else f" of {view.axis.analysis_name}"
    names = [view.axis.label, f"Standard error{of}"]
    return points.finish(ax, names[not vertical], names[vertical], title, keys)


def _filled(studies: Plotted) -> Plotted:
    """Imputed studies have no counts, so they are pooled by inverse variance."""
    options = studies.options
    options.refuse_unhonoured("trim_and_fill", ESTIMATION)
    filled = with_imputed_studies(studies.analysed, **options.given)
    if len(filled) == len(studies.studies):
        return studies
    return plotted(filled, options.replace(method="IV"), imputed="use")


def _draw_means(
    ax: "Axes", view: _Funnel, means: "list[pd.Series[float]]", deepest: float
) -> list[Key]:
    kinds = [("mean", "", "-")]
    if len(means) > 1:
        kinds = [("mean", ", observed", ":"), ("filled_mean", ", filled", "-")]
    keys: list[Key] = []
    for mean, (gid, detail, style) in zip(means, kinds, strict=True):
        line = view.line(ax, mean["effect"], [0, deepest], gid, ls=style)
        keys.append((line, mean_text(mean, detail) + view.axis.aside))
    return keys


def _draw_contours(ax: "Axes", view: _Funnel, deepest: float, widest: float) -> list[Key]:
    """Each band covers the one before it from its own inner edge outward."""
    keys: list[Key] = []
    for level, grey, name in _CONTOURS:
        inner = float(plot_numbers.margin(level, np.array(deepest)))
        far = max(widest, inner)
        effect = [0, inner, far, far, -far, -far, -inner]
        corners = view.xy(effect, deepest * np.array([0, 1, 1, 0, 0, 1, 1]))
        (band,) = ax.fill(*corners, facecolor=ink(grey), linewidth=0, gid="contour", zorder=0.4)
        keys.append((band, name))
    return keys
