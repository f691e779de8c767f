"""Tests that combine p-values, or directions alone.

Each study's evidence is held as a normal deviate, which stays exact where its p-value underflows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats, missing, ranges
from metapandas._numerics.distributions import chi2_p_value, log10_of, p_value
from metapandas._numerics.segments import Segments


class Combination(NamedTuple):
    statistic: Floats
    df: Floats
    p_value: Floats
    log10_p: Floats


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
    # With even df, the tail of χ² is a sum of k Poisson probabilities.
    count, half = ranges(0 * runs.k, runs.k), runs.broadcast(statistic / 2)
    terms = special.xlogy(count, half) - half - special.gammaln(count + 1)
    p, log_p = chi2_p_value(statistic, df), runs.reduce(np.logaddexp, terms, np.nan)
    return _stronger_side(statistic, df, p, log_p, len(sums))


def stouffer(runs: Segments, z: Floats, weight: Floats, alternative: str) -> Combination:
    """Σwz/√Σw², on the normal distribution (Stouffer et al., 1949; with weights, Lipták, 1958)."""
    statistic, df = runs.sum(weight * z) / np.sqrt(runs.sum(weight**2)), missing(len(runs))
    p = p_value(statistic, df, alternative)
    return Combination(statistic, df, p, log10_of(p, statistic, df, alternative))


def sign_test(runs: Segments, sign: Floats, alternative: str) -> Combination:
    """The exact binomial test of the signs, none of which may be 0."""
    counts = [runs.count(sign == side) for side in _sides(alternative)]
    count = np.max(counts, axis=0).astype(float)
    at_least = np.where(count > 0, special.betainc(np.fmax(count, 1), runs.k - count + 1, 0.5), 1)
    k, hits = runs.broadcast(runs.k), ranges(0 * runs.k + 1, runs.k)
    terms = -np.log(k + 1) - special.betaln(hits + 1, k - hits + 1) - k * np.log(2)
    log_p = runs.reduce(
        np.logaddexp, np.where(hits < runs.broadcast(count), -np.inf, terms), np.nan
    )
    return _stronger_side(count, missing(len(runs)), at_least, log_p, len(counts))


def _stronger_side(
    statistic: Floats, df: Floats, p: Floats, log_p: Floats, sides: int
) -> Combination:
    """`log_p` is used where the one-sided `p` underflows."""
    log_p = np.where(p > 1e-300, np.log(p), log_p) + np.log(sides)
    return Combination(statistic, df, np.minimum(sides * p, 1), np.minimum(log_p, 0) / np.log(10))


def _sides(alternative: str) -> list[int]:
    """A two-sided test takes the stronger side, and doubles its p-value."""
    return {"greater": [1], "less": [-1], "two-sided": [1, -1]}[alternative]
