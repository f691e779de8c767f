"""Round ticks whose labels fit, on a linear, log, logit or Fisher's z axis."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Locator, MaxNLocator, NullLocator

from metapandas._numerics.arrays import Floats
from metapandas._plots.drawing.canvas import size_in_points, style_font
from metapandas._plots.drawing.text import Font
from metapandas._plots.drawing.wording import short

_WIDEST_GAP = 0.31
"""Ticks are made denser until no stretch without one is longer than this share of the axis."""


def tick_text(value: float, _position: float | None = None) -> str:
    return short(float(f"{value:.12g}"), 12)


def even_ticks(low: float, high: float, bins: int) -> Floats:
    """Multiples of a round step, from the last at or below `low` to the first beyond `high`."""
    ticks = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
    return np.where(np.abs(ticks) < 1e-9 * (high - low), 0, ticks)


def decade_ticks(low: float, high: float, leads: Sequence[float], stride: int = 1) -> Floats:
    first, last = np.floor(np.log10(low) / stride), np.ceil(np.log10(high) / stride)
    powers = np.clip(stride * np.arange(first, last + 1), -300, 300)
    return np.array([float(f"{lead}e{power:.0f}") for power in powers for lead in leads])


def _candidates(scale: str, low: float, high: float) -> Iterator[Floats]:
    """Sets of ticks, the rounder first."""
    if scale == "log":
        strides = (100, 50, 20, 10, 5, 3, 2, 1)
        yield from (decade_ticks(low, high, [1], stride) for stride in strides)
        yield decade_ticks(low, high, [1, 2, 5])
        yield decade_ticks(low, high, [1, 1.5, 2, 3, 5, 7])
    if scale in ("logit", "Fisher's z"):
        for leads, stride in (([1], 3), ([1], 2), ([1], 1), ([1, 2, 5], 1)):
            tail = decade_ticks(1e-12, 0.1, leads, stride)
            tail = tail[tail < 0.5]
            upper = np.array([0.5, *(1 - tail)])
            yield np.unique([*tail, *upper] if scale == "logit" else [*-upper, 0, *upper])
    yield from (even_ticks(low, high, bins) for bins in (2, 3, 4, 5, 6, 8, 10))


def round_ticks(
    scale: str,
    limits: tuple[float, float],
    share: Callable[[Floats], Floats],
    room: Callable[[str], float],
) -> Floats:
    """`share` places values from 0 to 1 along the axis, and `room` is the share a label takes."""
    low, high = limits
    best, least = np.array([]), np.inf
    for ticks in _candidates(scale, low, high):
        ticks = ticks[(ticks >= low - 1e-9 * abs(low)) & (ticks <= high + 1e-9 * abs(high))]
        if not 0 < len(ticks) <= 12:
            continue
        places = share(ticks)
        halves = np.array([room(tick_text(tick)) / 2 for tick in ticks])
        gap = np.diff([0, *places, 1]).max()
        if (np.diff(places) >= halves[1:] + halves[:-1]).all() and gap < 0.8 * least:
            best, least = ticks, gap
        if least <= _WIDEST_GAP:
            break
    return best


class RoundLocator(Locator):
    """Chooses afresh whenever the limits or the size change."""

    def __init__(self, scale: str, font: Font | None = None) -> None:
        self.scale, self.font = scale, font or style_font("xtick.labelsize")
        self._chosen: dict[tuple[float, float, int], Floats] = {}

    def __call__(self) -> Any:
        axis = self.axis
        assert isinstance(axis, Axis)
        low, high = sorted(axis.get_view_interval())
        length = max(int(size_in_points(axis.axes)[axis is not axis.axes.xaxis]), 1)
        # One layout of a figure asks about a hundred times.
        if (low, high, length) not in self._chosen:
            self._chosen = {(low, high, length): self._choose(axis, low, high, length)}
        return self._chosen[low, high, length]

    def _choose(self, axis: Axis, low: float, high: float, length: float) -> Floats:
        forward, across, em = (
            axis.get_transform().transform,
            axis is axis.axes.xaxis,
            self.font.size,
        )
        start, end = forward(np.array([low, high]))
        return round_ticks(
            self.scale,
            (low, high),
            lambda values: (forward(values) - start) / (end - start),
            lambda text: (self.font.width(text) + em / 2 if across else 1.6 * em) / length,
        )


def use_round_ticks(axis: Axis, scale: str = "identity", font: Font | None = None) -> None:
    axis.set_major_locator(RoundLocator(scale, font))
    axis.set_major_formatter(tick_text)
    axis.set_minor_locator(NullLocator())
    axis.set_remove_overlapping_locs(False)
