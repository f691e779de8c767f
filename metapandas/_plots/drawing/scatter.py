"""The studies as points: a marker for each group, and names where they are asked for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from metapandas._arguments import number
from metapandas._errors import MetaError, suggestion
from metapandas._numerics.arrays import Floats
from metapandas._options import Options
from metapandas._plots.drawing.canvas import Key, finish
from metapandas._plots.drawing.markers import (
    SHAPES,
    group_positions,
    refuse_many_groups,
    subgroup_key,
)
from metapandas._plots.drawing.palette import Palette, ink, stroke
from metapandas._plots.drawing.point_names import name_points
from metapandas._plots.drawing.wording import plain
from metapandas._verbs.pooling.plotted import Plotted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

MOST_NAMES = 60
_USUAL_AREA, _LARGEST_AREA, _SMALLEST_AREA, _ALL_AREAS = 30, 500, 4, 5000
"""In square points."""

_MOST_AS_VECTORS = 5000


class _ByDefault(str):
    """A default that can be told from the same word when the user gives it."""


FIXED_BY_DEFAULT = _ByDefault("fixed")


def options_about_q(model: str | None, keywords: Mapping[str, object]) -> Options:
    """A plot about Q shows the fixed-effect model, unless `model` or `random` asks for another."""
    if model is None or model is FIXED_BY_DEFAULT:
        model = "fixed" if keywords.get("random") is None else "random"
    return Options.parse({**keywords, "model": model})


def points_of(
    studies: Plotted,
    subgroup: str | None,
    labels: object,
    xy: tuple[ArrayLike, ArrayLike],
    outlying: ArrayLike,
    areas: ArrayLike | None = None,
) -> Points:
    """Each array has a value per usable study. `areas` are shares of the largest."""
    names = studies.studies["label"]
    return labelled_points(studies.analysed, names, subgroup, labels, xy, outlying, areas)


def labelled_points(
    frame: pd.DataFrame,
    names: pd.Series[str],
    subgroup: str | None,
    labels: object,
    xy: tuple[ArrayLike, ArrayLike],
    outlying: ArrayLike,
    areas: ArrayLike | None = None,
) -> Points:
    """A point for each row of the frame."""
    crowding = min(1, (40 / len(names)) ** 0.5)
    sizes = np.full(len(names), _USUAL_AREA * max(crowding, 0.15))
    if areas is not None and np.ptp(np.asarray(areas)) > 0:
        largest = min(_LARGEST_AREA, _ALL_AREAS / np.asarray(areas).sum())
        sizes = np.maximum(np.asarray(areas) * largest, _SMALLEST_AREA)
    named = {i: plain(names.iloc[i]) for i in _named(labels, names, np.asarray(outlying, float))}
    return Points(np.array(xy, float).T, sizes, _groups(frame, subgroup), named)


def _groups(frame: pd.DataFrame, subgroup: str | None) -> list[tuple[str, list[int]]]:
    if subgroup is None:
        return [("", list(range(len(frame))))]
    name, key = subgroup_key(frame, subgroup)
    groups = [(level, rows) for _, level, rows in group_positions(key)]
    refuse_many_groups(len(groups), f"Merge some values of {name!r}, or leave subgroup out.")
    return groups


def _named(wanted: object, names: pd.Series[str], outlying: Floats) -> list[int]:
    """The positions of the studies to name, the most outlying first."""
    order = np.argsort(-outlying, kind="stable").tolist()
    if isinstance(wanted, bool | np.bool_) or wanted is None:
        chosen = order if wanted else []
    elif isinstance(wanted, str) or not isinstance(wanted, Iterable):
        what = "True, False, a number of studies or a list of their names"
        chosen = order[: int(number("labels", wanted, lambda n: n >= 0 and n % 1 == 0, what))]
    else:
        known, listed = [plain(name) for name in names], [plain(name) for name in wanted]
        for name in set(listed).difference(known):
            raise MetaError(f"labels: no study drawn is {name!r}.{suggestion(name, known)}")
        chosen = [position for position in order if known[position] in listed]
    if len(chosen) > MOST_NAMES:
        raise MetaError(
            f"The names of {len(chosen)} studies could not be read; the most is {MOST_NAMES}. "
            "Pass ``labels=10`` to name the most outlying ones, or a list of names."
        )
    return list(chosen)


@dataclass(frozen=True)
class Points:
    places: Floats
    sizes: Floats
    groups: list[tuple[str, list[int]]]
    names: dict[int, str]

    def draw(self, ax: Axes, palette: Palette, imputed: Sequence[bool] = ()) -> list[Key]:
        """Beside imputed studies, which are filled, the observed ones are open."""
        filled, keys = np.flatnonzero(imputed).tolist(), []
        groups = [(name, np.setdiff1d(rows, filled)) for name, rows in self.groups]
        groups = [(name, rows) for name, rows in groups if len(rows)]
        for group, (name, rows) in enumerate(groups):
            colour, shape = palette.colour(group), SHAPES[group]
            face = (colour, 0 if filled else 0.45)
            key = self._draw(ax, rows, "studies", shape, face, colour)
            if name or filled:
                keys.append((key, name or "Observed study"))
        if filled:
            key = self._draw(ax, filled, "imputed", "o", ink(), ink())
            keys.append((key, "Imputed study"))
        return list(keys)

    def _draw(
        self, ax: Axes, rows: ArrayLike, gid: str, shape: str, face: object, edge: object
    ) -> Line2D:
        from matplotlib.lines import Line2D

        x, y = self.places[np.asarray(rows)].T
        marks = ax.scatter(x, y, self.sizes[np.asarray(rows)], marker=shape, gid=gid, zorder=4)
        marks.set(facecolor=face, edgecolor=edge, linewidth=stroke(0.9), clip_on=False)
        marks.set(rasterized=len(self.places) > _MOST_AS_VECTORS, in_layout=False)
        key = Line2D([], [], linestyle="none", marker=shape)
        key.set(markerfacecolor=face, markeredgecolor=edge)
        return key

    def finish(
        self, ax: Axes, xlabel: str, ylabel: str, title: str | None, keys: Sequence[Key]
    ) -> Axes:
        """The names of the points come last, as they are fitted to the final size of the Axes."""
        finish(ax, xlabel, ylabel, title, keys)
        if self.names:
            name_points(ax, self.places, np.sqrt(self.sizes) / 2, self.names)
        return ax
