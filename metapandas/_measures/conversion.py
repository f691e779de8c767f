"""Converts among OR, d, g and r by the delta method (Borenstein et al., 2021, chapter 7)."""

from dataclasses import replace

import numpy as np

from metapandas._measures.counts import arm_size
from metapandas._measures.route import Effects, Values, is_matched
from metapandas._measures.standardized import small_sample_factor
from metapandas._numerics.arrays import Floats

FAMILY = {"OR": "OR", "d": "d", "g": "d", "r": "r", "r_raw": "r"}
"""The measures that convert, each with the measure that its raw data give first."""

CONVERSION_ROLES = ("n1", "n2", "nonevents1", "nonevents2", "n", "paired_r")
"""The roles that a conversion uses where a row has them."""

_LOGISTIC_SD = np.pi / np.sqrt(3)


def convert(effects: Effects, source: str, target: str, values: Values) -> Effects:
    if source == target:
        return effects
    n1, n2 = arm_size(values, "1"), arm_size(values, "2")
    imbalance = np.nan_to_num((n1 + n2) ** 2 / (n1 * n2), nan=4)
    df = _df(np.where(is_matched(values), np.nan, n1 + n2), values)
    factor = small_sample_factor(df, "borenstein")
    d, to_d = _to_d(effects.effect, source, imbalance, factor)
    effect, from_d = _from_d(d, target, imbalance, factor)
    problems = [
        *effects.problems,
        ((n1 <= 0) | (n2 <= 0), "a group has no subjects"),
        (~(df > 1) & ("g" in (source, target)), "g converts only with n1 and n2, or n"),
        ((np.abs(effects.effect) >= 1) & (source == "r_raw"), "r is not between -1 and 1"),
    ]
    variance = effects.variance * (to_d * from_d) ** 2
    return replace(effects, effect=effect, variance=variance, problems=problems)


def _df(both_groups: Floats, values: Values) -> Floats:
    """The degrees of freedom of J: from the groups, else the pairs, else the total size."""
    in_pairs = np.isfinite(values["paired_r"]) & np.isnan(values["r"])
    return np.where(np.isnan(both_groups), values["n"] - np.where(in_pairs, 1, 2), both_groups - 2)


def _to_d(y: Floats, measure: str, imbalance: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The effect as d, and the derivative of d with respect to the effect."""
    if measure == "r":
        return np.sqrt(imbalance) * np.sinh(y), np.sqrt(imbalance) * np.cosh(y)
    if measure == "r_raw":
        return y * np.sqrt(imbalance / (1 - y**2)), np.sqrt(imbalance / (1 - y**2) ** 3)
    slope = 1 / _per_d(measure, factor)
    return y * slope, slope


def _from_d(d: Floats, measure: str, imbalance: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """d as an effect of this measure, and the derivative of that with respect to d."""
    if measure == "r":
        return np.arcsinh(d / np.sqrt(imbalance)), 1 / np.sqrt(d**2 + imbalance)
    if measure == "r_raw":
        return d / np.sqrt(d**2 + imbalance), imbalance / (d**2 + imbalance) ** 1.5
    slope = _per_d(measure, factor)
    return d * slope, slope


def _per_d(measure: str, factor: Floats) -> Floats:
    return (
        factor if measure == "g" else np.full_like(factor, _LOGISTIC_SD if measure == "OR" else 1)
    )
