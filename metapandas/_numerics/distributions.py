"""Tail areas and quantiles. Degrees of freedom of NaN stand for the normal distribution."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats

Alternative = Literal["two-sided", "greater", "less"]


def per_distinct(function: Callable[[Floats], Floats], df: Floats) -> Floats:
    """A costly function of df, computed once for each distinct value."""
    if df.size < 32:
        return function(df)
    if df.min() == df.max():
        return np.full(df.shape, function(df.ravel()[:1])[0])
    distinct = np.unique(df)
    return function(distinct)[np.searchsorted(distinct, df)]


def normal_critical(level: float) -> float:
    """The multiplier of a two-sided normal interval."""
    return float(-special.ndtri((1 - level) / 2))


def critical(level: float, df: Floats) -> Floats:
    """The multiplier of a two-sided t interval; missing where df is not positive."""
    if df.shape == (1,):
        return np.array([_one_critical(level, None if math.isnan(df[0]) else float(df[0]))])
    return _critical(level, df)


@lru_cache(maxsize=1024)
def _one_critical(level: float, df: float | None) -> float:
    """A quantile of t takes as long as a small analysis, and a loop asks for few distinct ones."""
    return float(_critical(level, np.array([df], float))[0])


def _critical(level: float, df: Floats) -> Floats:
    normal = np.isnan(df)
    if normal.all():
        return np.full(df.shape, normal_critical(level))
    t = per_distinct(lambda some: t_of_p(1 - level, some), df)
    return np.where(normal, normal_critical(level), t)


def t_of_p(p: Floats | float, df: Floats) -> Floats:
    """The positive t with this two-sided p-value.

    Older releases of scipy find it to about nine digits, so one Newton step follows.
    """
    df, tail = np.where(df > 0, df, np.nan), np.divide(p, 2)
    t = -special.stdtrit(df, tail)
    with np.errstate(all="ignore"):
        density = np.exp(-(df + 1) / 2 * np.log1p(t**2 / df) - special.betaln(df / 2, 0.5))
        step = (special.stdtr(df, -t) - tail) * np.sqrt(df) / density
    return np.where(np.abs(step) < 1e-6 * t, t + step, t)


def lower_tail(statistic: Floats, df: Floats) -> Floats:
    normal = np.isnan(df)
    if normal.all():
        return special.ndtr(statistic)
    return np.where(normal, special.ndtr(statistic), special.stdtr(df, statistic))


def p_value(statistic: Floats, df: Floats, alternative: str = "two-sided") -> Floats:
    """Always read from the small tail, so that 1e-300 does not become 0."""
    if alternative == "two-sided":
        return 2 * lower_tail(-np.abs(statistic), df)
    return lower_tail(-statistic if alternative == "greater" else statistic, df)


def log10_p_value(statistic: Floats, df: Floats, alternative: str = "two-sided") -> Floats:
    return log10_of(p_value(statistic, df, alternative), statistic, df, alternative)


def log10_of(p: Floats, statistic: Floats, df: Floats, alternative: str) -> Floats:
    """log₁₀ of a `p_value`, which stays finite where that underflows."""
    with np.errstate(all="ignore"):
        logs = np.log10(p)
        if (tiny := p < 1e-290).any():
            tail = _log_far_tail(np.abs(statistic[tiny]), df[tiny])
            logs[tiny] = tail / np.log(10) + np.log10(2 if alternative == "two-sided" else 1)
    return logs


def _log_far_tail(t: Floats, df: Floats) -> Floats:
    """The log of the area beyond a t of 30 or more.

    That is half an incomplete beta function, whose hypergeometric series in -df/t² has terms
    that shrink by about 1/t² each.
    """
    normal: Floats = special.log_ndtr(-t)
    if np.isnan(df).all():
        return normal
    half, ratio = df / 2, df / t / t
    series = term = np.ones_like(t)
    for j in range(8):
        term = -term * ratio * (j + 0.5) / (half + 1 + j)
        series = series + term
    log_x = -np.logaddexp(0, 2 * np.log(t) - np.log(df))
    log_front = half * log_x + np.log1p(ratio) / 2 - np.log(df) - special.betaln(half, 0.5)
    return np.where(np.isnan(df), normal, log_front + np.log(series))


def chi2_p_value(statistic: Floats, df: Floats) -> Floats:
    if df.size > 1000 and df.min() == df.max() and df.flat[0] in range(1, 40):
        return _chi2_tail_in_closed_form(statistic, int(df.flat[0]))
    return np.where(df > 0, special.chdtrc(df, statistic), np.nan)


def _chi2_tail_in_closed_form(statistic: Floats, df: int) -> Floats:
    """Several times as fast as the incomplete gamma (Abramowitz and Stegun, 1964, section 26.4)."""
    half, odd = np.minimum(statistic / 2, 1e4), df % 2
    series = np.zeros(half.shape)
    for j in range(df // 2, 0, -1):
        series = 1 + series * half / (j + odd / 2)
    with np.errstate(all="ignore"):
        if odd:
            series = series * np.sqrt(half) * (2 / np.sqrt(np.pi))
        tail = np.exp(np.log(series) - half) + (special.erfc(np.sqrt(half)) if odd else 0)
    return np.asarray(np.minimum(tail, 1))


def chi2_exceeded(probability: float, df: Floats) -> Floats:
    """The value that χ² exceeds with this probability."""
    return per_distinct(lambda some: np.asarray(special.chdtri(some, probability), float), df)
