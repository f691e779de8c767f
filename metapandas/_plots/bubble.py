"""The bubble plot of a meta-regression."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._arguments import flag
from metapandas._errors import MetaError
from metapandas._numerics.arrays import Floats
from metapandas._options import REGRESSION, ModelOptions, Options
from metapandas._plots.drawing.canvas import Key, open_axes, size_in_points, style_font
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.markers import relative_areas
from metapandas._plots.drawing.palette import Color, Palette, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.scatter import points_of
from metapandas._plots.drawing.wording import MODEL_NAMES, plain
from metapandas._verbs.moderators.partial_fit import PartialFit, partial_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_MOST_LEVELS = 10
_FARTHEST = 1e130
"""A log axis overflows in its margin beyond this."""

_HALF_STEP = 0.38
"""Half the width of a level's band."""


@plot_verb(uses=REGRESSION - {"alternative", "null"} | {"prediction"})
def bubble(
    frame: pd.DataFrame,
    /,
    moderator: str,
    *,
    formula: str | None = None,
    at: Mapping[str, object] | None = None,
    show_confidence: bool = True,
    show_prediction: bool = True,
    xlabel: str | None = None,
    subgroup: str | None = None,
    labels: bool | int | Sequence[str] = False,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[ModelOptions],
) -> "Axes":
    """Draw the effects against a moderator, with the meta-regression and its bands.

    The area of a bubble is the study's weight in the regression. A GLMM has no weights, so its
    bubbles are equal.

    Parameters
    ----------
    moderator : str
        The column on the horizontal axis. A category gets a band for each of up to 10 levels.
    formula : str, optional
        The regression, as in `regress`; by default the moderator alone.
    at : dict, optional
        Where the formula's other moderators are held; by default a number at its mean and a
        category at its commonest value.
    show_confidence : bool, default True
        Draw the confidence band.
    show_prediction : bool, default True
        Draw the prediction band.
    xlabel : str, optional
        The label of the axis; by default the name of the moderator.
    {points}
    {canvas}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    regress : The coefficients of the regression.
    fit : The model, with its tests and predictions.

    References
    ----------
    Thompson and Higgins (2002).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> studies = mp.load("book_counts").meta.effects("OR")
    >>> studies.meta.plot.bubble("n1", ax=Figure()).get_ylabel()
    'Odds ratio (log scale)'
    """
    bands = flag("show_confidence", show_confidence), flag("show_prediction", show_prediction)
    fitted = partial_fit(frame, moderator, formula, at, Options.parse(keywords))
    if fitted.has_levels and len(fitted.along) > _MOST_LEVELS:
        raise MetaError(
            f"The {len(fitted.along)} levels of {fitted.name!r} could not be read along one axis. "
            f"Use ``df.meta.subgroups({fitted.name!r}).meta.plot.forest()``."
        )
    table, axis = fitted.studies.studies, EffectAxis(fitted.studies.measure)
    x, y = _places_of_studies(fitted), table["modelled"].clip(upper=_FARTHEST)
    outlying = fitted.residuals["standardized"].abs()
    areas = relative_areas(fitted.residuals, "weight")
    points = points_of(fitted.studies, subgroup, labels, (x, y), outlying, areas)
    palette = Palette.of(color)

    ax = open_axes(ax, (6.4, 5.2))
    axis.apply(ax, "y")
    keys = points.draw(ax, palette) + _draw_fit(ax, fitted, *bands)
    if (null := axis.measure.facts.null) is not None:
        ax.axhline(null, color=ink(0.5), linewidth=stroke(0.8), linestyle=":", gid="null")
    ax.margins(0.07)
    ax.autoscale()
    if fitted.has_levels:
        _name_levels(ax, [plain(level) for level in fitted.along])
    return points.finish(ax, xlabel or fitted.name, axis.label, title, keys)


def _places_of_studies(fitted: PartialFit) -> Floats:
    """The studies of a level are spread across its band, in the frame's order."""
    if not fitted.has_levels:
        return fitted.values.to_numpy(float)
    level = pd.Series(fitted.along.get_indexer(pd.Index(fitted.values.tolist())))
    rank, count = level.groupby(level).cumcount(), level.map(level.value_counts())
    return np.asarray(level + 1.6 * _HALF_STEP * ((rank + 0.5) / count - 0.5))


def _draw_fit(
    ax: "Axes", fitted: PartialFit, show_confidence: bool, show_prediction: bool
) -> list[Key]:
    x, curve, options = np.asarray(fitted.along), fitted.curve, fitted.studies.options
    curve = curve[["estimate", "ci_low", "ci_high", "pi_low", "pi_high"]].clip(upper=_FARTHEST)
    if fitted.has_levels:
        x = np.add.outer(np.arange(len(x)), [-_HALF_STEP, _HALF_STEP, np.nan]).ravel()
        curve = curve.iloc[np.repeat(np.arange(len(curve)), 3)]

    def line(name: str, style: str, width: float) -> "Line2D":
        return ax.plot(x, curve[name], color=ink(), ls=style, lw=stroke(width), gid=name, zorder=5)[
            0
        ]

    level = _format.level(options.get("level"))
    held = ", ".join(f"{name} = {plain(value)}" for name, value in fitted.held.items())
    model = MODEL_NAMES[options.model] + (held and f", at {held}")
    keys: list[Key] = [(line("estimate", "-", 1.4), model)]
    if show_confidence:
        band = ax.fill_between(x, curve["ci_low"], curve["ci_high"], color=ink(0.14), linewidth=0)
        band.set_gid("confidence")
        keys.append((band, f"{level} confidence band"))
    if show_prediction and curve["pi_low"].notna().any():
        line("pi_low", "--", 0.8)
        keys.append((line("pi_high", "--", 0.8), f"{level} prediction band"))
    return keys


def _name_levels(ax: "Axes", names: list[str]) -> None:
    font = style_font("xtick.labelsize")
    room = 0.9 * size_in_points(ax)[0] / len(names)
    slanted = max(font.width(word) for name in names for word in name.split() or [""]) > room
    labels = ["\n".join(font.wrap(name, 10 * font.size if slanted else room)) for name in names]
    ax.set_xticks(
        range(len(names)), labels, rotation=90 if slanted else 0, **font.style("".join(names))
    )
    ax.set_xlim(-0.5, len(names) - 0.5)
