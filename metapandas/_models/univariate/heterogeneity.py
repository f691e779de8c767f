"""How much the effects vary: tests, τ², I² and H, each with its interval."""

from collections.abc import Callable

import numpy as np

from metapandas._models.base import OUT_OF_RANGE
from metapandas._models.inference import h2_of_q
from metapandas._models.settings import Settings
from metapandas._models.univariate.likelihood import Tau2Likelihood, local_maxima
from metapandas._models.univariate.mean import PooledMean
from metapandas._models.univariate.tau2 import tau2_at_q, tau2_standard_error
from metapandas._numerics.arrays import Floats, Ints, Labels, status_of
from metapandas._numerics.blocks import MeanBlock
from metapandas._numerics.distributions import chi2_exceeded, chi2_p_value, normal_critical
from metapandas._numerics.layout import Layout, Results, map_layouts
from metapandas._numerics.roots import Function, bracketed_roots

Limits = tuple[Floats, Floats]


def heterogeneity(fit: PooledMean) -> tuple[Results, Labels]:
    """The columns of the heterogeneity table, and each analysis's status."""
    with np.errstate(all="ignore"):
        values = _tests(fit) | _indices(fit)
    failed = ~np.isfinite(values["q"] + values["tau2"])
    problems = [(some & failed, reason) for some, reason in fit.fixed.status.failures()]
    alone = fit.studies.k == 1, "needs at least 2 studies"
    return values, status_of(len(failed), alone, *problems, (failed, OUT_OF_RANGE))


def _tests(fit: PooledMean) -> Results:
    plain, test, k = fit.inverse_variance, fit.homogeneity, fit.studies.k.astype(float)
    directional = plain.effect**2 / plain.variance
    nondirectional = directional + plain.q
    return {
        "q": test.q,
        "q_df": test.df,
        "q_p_value": test.p_value,
        "directional": directional,
        "directional_p_value": chi2_p_value(directional, np.ones_like(k)),
        "nondirectional": nondirectional,
        "nondirectional_p_value": chi2_p_value(nondirectional, k),
        "s2": fit.s2,
        "s": np.sqrt(fit.s2),
    }


def _indices(fit: PooledMean) -> Results:
    settings = fit.settings
    found = map_layouts(fit.studies.k, lambda layout: _tau2_uncertainty(fit, layout))
    h2 = _test_based_h2(fit.homogeneity.q, fit.homogeneity.df, settings.level)
    limits = found["limits"] if "limits" in found else fit.s2 * (h2[1:] - 1)
    tau2 = np.vstack([fit.tau2, limits])
    if settings.i2 == "tau2":
        h2 = 1 + tau2 / fit.s2
    rows = {
        "tau2": tau2,
        "tau": np.sqrt(tau2),
        "i2": 100 * (1 - 1 / h2),
        "h2": h2,
        "h": np.sqrt(h2),
    }
    columns = {"tau2_se": found["se"]}
    for name, (estimate, low, high) in rows.items():
        columns |= {name: estimate, f"{name}_low": low, f"{name}_high": high}
    return columns


def _tau2_uncertainty(fit: PooledMean, layout: Layout) -> Results:
    block, settings = fit.studies.block(layout), fit.settings
    found = {"se": tau2_standard_error(block, settings.tau2, layout.select(fit.tau2))}
    if settings.tau2_interval in _PROFILES:
        limits = _PROFILES[settings.tau2_interval](block, settings)
        found["limits"] = np.where(block.df > 0, limits, np.nan)
    return found


def _test_based_h2(q: Floats, df: Floats, level: float) -> Floats:
    """H² above its lower and its upper limit (Higgins and Thompson, 2002)."""
    se_of_log_h = np.where(
        q > df + 1,
        np.log(q / df) / (2 * (np.sqrt(2 * q) - np.sqrt(2 * df - 1))),
        np.sqrt((1 - 1 / (3 * (df - 1) ** 2)) / (2 * (df - 1))),
    )
    h2, factor = h2_of_q(q, df), np.exp(2 * normal_critical(level) * se_of_log_h)
    return np.array([h2, np.maximum(h2 / factor, 1), h2 * factor])


def _q_profile(block: MeanBlock, settings: Settings) -> Limits:
    """The τ² at which Q meets each quantile of χ² (Viechtbauer, 2007)."""
    tail, df = (1 - settings.level) / 2, block.df.astype(float)
    return tau2_at_q(block, chi2_exceeded(tail, df)), tau2_at_q(block, chi2_exceeded(1 - tail, df))


def _profile_likelihood(block: MeanBlock, settings: Settings) -> Limits:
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


_PROFILES = {"q-profile": _q_profile, "profile-likelihood": _profile_likelihood}
