"""Tests that combine p-values, or directions alone.

Each study's evidence is held as a normal deviate, which stays exact where its p-value underflows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats, missing
from metapandas._numerics.distributions import chi2_p_value, p_value
from metapandas._numerics.segments import Segments


class Combination(NamedTuple):
    statistic: Floats
    df: Floats
    p_value: Floats


def deviate_of_p(two_sided_p: Floats) -> Floats:
    """The positive z with this p-value."""
    z: Floats = special.ndtri_exp(np.log(two_sided_p) - np.log(2))
    return np.abs(z)


def deviate_of_t(t: Floats, df: Floats) -> Floats:
    """The z with the same tail area. Where df is missing, `t` is one already."""
    if np.isnan(df).all():
        return t
    tail = special.stdtr(df, -np.abs(t))
    # Where the tail underflows, its leading term is within 0.1% of it.
    leading = -df / 2 * np.log1p(t**2 / df) + np.log1p(df / t**2) / 2
    leading -= np.log(df) + special.betaln(df / 2, 0.5)
    log_tail = np.where(tail > 1e-300, np.log(tail), leading)
    return np.where(np.isnan(df), t, -np.sign(t) * special.ndtri_exp(log_tail))


def fisher(runs: Segments, z: Floats, alternative: str) -> Combination:
    """-2 Σ ln p, on χ² with 2k df (Fisher, 1932)."""
    sums = [-2 * runs.sum(special.log_ndtr(-side * z)) for side in _sides(alternative)]
    statistic, df = np.max(sums, axis=0), 2 * runs.k.astype(np.float64)
    return Combination(statistic, df, np.minimum(len(sums) * chi2_p_value(statistic, df), 1))


def stouffer(runs: Segments, z: Floats, alternative: str) -> Combination:
    """Σz/√k, on the normal distribution (Stouffer et al., 1949)."""
    statistic, df = runs.sum(z) / np.sqrt(runs.k), missing(len(runs))
    return Combination(statistic, df, p_value(statistic, df, alternative))


def sign_test(runs: Segments, sign: Floats, alternative: str) -> Combination:
    """The exact binomial test of the signs, none of which may be 0."""
    counts = [runs.count(sign == side) for side in _sides(alternative)]
    count = np.max(counts, axis=0).astype(float)
    at_least = np.where(count > 0, special.betainc(np.fmax(count, 1), runs.k - count + 1, 0.5), 1)
    return Combination(count, missing(len(runs)), np.minimum(len(counts) * at_least, 1))


def _sides(alternative: str) -> list[int]:
    """A two-sided test takes the stronger side, and doubles its p-value."""
    return {"greater": [1], "less": [-1], "two-sided": [1, -1]}[alternative]
