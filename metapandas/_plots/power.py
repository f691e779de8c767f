"""Draws a frame of scenarios from `mp.power`."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import find_column
from metapandas._plots.drawing.canvas import Key, Target, finish, open_axes
from metapandas._plots.drawing.markers import DASHES, SHAPES, refuse_many_groups
from metapandas._plots.drawing.palette import Color, Palette
from metapandas._plots.drawing.wording import plain

# The label of an axis, and the name in a legend. Earlier inputs are likelier to go along the axis.
_NAMES = {
    "k": ("Number of studies", "k"),
    "effect": ("Effect (analysis scale)", "effect"),
    "n1": ("Size of group 1", "n1"),
    "n2": ("Size of group 2", "n2"),
    "target_power": ("Target power", "power"),
    "target_width": ("Target width of the interval", "width"),
    "i2": ("I² (%)", "I²"),
    "ratio": ("τ² over the sampling variance", "ratio"),
    "tau2": ("τ²", "τ²"),
    "variance": ("Sampling variance of a study", "variance"),
    "groups": ("Number of subgroups", "subgroups"),
    "k2": ("Studies in the second subgroup", "k2"),
    "null": ("Effect under the null hypothesis", "null"),
    "mean": ("Mean effect", "mean"),
    "alpha": ("Significance level", "α"),
    "level": ("Confidence level", "level"),
    "alternative": ("Alternative", "alternative"),
    "model": ("Model", "model"),
}
_RESULTS = {"power": "Power", "width": "Width of the interval", "subjects": "Number of subjects"}
_MOST_MARKERS = 12


def plot(
    frame: pd.DataFrame,
    x: str | None,
    y: str | None,
    title: str | None,
    ax: Target,
    color: Color = None,
) -> Axes:
    """What was solved for, against the input with the most values; a line for each of the rest."""
    solved = _solved(frame)
    inputs = _varying_inputs(frame, solved)
    y = solved if y is None else _numeric_column(frame, y, "y")
    if x is None:
        numeric = [name for name in inputs if frame[name].dtype.kind in "fi"]
        fallback = "k" if solved != "k" else f"target_{_goal(frame)}"
        x = max(numeric, key=lambda name: frame[name].nunique(), default=fallback)
    x = _numeric_column(frame, x, "x")
    names = _series_names(frame, inputs, x)
    series = list(frame.groupby(names, dropna=False)) if names else [((), frame)]
    way_out = f"Plot fewer values of {listing(names)} at a time, with frame.query."
    refuse_many_groups(len(series), way_out)
    palette = Palette.of(color)

    axes = open_axes(ax, (6.0, 4.6))
    keys: list[Key] = []
    for (values, rows), colour, shape, dash in zip(
        series, cycle(palette.colours), SHAPES, cycle(DASHES)
    ):
        rows = rows.sort_values(x)
        (line,) = axes.plot(rows[x], rows[y], color=colour, marker=shape, ls=dash, gid="scenarios")
        line.set(markevery=max(len(rows) // _MOST_MARKERS, 1), markersize=5, clip_on=False)
        keys.append((line, ", ".join(map(_setting, names, values))))
    _shape_axes(axes, frame, x, y)
    finish(axes, _label(frame, x), _label(frame, y), title, keys if names else [])
    return axes


def _goal(frame: pd.DataFrame) -> str:
    if isinstance(frame, pd.DataFrame) and len(frame):
        for goal in ("power", "width"):
            if {goal, f"target_{goal}", "k", "ratio"} <= set(frame.columns):
                return goal
    raise MetaError(
        "mp.power.plot draws the rows that mp.power.mean_effect, heterogeneity, subgroups or "
        "precision returned. Pass one or more of them, with all their columns."
    )


def _solved(frame: pd.DataFrame) -> str:
    """A solved effect or heterogeneity meets its target exactly; a whole count overshoots."""
    goal = _goal(frame)
    if frame[f"target_{goal}"].isna().any():
        return goal
    if goal == "width" or not np.allclose(frame["power"], frame["target_power"], 0, 1e-8):
        counts = ["k", *(["n1"] if "null" in frame.columns and frame["n1"].notna().all() else [])]
        return min(counts, key=lambda name: (_grid_size(frame, name), -frame[name].nunique()))
    return "effect" if "effect" in frame.columns else "i2"


def _grid_size(frame: pd.DataFrame, solved: str) -> int:
    """The true inputs make a full grid, and so the smallest."""
    return math.prod(frame[name].nunique() for name in _varying_inputs(frame, solved))


def _varying_inputs(frame: pd.DataFrame, solved: str) -> list[str]:
    """The fewest columns that tell the rows apart, in the order of `_NAMES`.

    What the user gave has fewer values than what follows from it, or else rounder ones.
    """
    results = {solved, {"i2": "ratio", "n1": "n2"}.get(solved)}
    candidates = [name for name in _NAMES if name in frame.columns and name not in results]
    chosen: list[str] = []
    for name in sorted(candidates, key=lambda n: (frame[n].nunique(), _is_ragged(frame, n))):
        if _combinations(frame, [*chosen, name]) > _combinations(frame, chosen):
            chosen.append(name)
    return [name for name in _NAMES if name in chosen]


def _series_names(frame: pd.DataFrame, inputs: list[str], x: str) -> list[str]:
    """The inputs still needed once `x` is known. It may follow from one, as subjects do."""
    names = [name for name in inputs if name != x]
    if x not in inputs:
        for name in sorted(names, key=lambda name: -frame[name].nunique()):
            rest = [other for other in names if other != name]
            if _combinations(frame, [*rest, x]) == _combinations(frame, [*names, x]):
                return rest
    return names


def _is_ragged(frame: pd.DataFrame, name: str) -> bool:
    cells = frame[name]
    return cells.dtype.kind == "f" and not np.allclose(cells, cells.round(4), 1e-12, 0, True)


def _combinations(frame: pd.DataFrame, names: list[str]) -> int:
    return len(frame[names].round(12).drop_duplicates()) if names else 1


def _numeric_column(frame: pd.DataFrame, name: str, option: str) -> str:
    found = str(find_column(frame, name, option))
    if frame[found].dtype.kind not in "fi" or frame[found].isna().all():
        raise MetaError(f"{option} must name a column of numbers, but {found!r} has none.")
    return found


def _setting(name: str, value: object) -> str:
    return f"{_NAMES[name][1]} = {plain(value)}" + "%" * (name == "i2")


def _label(frame: pd.DataFrame, name: str) -> str:
    if "groups" in frame.columns and name in ("k", "effect"):
        return "Studies per subgroup" if name == "k" else "Difference between subgroups"
    return _NAMES[name][0] if name in _NAMES else _RESULTS.get(name, name)


def _shape_axes(ax: Axes, frame: pd.DataFrame, x: str, y: str) -> None:
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if frame[name].dtype.kind == "i":
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if y == "power":
        ax.set_ylim(0, 1)
    elif (frame[y] > 0).all():
        ax.set_ylim(0, 1.08 * frame[y].max())
    ax.grid(axis="y", linewidth=0.5, alpha=0.5)
