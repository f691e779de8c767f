"""The ends of the forest plot's axis."""

from collections.abc import Sequence

import numpy as np

from metapandas._arguments import numbers
from metapandas._errors import MetaError
from metapandas._plots.effect_axis import EffectAxis
from metapandas._plots.forest.table import Row
from metapandas._plots.ticks import decade_ticks, even_ticks
from metapandas._verbs.pooling.plotted import Floats

_OVERHANG = 0.75
"""How far a long interval may stretch the axis, as a share of what must be shown."""

_LONGEST_OVERALL = 3
"""An overall diamond or bar is shown whole up to this multiple of what must be shown."""

_WORTH_CUTTING = 1.35
"""Nothing is cut unless showing it all would make the axis this many times as long."""

_LEAST_SIDE = 0.4
"""The shorter side of the null line, as a share of the longer, when both carry a label."""


def on_axis(option: str, values: object, axis: EffectAxis) -> Floats:
    given = numbers(option, values)
    if axis.scale == "log" and (given <= 0).any():
        raise MetaError(
            f"{option} is on the scale that people report, so for {axis.measure.name} it must be "
            f"above 0, as 0.5 and 2 are; not {values!r}."
        )
    return given


def given_limits(xlim: Sequence[float], axis: EffectAxis) -> tuple[float, float]:
    ends = on_axis("xlim", xlim, axis)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise MetaError(f"xlim takes the left end and a larger right end, not {xlim!r}.")
    return float(ends[0]), float(ends[1])


def round_limits(
    rows: Sequence[Row], axis: EffectAxis, marks: Sequence[float], balanced: bool
) -> tuple[float, float]:
    """Round ends that hold every estimate and mark, but not the few longest intervals."""
    null = axis.measure.facts.null
    low, high = _range_of([row for row in rows if not np.isnan(row.low)], axis, [*marks, null])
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
    least, most = axis.measure.facts.scale.bounds
    below, above = steps[steps <= low], steps[steps >= high]
    low, high = below.max() if len(below) else low, above.min() if len(above) else high
    return float(max(low, least)), float(min(high, most))
