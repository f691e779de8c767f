"""The formulas of tests, prediction intervals and indices that all models share."""

import numpy as np
from scipy import special

from metapandas._models.results import Estimate
from metapandas._models.settings import PredictionRule, TestName
from metapandas._numerics.arrays import Floats, missing
from metapandas._numerics.distributions import critical

EXACT_FIT = 'the effects fit exactly, so Knapp-Hartung has no SE: use test="knha_floor"'
_ROUNDING_NOISE = 1e-20


def df_of_test(residual_df: Floats, test: TestName) -> Floats:
    """The df of a random-effects test: missing for z, and where there are none to use."""
    if test == "z":
        return missing(residual_df.shape)
    return np.where(residual_df > 0, residual_df, np.nan)


def knapp_hartung_factor(q: Floats, residual_df: Floats, test: TestName) -> Floats:
    """What the test multiplies variances by, from Q under the random-effects weights.

    Missing after an exact fit, where a test would divide one rounding error by another.
    """
    if test in ("z", "t"):
        return np.ones_like(q)
    factor = np.where(residual_df > 0, q / residual_df, 1)
    if test == "knha_floor":
        return np.maximum(factor, 1)
    return np.where(factor > _ROUNDING_NOISE, factor, np.nan)


def prediction_margin(
    estimate: Estimate, tau2: Floats, residual_df: Floats, rule: PredictionRule
) -> Floats:
    """Half the width of a prediction interval (Higgins, Thompson and Spiegelhalter, 2009)."""
    df = {"k-2": residual_df - 1, "k-1": residual_df, "test": estimate.df}.get(rule, np.nan)
    multiplier = critical(estimate.settings.level, np.where(residual_df > 0, df, 0))
    return multiplier * np.sqrt(tau2 + estimate.variance)


def shares_beyond(threshold: Floats, mean: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """The percentages of N(mean, τ²) below and above a threshold."""
    with np.errstate(all="ignore"):
        z = np.where(threshold == mean, 0, (threshold - mean) / tau)
    return 100 * special.ndtr(z), 100 * special.ndtr(-z)


def i2_of_q(q: Floats, df: Floats) -> Floats:
    """I² = (Q - df)/Q, as a percentage of at least 0 (Higgins and Thompson, 2002)."""
    return np.where(df > 0, 100 * (1 - 1 / h2_of_q(q, df)), np.nan)


def h2_of_q(q: Floats, df: Floats) -> Floats:
    return np.where(df > 0, np.maximum(q / df, 1), np.nan)


def i2_of_tau2(tau2: Floats, typical_variance: Floats) -> Floats:
    return 100 * tau2 / (tau2 + typical_variance)


def explained_share(tau2_left: Floats, tau2_total: Floats) -> Floats:
    """R²: the percentage of the true variance that the moderators account for."""
    return np.where(tau2_total > 0, 100 * np.maximum(1 - tau2_left / tau2_total, 0), np.nan)
