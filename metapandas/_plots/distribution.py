"""The distribution of true effects."""

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._arguments import number
from metapandas._errors import MetaError, choose
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._plots.drawing.canvas import Key, finish, open_axes
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.palette import Color, Palette, Rgb, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.wording import decimals_for, rounded, short
from metapandas._verbs.pooling.plot_numbers import true_effect_curve
from metapandas._verbs.pooling.plotted import Plotted, plotted
from metapandas._verbs.pooling.true_effects import true_effects

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@plot_verb(uses=ESTIMATION | FAMILIES | {"test", "prediction", "level"})
def distribution(
    frame: pd.DataFrame,
    /,
    threshold: float | None = None,
    *,
    shade: str | None = None,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw the estimated distribution of true effects, shaded beyond a threshold.

    The curve is that of `true_effects`. The intervals below it also carry the uncertainty of
    the mean.

    Parameters
    ----------
    threshold : float, optional
        On the reporting scale; by default no effect, where the measure has such a value.
    shade : {'below', 'above'}, optional
        The side to shade; by default the side away from the mean.
    {canvas}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    true_effects : The share of true effects beyond a threshold.

    References
    ----------
    Borenstein et al. (2021), chapter 17.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("book_means").meta.effects("g").meta.plot.distribution(ax=Figure()).get_xlabel()
    "Hedges' g"
    """
    options = Options.parse(keywords)
    studies = plotted(frame, options)
    if options.model == "fixed":
        raise MetaError("The fixed-effect model has one true effect. Leave model out.")
    if len(studies.studies) < 2 and isinstance(options.get("tau2"), str):
        raise MetaError("One study cannot show how true effects vary. Add more, or set tau2.")
    mean, axis = studies.mean(), EffectAxis(studies.measure, symmetric=True)
    threshold = _threshold(studies, threshold)
    cut = float(studies.measure.to_analysis(threshold, studies.harmonic_n))
    side = "below" if cut <= mean["effect"] else "above"
    side = side if shade is None else choose("shade", shade, ("below", "above"))
    if shade is not None and np.isnan(threshold):
        raise MetaError(f"shade needs a threshold, as a {studies.measure.facts.title} has no null.")
    colour = Palette.of(color).main

    ax = open_axes(ax, (6.0, 4.2))
    axis.apply(ax, "x")
    keys = _draw_curve(ax, axis, mean, cut, side, colour)
    if not np.isnan(threshold):
        line = ax.axvline(
            float(axis.place(cut)), color=ink(0.6), lw=stroke(0.8), ls="--", gid="threshold"
        )
        if mean["tau"] == 0:
            keys.append((line, f"Threshold {short(threshold)}"))
        else:
            share = true_effects(studies.analysed, threshold, **options.given)[f"share_{side}"]
            keys[1] = (keys[1][0], f"{_share_text(share.iloc[0])} {side} {short(threshold)}")
    keys += _draw_intervals(ax, axis, mean, studies, colour)
    ax.autoscale(axis="x")
    ax.set(ylim=(-0.22, 1.05), yticks=[])
    ax.spines["left"].set_visible(False)
    finish(ax, axis.label, "", title, keys)
    return ax


def _threshold(studies: Plotted, given: float | None) -> float:
    facts = studies.measure.facts
    if given is None:
        return np.nan if facts.null is None else float(facts.null)
    low, high = facts.scale.bounds
    wanted = f"a {facts.title} as people report it, between {low:g} and {high:g}"
    return number("threshold", given, lambda value: low < value < high, wanted)


def _share_text(share: float) -> str:
    return "Under 1%" if share < 1 else "Over 99%" if share > 99 else f"{share:.0f}%"


def _draw_curve(
    ax: "Axes", axis: EffectAxis, mean: "pd.Series[Any]", cut: float, side: str, colour: Rgb
) -> list[Key]:
    """The keys of the curve, and of its shaded tail if it has one."""
    if mean["tau"] == 0:
        (spike,) = ax.plot(axis.place([mean["effect"]] * 2), [0, 1], color=colour, gid="curve")
        return [(spike, "True effects (τ² = 0: no spread was found)")]
    effects, density = true_effect_curve(mean["effect"], mean["tau"], cut)
    (curve,) = ax.plot(
        axis.place(effects), density, color=colour, linewidth=stroke(1.6), gid="curve"
    )
    if np.isnan(cut):
        return [(curve, "True effects")]
    beyond = effects <= cut if side == "below" else effects >= cut
    tail = ax.fill_between(axis.place(effects[beyond]), density[beyond], gid="shaded", linewidth=0)
    tail.set_facecolor((colour, 0.35))
    return [(curve, "True effects"), (tail, "")]


def _draw_intervals(
    ax: "Axes", axis: EffectAxis, mean: "pd.Series[Any]", studies: Plotted, colour: Rgb
) -> list[Key]:
    decimals, keys = decimals_for(mean["ci_high"] - mean["ci_low"]), []
    level = studies.options.get("level")
    names = {
        "ci": f"Mean {rounded(mean['estimate'], decimals)}, {_format.level(level)} CI",
        "pi": f"{_format.level(level)} prediction interval",
    }
    for kind, height, shade, width in (("ci", -0.07, ink(), 1.2), ("pi", -0.15, colour, 3)):
        reported = mean[[f"{kind}_low", f"{kind}_high"]].to_numpy(float)
        if np.isnan(reported).any():
            continue
        ends = axis.place(axis.measure.to_analysis(reported, studies.harmonic_n))
        (bar,) = ax.plot(
            ends, [height] * 2, color=shade, lw=stroke(width), solid_capstyle="butt", gid=kind
        )
        low, high = (rounded(end, decimals) for end in reported)
        keys.append((bar, f"{names[kind]} [{low}, {high}]{axis.aside}"))
    ax.plot(axis.place([mean["effect"]]), [-0.07], "D", color=ink(), markersize=4.5, gid="mean")
    return list(keys)
