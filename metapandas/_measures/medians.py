"""A mean and an SD from a median with its range, its quartiles or both.

The means are those of Luo et al. (2018), and the SDs those of Wan et al. (2014). Both take the
data to be normal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Bools, Floats


def _sd_from_range(n: Floats, low: Floats, high: Floats) -> Floats:
    return (high - low) / (2 * special.ndtri((n - 0.375) / (n + 0.25)))


def _sd_from_quartiles(n: Floats, lower: Floats, upper: Floats) -> Floats:
    return (upper - lower) / (2 * special.ndtri((0.75 * n - 0.125) / (n + 0.25)))


def from_range(n: Floats, low: Floats, median: Floats, high: Floats) -> tuple[Floats, Floats]:
    weight = 4 / (4 + n**0.75)
    return weight * (low + high) / 2 + (1 - weight) * median, _sd_from_range(n, low, high)


def from_quartiles(
    n: Floats, lower: Floats, median: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    weight = 0.7 + 0.39 / n
    return weight * (lower + upper) / 2 + (1 - weight) * median, _sd_from_quartiles(n, lower, upper)


def from_both(
    n: Floats, low: Floats, lower: Floats, median: Floats, upper: Floats, high: Floats
) -> tuple[Floats, Floats]:
    outer, inner = 2.2 / (2.2 + n**0.75), 0.7 - 0.72 / n**0.55
    mean = outer * (low + high) / 2 + inner * (lower + upper) / 2 + (1 - outer - inner) * median
    return mean, (_sd_from_range(n, low, high) + _sd_from_quartiles(n, lower, upper)) / 2


def is_skewed(
    n: Floats, low: Floats, lower: Floats, median: Floats, upper: Floats, high: Floats
) -> Bools:
    """Whether one side of the median is over twice as long as the other, and not by chance.

    A normal sample passes either limit in √n less than one time in twenty.
    """

    def beyond(left: Floats, right: Floats, by_chance: Floats) -> Bools:
        return np.abs(left + right - 2 * median) > (right - left) * np.maximum(by_chance, 1 / 3)

    return beyond(lower, upper, 2.65 / np.sqrt(n)) | beyond(low, high, 2 / np.sqrt(n))


@dataclass(frozen=True)
class Summary:
    """`points` are the roles, without their arm, from the smallest to the largest."""

    name: str
    points: tuple[str, ...]
    mean_and_sd: Callable[..., tuple[Floats, Floats]]


POINTS = ("min", "lower_quartile", "median", "upper_quartile", "max")
SUMMARIES = [
    Summary("medians, quartiles and ranges", POINTS, from_both),
    Summary("medians and quartiles", POINTS[1:4], from_quartiles),
    Summary("medians and ranges", POINTS[::2], from_range),
]
