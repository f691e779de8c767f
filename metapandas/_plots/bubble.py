"""The bubble plot of a meta-regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metapandas._arguments import flag
from metapandas._errors import MetaError
from metapandas._options import Options
from metapandas._plots.canvas import Key, axes_in, finish, ink, size_in_points, style_font
from metapandas._plots.effect_axis import EffectAxis
from metapandas._plots.scatter import Scatter
from metapandas._plots.ticks import use_round_ticks
from metapandas._plots.wording import MODEL_NAMES, percent, plain
from metapandas._verbs.moderators.partial_fit import PartialFit, Wanted, partial_fit
from metapandas._verbs.pooling.plotted import Floats

_MOST_LEVELS = 10
_FARTHEST = 1e130
"""A log axis overflows in its margin beyond this."""

_HALF_STEP = 0.38
"""Half the width of a level's band."""


@dataclass(frozen=True)
class Look:
    show_confidence: bool
    show_prediction: bool
    xlabel: str | None

    def __post_init__(self) -> None:
        flag("show_confidence", self.show_confidence)
        flag("show_prediction", self.show_prediction)


def bubble(
    frame: pd.DataFrame, wanted: Wanted, look: Look, scatter: Scatter, options: Options
) -> Axes:
    fitted = partial_fit(frame, wanted, options)
    if fitted.has_levels and len(fitted.along) > _MOST_LEVELS:
        raise MetaError(
            f"The {len(fitted.along)} levels of {fitted.name!r} could not be read along one axis. "
            f"Use df.meta.subgroups({fitted.name!r}).meta.plot.forest()."
        )
    table, axis = fitted.studies.studies, EffectAxis(fitted.studies.measure)
    x, y = _places_of_studies(fitted), axis.place(table["effect"], table["variance"])
    outlying = fitted.residuals["standardized"].abs()
    areas = fitted.residuals["weight"] / fitted.residuals["weight"].max()
    points = scatter.points(fitted.studies, x, y, outlying, areas)

    ax = axes_in(scatter.target, (6.4, 5.2))
    axis.apply(ax, "y")
    keys = points.draw(ax) + _draw_fit(ax, fitted, look)
    if (null := axis.measure.facts.null) is not None:
        ax.axhline(null, color=ink(0.5), linewidth=0.8, linestyle=":", gid="null")
    ax.margins(0.07)
    ax.autoscale()
    if fitted.has_levels:
        _name_levels(ax, [plain(level) for level in fitted.along])
    else:
        use_round_ticks(ax.xaxis)
    finish(ax, look.xlabel or fitted.name, axis.label, scatter.title, keys)
    points.name(ax)
    return ax


def _places_of_studies(fitted: PartialFit) -> Floats:
    """The studies of a level are spread across its band, in the frame's order."""
    if not fitted.has_levels:
        return fitted.values.to_numpy(float)
    level = pd.Series(fitted.along.get_indexer(pd.Index(fitted.values.tolist())))
    rank, count = level.groupby(level).cumcount(), level.map(level.value_counts())
    return np.asarray(level + 1.6 * _HALF_STEP * ((rank + 0.5) / count - 0.5))


def _draw_fit(ax: Axes, fitted: PartialFit, look: Look) -> list[Key]:
    x, curve, options = np.asarray(fitted.along), fitted.curve, fitted.studies.options
    curve = curve[["estimate", "ci_low", "ci_high", "pi_low", "pi_high"]].clip(upper=_FARTHEST)
    if fitted.has_levels:
        x = np.add.outer(np.arange(len(x)), [-_HALF_STEP, _HALF_STEP, np.nan]).ravel()
        curve = curve.iloc[np.repeat(np.arange(len(curve)), 3)]

    def line(name: str, style: str, width: float) -> Line2D:
        return ax.plot(x, curve[name], color=ink(), ls=style, lw=width, gid=name, zorder=5)[0]

    level = percent(options.get("level"))
    keys: list[Key] = [(line("estimate", "-", 1.4), MODEL_NAMES[options.model] + _held(fitted))]
    if look.show_confidence:
        band = ax.fill_between(x, curve["ci_low"], curve["ci_high"], color=ink(0.14), linewidth=0)
        band.set_gid("confidence")
        keys.append((band, f"{level} confidence band"))
    if look.show_prediction and curve["pi_low"].notna().any():
        line("pi_low", "--", 0.8)
        keys.append((line("pi_high", "--", 0.8), f"{level} prediction band"))
    return keys


def _held(fitted: PartialFit) -> str:
    values = [f"{name} = {plain(value)}" for name, value in fitted.held.items()]
    return f", at {', '.join(values)}" if values else ""


def _name_levels(ax: Axes, names: list[str]) -> None:
    font = style_font("xtick.labelsize")
    room = 0.9 * size_in_points(ax)[0] / len(names)
    slanted = max(font.width(word) for name in names for word in name.split() or [""]) > room
    labels = ["\n".join(font.wrap(name, 10 * font.size if slanted else room)) for name in names]
    ax.set_xticks(
        range(len(names)), labels, rotation=90 if slanted else 0, **font.style("".join(names))
    )
    ax.set_xlim(-0.5, len(names) - 0.5)
