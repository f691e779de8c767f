"""The intervals of τ² that invert a test: the Q-profile and the profile likelihood."""

from collections.abc import Callable

import numpy as np

from metapandas._models.settings import Settings
from metapandas._models.univariate.likelihood import Tau2Likelihood, local_maxima
from metapandas._models.univariate.tau2 import tau2_at_q
from metapandas._numerics.arrays import Floats, Ints
from metapandas._numerics.blocks import Block, Fit
from metapandas._numerics.distributions import chi2_exceeded, normal_critical
from metapandas._numerics.roots import Function, bracketed_roots

Limits = tuple[Floats, Floats]


def tau2_limits(block: Block[Fit], settings: Settings, by_likelihood: bool) -> Floats:
    """The lower limits above the upper ones; missing without residual df."""
    limits = (_profile_likelihood if by_likelihood else _q_profile)(block, settings)
    return np.where(block.df > 0, limits, np.nan)


def _q_profile(block: Block[Fit], settings: Settings) -> Limits:
    """The τ² at which Q meets each quantile of χ² (Viechtbauer, 2007)."""
    tail, df = (1 - settings.level) / 2, block.df.astype(float)
    return tau2_at_q(block, chi2_exceeded(tail, df)), tau2_at_q(block, chi2_exceeded(1 - tail, df))


def _profile_likelihood(block: Block[Fit], settings: Settings) -> Limits:
    """The extreme τ² that a likelihood-ratio test accepts (Hardy and Thompson, 1996).

    With two maxima the accepted values can form two pieces, so each limit is sought beyond the
    outermost maximum that is accepted.
    """
    likelihood = Tau2Likelihood.of(block, restricted=settings.tau2 != "ML")
    analysis, t = local_maxima(likelihood)
    heights = likelihood.take(analysis).value(t)
    best, first, last = (np.full(len(block.k), np.nan) for _ in range(3))
    np.fmax.at(best, analysis, heights)
    allowance = normal_critical(settings.level) ** 2 / 2
    accepted = heights > best[analysis] - allowance
    np.fmin.at(first, analysis[accepted], t[accepted])
    np.fmax.at(last, analysis[accepted], t[accepted])

    def shortfall(some: Ints) -> Function:
        part = likelihood.take(some)
        return lambda at: np.log1p(np.abs(best[some] - part.value(at))) - np.log1p(allowance)

    whole = shortfall(np.arange(len(best)))
    beyond = last + 1
    while (short := (whole(beyond) < 0) & (block.df > 0)).any():
        beyond[short] += beyond[short] - last[short]
    low = _crossing(shortfall, first, np.zeros_like(first))
    return likelihood.tau2(low), likelihood.tau2(_crossing(shortfall, last, beyond))


def _crossing(shortfall: Callable[[Ints], Function], inside: Floats, outside: Floats) -> Floats:
    """Where the shortfall turns positive, or `outside` if it never does."""
    whole = shortfall(np.arange(len(inside)))
    at_inside, at_outside = whole(inside), whole(outside)
    crosses = np.flatnonzero(at_outside > 0)
    limit = outside.copy()
    if len(crosses):
        limit[crosses] = bracketed_roots(
            lambda some: shortfall(crosses[some]),
            (inside[crosses], outside[crosses]),
            (at_inside[crosses], at_outside[crosses]),
            last_step=1e-11,
        )
    return limit
