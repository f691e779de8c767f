"""The forest plot's axis: its ends, its ticks and its words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metapandas._arguments import number, numbers
from metapandas._errors import MetaError
from metapandas._numerics.arrays import Floats
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.ticks import decade_ticks, even_ticks
from metapandas._plots.drawing.wording import pair_of_names, plain
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import ForestTable, Row

_OVERHANG = 0.75
"""How far a long interval may stretch the axis, as a share of what must be shown."""

_LONGEST_OVERALL = 3
"""An overall diamond or bar is shown whole up to this multiple of what must be shown."""

_WORTH_CUTTING = 1.35
"""Nothing is cut unless showing it all would make the axis this many times as long."""

_LEAST_SIDE = 0.4
"""The shorter side of the null line, as a share of the longer, when both carry a label."""


@dataclass(frozen=True)
class Panel:
    """An axis, the words below it, and the rows whose marks stand on it."""

    axis: EffectAxis
    rows: Sequence[Row]
    limits: tuple[float, float]
    ticks: Sequence[float] | None
    label: str
    favours: tuple[str, str] | None
    reference: float
    """Where the dotted line goes."""

    def share(self, value: float) -> float:
        low, high, place = self.axis.forward([*self.limits, value])
        return float((place - low) / (high - low))

    @property
    def null_share(self) -> float:
        return self.share(self.axis.measure.facts.null or 0)


def panel_of(
    table: ForestTable,
    style: Style,
    favours: Sequence[str] | None = None,
    reference: float | None = None,
    xlim: Sequence[float] | None = None,
    xticks: Sequence[float] | None = None,
    xlabel: str | None = None,
) -> Panel:
    axis, sides = table.axis, _favours(table, favours, style.favours)
    centre = table.centre if style.shows_centre else np.nan
    if reference is not None:
        given = number("reference", reference, lambda _: True, "a number")
        centre = _on_axis("reference", given, axis)[0]
    ticks = None if xticks is None else list(_on_axis("xticks", xticks, axis))
    if xlim is None:
        low, high = _round_limits(table.rows, axis, [centre, *(ticks or [])], sides is not None)
    else:
        low, high = _given_limits(xlim, axis)
    if sides is not None and not low < (table.measure.facts.null or 0) < high:
        raise MetaError("favours labels the two sides of no effect, so xlim must include it.")
    ticks = None if ticks is None else [tick for tick in ticks if low <= tick <= high]
    label = axis.label if xlabel is None else plain(xlabel)
    return Panel(axis, table.rows, (low, high), ticks, label, sides, centre)


def _favours(
    table: ForestTable, favours: Sequence[str] | None, word: str
) -> tuple[str, str] | None:
    if favours is None:
        return None
    if table.measure.facts.null is None:
        title = table.measure.facts.title
        raise MetaError(f"A {title} compares no groups, so it favours neither. Leave favours out.")
    names = pair_of_names("favours", favours, '("treatment", "control")')
    left, right = (n if n.lower().startswith("favo") else f"{word} {n}" for n in names)
    return left, right


def _on_axis(option: str, values: object, axis: EffectAxis) -> Floats:
    given = numbers(option, values)
    if axis.scale == "log" and (given <= 0).any():
        raise MetaError(
            f"{option} is on the scale that people report, so for {axis.measure.name} it must be "
            f"above 0, as 0.5 and 2 are; not {values!r}."
        )
    return given


def _given_limits(xlim: Sequence[float], axis: EffectAxis) -> tuple[float, float]:
    ends = _on_axis("xlim", xlim, axis)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise MetaError(f"xlim takes the left end and a larger right end, not {xlim!r}.")
    return float(ends[0]), float(ends[1])


def _round_limits(
    rows: Sequence[Row], axis: EffectAxis, marks: Sequence[float], balanced: bool
) -> tuple[float, float]:
    """Round ends that hold every estimate and mark, but not the few longest intervals."""
    null = axis.measure.facts.null
    drawn = [row for row in rows if not np.isnan(row.low) and not row.minor]
    if not drawn:
        raise MetaError("There is nothing to plot: no row has an interval.")
    low, high = _range_of(drawn, axis, [*marks, null])
    if low == high:
        low, high = low - 1, high + 1
    if null is not None:
        centre = float(axis.forward(null))
        side = (_LEAST_SIDE if balanced else 0.05) * max(centre - low, high - centre)
        low, high = min(low, centre - side), max(high, centre + side)
    low, high = axis.inverse([low, high])
    return _rounded_outward(low, high, axis)


def _range_of(
    rows: Sequence[Row], axis: EffectAxis, marks: Sequence[float | None]
) -> tuple[float, float]:
    """In the axis's evenly spaced values."""
    ends = axis.forward([[row.low, row.high] for row in rows])
    typical = np.median(ends[[row.kind != "prediction" for row in rows]], axis=0)
    points = axis.forward(np.array([*(row.estimate for row in rows), *marks], float))
    needed = np.concatenate([points, typical])
    first, last = np.nanmin(needed), np.nanmax(needed)
    reach = _OVERHANG * (last - first)
    shown = (ends >= first - reach) & (ends <= last + reach)
    overall = np.array([row.bold for row in rows])
    overall[-1] |= rows[-1].kind == "prediction"
    shown[overall & (ends[:, 1] - ends[:, 0] < _LONGEST_OVERALL * (last - first))] = True
    if ends.max() - ends.min() < _WORTH_CUTTING * np.ptp([first, last, *ends[shown]]):
        shown[:] = True
    # Where an interval is cut, a margin keeps the outermost box clear of the arrow.
    margins = reach / 5 * ~shown.all(axis=0)
    return ends[shown].min(initial=first - margins[0]), ends[shown].max(initial=last + margins[1])


def _rounded_outward(low: float, high: float, axis: EffectAxis) -> tuple[float, float]:
    if axis.scale == "log" and high > 2.5 * low:
        steps = decade_ticks(low, high, [1, 2, 5] if high > 8 * low else [1, 1.5, 2, 3, 5, 7])
    else:
        steps = even_ticks(low, high, 8)
    least, most = axis.bounds
    below, above = steps[steps <= low], steps[steps >= high]
    low, high = below.max() if len(below) else low, above.min() if len(above) else high
    return float(max(low, least)), float(min(high, most))
