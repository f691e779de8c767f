"""The summary ROC plot of a diagnostic test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._arguments import flag
from metapandas._errors import choose, warn
from metapandas._options import Options
from metapandas._plots.drawing.canvas import Key, open_axes
from metapandas._plots.drawing.markers import SHAPES, relative_areas
from metapandas._plots.drawing.palette import Color, Palette, Rgb, ink, stroke
from metapandas._plots.drawing.plot_verb import plot_verb
from metapandas._plots.drawing.scatter import labelled_points
from metapandas._plots.drawing.wording import estimate_texts
from metapandas._verbs.accuracy.accuracy import AccuracyMethod, AccuracyOptions
from metapandas._verbs.accuracy.plotted import PARAMETERS, PlottedTests

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINES = {"curve": ("-", 1.5), "confidence": ("--", 1.1), "prediction": (":", 1.2)}
"""The dashes and the width of each."""


@plot_verb(uses={"level", "errors", "correction", "correct"}, before_effects=True)
def sroc(
    frame: pd.DataFrame,
    /,
    method: AccuracyMethod = "GLMM",
    *,
    compare: str | None = None,
    show_confidence: bool = True,
    show_prediction: bool = True,
    show_curve: bool = True,
    size: str = "n",
    zoom: bool = False,
    labels: bool | int | Sequence[str] = False,
    color: Color = None,
    title: str | None = None,
    ax: "Axes | Figure | None" = None,
    **keywords: Unpack[AccuracyOptions],
) -> "Axes":
    """Draw the studies of a diagnostic test in ROC space, with the summary of `accuracy`.

    Parameters
    ----------
    method : {"GLMM", "IV"}, default "GLMM"
        The binomial model or its normal approximation, as in `accuracy`.
    compare : str, optional
        A column that names each row's test. Each of up to 8 gets its own summary and marker.
    show_confidence : bool, default True
        Draw the confidence region of the summary point.
    show_prediction : bool, default True
        Draw the region in which the true accuracy of a new study is expected.
    show_curve : bool, default True
        Draw the summary curve, within the range of the studies on both axes. There is none where
        sensitivity or specificity does not vary between studies.
    size : {'n', 'equal'}, default 'n'
        What the area of a study's marker shows.
    zoom : bool, default False
        Show only the top left corner of ROC space, as far as there is something in it.
    labels : bool or int or list of str
        Name all the studies (True), this many of those farthest from the summary, or those listed.
    {canvas}
    {options}

    Returns
    -------
    Axes

    See Also
    --------
    accuracy : The summary, as a table.
    plot.forest : Each study's sensitivity and specificity, side by side.

    References
    ----------
    Rutter and Gatsonis (2001) for the curve; Harbord et al. (2007) for the regions.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> mp.load("rapid_tests").meta.plot.sroc(compare="test", ax=Figure()).get_ylabel()
    'Sensitivity'
    """
    shown = {
        "curve": flag("show_curve", show_curve),
        "confidence": flag("show_confidence", show_confidence),
        "prediction": flag("show_prediction", show_prediction),
    }
    zoom = flag("zoom", zoom)
    tests = PlottedTests.of(frame, method, compare, Options.parse(keywords))
    studies, summaries = tests.studies(), [tests.summary(name) for name in PARAMETERS]
    observed = np.array([tests.observed(name)["estimate"] for name in PARAMETERS])
    centres = np.array([summary["estimate"] for summary in summaries])
    outlying = np.hypot(*(observed - centres[:, tests.test_of_row.sort_index()]))
    areas = 0.25 * relative_areas(studies, choose("size", size, ("n", "equal")))
    xy = 1 - observed[1], observed[0]
    points = labelled_points(
        frame.iloc[studies.index], studies["label"], compare, labels, xy, outlying, areas
    )
    palette = Palette.of(color)
    if reasons := {why for summary in summaries for why in summary["status"]} - {"ok"}:
        warn(f"A summary point is not drawn: {'; '.join(sorted(reasons))}.")

    ax = open_axes(ax, (5.8, 6.6))
    groups = points.draw(ax, palette)
    lines: dict[str, dict[str, Any]] = {}
    keys: list[Key] = []
    if np.ptp(points.sizes) > 0:
        (dot,) = ax.plot([], [], "o", color=(ink() if compare else palette.main, 0.45))
        keys.append((dot, "Study (area: participants)"))
    for test, (name, _) in enumerate(points.groups):
        colour = palette.colour(test)
        own = _draw_summary(ax, [summary.iloc[test] for summary in summaries], name, test, colour)
        keys += own or groups[test : test + 1]
        lines |= _draw_lines(ax, tests, test, shown, colour)
    level = _format.level(tests.level)
    for kind, line in lines.items():
        (key,) = ax.plot([], [], color=ink() if compare else palette.main, **line)
        keys.append((key, "Summary curve" if kind == "curve" else f"{level} {kind} region"))
    side = min(1.1 * max(ax.dataLim.x1, 1 - ax.dataLim.y0, 0.05), 1) if zoom else 1
    ax.plot([0, 1], [0, 1], color=ink(0.25), linewidth=stroke(0.8), gid="null", zorder=1)
    ax.set(
        xlim=(-0.02 * side, 1.02 * side), ylim=(1 - 1.02 * side, 1 + 0.02 * side), aspect="equal"
    )
    return points.finish(ax, "1 − specificity", "Sensitivity", title, keys)


def _draw_summary(
    ax: "Axes", summary: "list[pd.Series[Any]]", name: str, test: int, colour: Rgb
) -> list[Key]:
    sensitivity, specificity = (row["estimate"] for row in summary)
    if np.isnan(sensitivity + specificity):
        return []
    (point,) = ax.plot(1 - specificity, sensitivity, SHAPES[test], gid="summary", zorder=6)
    point.set(color=colour, markeredgecolor=ink(), markersize=8, markeredgewidth=stroke(1.3))
    first, second = (" ".join(estimate_texts(row, 2, 1)) for row in summary)
    return [(point, f"Summary{name and ', '}{name}: sensitivity {first}; specificity {second}")]


def _draw_lines(
    ax: "Axes", tests: PlottedTests, test: int, shown: dict[str, bool], colour: Rgb
) -> dict[str, dict[str, Any]]:
    """The style of each line that was drawn."""
    drawn: dict[str, dict[str, Any]] = {}
    for kind, (dashes, width) in _LINES.items():
        along = (
            tests.curve(test)
            if kind == "curve"
            else tests.region(test, prediction=kind == "prediction")
        )
        if shown[kind] and along is not None:
            drawn[kind] = {"linestyle": dashes, "linewidth": stroke(width)}
            ax.plot(1 - along[1], along[0], color=colour, gid=kind, zorder=5, **drawn[kind])
    return drawn
