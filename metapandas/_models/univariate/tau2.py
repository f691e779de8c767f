"""The estimators of τ², the variance of the true effects, with their standard errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from metapandas._models.univariate.likelihood import maximise
from metapandas._numerics.arrays import Floats, missing
from metapandas._numerics.blocks import Block, Fit, MeanFit, dot, total

_MOST_NEWTON_STEPS = 500


def moment_estimate(q: Floats, df: Floats, scale: Floats) -> Floats:
    """The τ² at which Q equals its expectation, df + scale·τ²."""
    return np.where(df > 0, np.maximum(0, (q - df) / scale), 0)


def dersimonian_laird(block: Block[Fit]) -> Floats:
    """Method of moments with fixed-effect weights (DerSimonian and Laird, 1986)."""
    fixed = block.fixed
    return moment_estimate(fixed.q(), block.df.astype(float), fixed.trace())


def hedges(block: Block[Fit]) -> Floats:
    """Method of moments with equal weights (Hedges, 1983)."""
    plain = block.unweighted()
    within = dot(block.finite_variance(), 1 - plain.leverage())
    return np.maximum(0, (plain.q() - within) / block.df)


def hunter_schmidt(block: Block[Fit]) -> Floats:
    """The weighted observed variance less the mean error variance (Hunter and Schmidt, 2004)."""
    fixed = block.fixed
    return moment_estimate(fixed.q(), block.k.astype(float), total(fixed.weight))


def sidik_jonkman(block: Block[Fit]) -> Floats:
    """One step from the plain variance of the effects (Sidik and Jonkman, 2005)."""
    crude = _crude_variance(block)
    return crude * block.fit(crude).q() / block.df


def paule_mandel(block: Block[Fit]) -> Floats:
    """The τ² at which the generalised Q equals its df (Paule and Mandel, 1982)."""
    return tau2_at_q(block, block.df.astype(float))


def tau2_at_q(block: Block[Fit], target: Floats) -> Floats:
    """The τ² at which Q falls to `target`, or 0 if Q is below it already.

    1/Q is concave and rising in τ², so Newton's method on it climbs to the root from 0 and never
    overshoots.
    """
    block = block.centred()
    tau2 = np.zeros(len(target))
    active = np.arange(len(target))
    for _ in range(_MOST_NEWTON_STEPS):
        fit = block.fit(tau2[active])
        q = fit.q()
        excess = q / target[active] - 1
        rising = (excess > 0) & (block.df > 0)
        tau2[active] += np.where(rising, excess * q / fit.q_decline(), 0)
        unfinished = np.flatnonzero(rising & (excess > 1e-10))
        if len(unfinished) == 0:
            return tau2
        if len(unfinished) < len(active):
            active, block = active[unfinished], block.take(unfinished)
    tau2[active] = np.nan
    return tau2


def _crude_variance(block: Block[Fit]) -> Floats:
    return MeanFit(block.effect, np.isfinite(block.variance).astype(float)).q() / block.k


def _sd_of_q(fit: Fit, block: Block[Fit], tau2: Floats) -> Floats:
    return np.sqrt(fit.variance_of_q(block.variance + tau2))


def _dersimonian_laird_se(block: Block[Fit], tau2: Floats) -> Floats:
    fixed = block.fixed
    return _sd_of_q(fixed, block, tau2) / fixed.trace()


def _hedges_se(block: Block[Fit], tau2: Floats) -> Floats:
    return _sd_of_q(block.unweighted(), block, tau2) / block.df


def _hunter_schmidt_se(block: Block[Fit], tau2: Floats) -> Floats:
    fixed = block.fixed
    return _sd_of_q(fixed, block, tau2) / total(fixed.weight)


def _sidik_jonkman_se(block: Block[Fit], tau2: Floats) -> Floats:
    crude = _crude_variance(block)
    return crude * _sd_of_q(block.fit(crude), block, tau2) / block.df


def _paule_mandel_se(block: Block[Fit], tau2: Floats) -> Floats:
    return np.sqrt(2 * block.k**2 / block.df) / total(block.fit(tau2).weight)


def _full_information_se(block: Block[Fit], tau2: Floats) -> Floats:
    return np.sqrt(2 / total(block.fit(tau2).weight ** 2))


def _restricted_information_se(block: Block[Fit], tau2: Floats) -> Floats:
    """√(2/tr(PP)): with unit variances, the variance of Q is 2 tr(PP)."""
    return 2 / np.sqrt(block.fit(tau2).variance_of_q(np.ones_like(block.variance)))


@dataclass(frozen=True)
class Estimator:
    name: str
    estimate: Callable[[Block[Fit]], Floats]
    standard_error: Callable[[Block[Fit], Floats], Floats]


ESTIMATORS = {
    "REML": Estimator(
        "restricted maximum likelihood",
        partial(maximise, restricted=True),
        _restricted_information_se,
    ),
    "DL": Estimator("DerSimonian-Laird", dersimonian_laird, _dersimonian_laird_se),
    "PM": Estimator("Paule-Mandel", paule_mandel, _paule_mandel_se),
    "ML": Estimator(
        "maximum likelihood", partial(maximise, restricted=False), _full_information_se
    ),
    "HE": Estimator("Hedges", hedges, _hedges_se),
    "HS": Estimator("Hunter-Schmidt", hunter_schmidt, _hunter_schmidt_se),
    "SJ": Estimator("Sidik-Jonkman", sidik_jonkman, _sidik_jonkman_se),
    # The estimating equation of Morris (1983) has the same root as that of Paule and Mandel.
    "EB": Estimator("empirical Bayes", paule_mandel, _paule_mandel_se),
}


def estimate_tau2(block: Block[Fit], estimator: str | float) -> Floats:
    """τ² of each analysis: the number given, else the estimate, which is 0 without any df."""
    if not isinstance(estimator, str):
        return np.full(len(block.k), float(estimator))
    return np.where(block.df > 0, ESTIMATORS[estimator].estimate(block), 0)


def tau2_standard_error(block: Block[Fit], estimator: str | float, tau2: Floats) -> Floats:
    if not isinstance(estimator, str):
        return missing(len(block.k))
    return np.where(block.df > 0, ESTIMATORS[estimator].standard_error(block, tau2), np.nan)
