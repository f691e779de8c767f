"""How much the effects vary: tests, τ², I² and H, each with its interval."""

import numpy as np

from metapandas._models.base import OUT_OF_RANGE
from metapandas._models.inference import h2_of_q
from metapandas._models.univariate.mean import PooledMean
from metapandas._models.univariate.tau2 import tau2_standard_error
from metapandas._models.univariate.tau2_interval import tau2_limits
from metapandas._numerics.arrays import Floats, Labels, status_of
from metapandas._numerics.distributions import chi2_p_value, normal_critical
from metapandas._numerics.layout import Layout, Results, map_layouts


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
    if settings.tau2_interval != "test-based":
        found["limits"] = tau2_limits(block, settings, settings.tau2_interval != "q-profile")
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
