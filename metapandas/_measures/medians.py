"""A mean and an SD from a median with its range, its quartiles or both.

The means are those of Luo et al. (2018), and the SDs those of Wan et al. (2014) or of
Shi et al. (2020). All take the data to be normal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from metapandas._measures.route import Conventions
from metapandas._numerics.arrays import Bools, Floats


def _sd_from_range(n: Floats, low: Floats, high: Floats) -> Floats:
    return (high - low) / (2 * special.ndtri((n - 0.375) / (n + 0.25)))


def _sd_from_quartiles(n: Floats, lower: Floats, upper: Floats) -> Floats:
    return (upper - lower) / (2 * special.ndtri((0.75 * n - 0.125) / (n + 0.25)))


def from_range(n: Floats, points: Sequence[Floats], _: Conventions) -> tuple[Floats, Floats]:
    low, median, high = points
    weight = 4 / (4 + n**0.75)
    return weight * (low + high) / 2 + (1 - weight) * median, _sd_from_range(n, low, high)


def from_quartiles(n: Floats, points: Sequence[Floats], _: Conventions) -> tuple[Floats, Floats]:
    lower, median, upper = points
    weight = 0.7 + 0.39 / n
    return weight * (lower + upper) / 2 + (1 - weight) * median, _sd_from_quartiles(n, lower, upper)


def from_both(n: Floats, points: Sequence[Floats], chosen: Conventions) -> tuple[Floats, Floats]:
    """Wan's SD is the plain mean of two estimates. Shi's trusts the range less as n grows."""
    low, lower, median, upper, high = points
    outer, inner = 2.2 / (2.2 + n**0.75), 0.7 - 0.72 / n**0.55
    mean = outer * (low + high) / 2 + inner * (lower + upper) / 2 + (1 - outer - inner) * median
    weight = 1 / (1 + 0.07 * n**0.6) if chosen.five_number_sd == "shi" else 0.5
    sd = weight * _sd_from_range(n, low, high) + (1 - weight) * _sd_from_quartiles(n, lower, upper)
    return mean, sd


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

    spread: str
    """How the name of its route goes on, after "medians" or "means"."""
    points: tuple[str, ...]
    mean_and_sd: Callable[[Floats, Sequence[Floats], Conventions], tuple[Floats, Floats]]


POINTS = ("min", "lower_quartile", "median", "upper_quartile", "max")
SUMMARIES = [
    Summary(", quartiles and ranges", POINTS, from_both),
    Summary(" and quartiles", POINTS[1:4], from_quartiles),
    Summary(" and ranges", POINTS[::2], from_range),
]
