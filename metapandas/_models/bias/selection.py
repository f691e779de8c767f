"""The selection model with one step, at one-sided p = 0.025 (Vevea and Hedges, 1995).

A study that is not significant is published ω times as often as one that is. For a given τ², the
model is an exponential family in the mean and log ω. Its log-likelihood is then concave, and
Newton's method finds the only maximum. What remains is a search along τ².
"""

import numpy as np
from scipy import special

from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import too_few
from metapandas._models.subsets import in_blocks, leading
from metapandas._numerics.arrays import Floats, Ints, Problem, missing
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.newton import Derivatives, covariance_factor, maximise
from metapandas._numerics.profile import global_maximum

_STEP = normal_critical(0.95)
_PIECE = 8000
"""So many studies' intermediate values fit the cache."""


def select(
    studies: Batch, direction: Floats, tau2: float | str
) -> tuple[Floats, Floats, list[Problem]]:
    """The mean of all studies, published or not, and its variance. A named `tau2` means ML.

    `direction` is ±1: the sign of the effects that count as significant.
    """
    studies = Batch(studies.k, studies.broadcast(direction) * studies.effect, studies.variance)
    significant = studies.count(studies.effect >= _STEP * np.sqrt(studies.variance))
    one_sided = (significant == 0) | (significant == studies.k)
    problems = [too_few(studies.k), (one_sided, "needs both significant and other studies")]
    possible = np.flatnonzero(~(problems[0][0] | one_sided))
    effect, variance = missing((2, len(studies)))
    effect[possible], variance[possible] = np.hstack(
        [_mean(some, tau2) for some, _ in in_blocks(leading(studies, possible))]
    )
    problems.append((~(variance > 0), "the likelihood has no clear maximum"))
    return direction * effect, variance, problems


def _mean(studies: Batch, tau2: float | str) -> Floats:
    """The mean, and its variance from the observed information."""
    unit = np.sqrt(studies.sum(studies.variance + studies.effect**2) / studies.k)
    units, tau = studies.broadcast(unit), None if isinstance(tau2, str) else np.sqrt(tau2) / unit
    studies = Batch(studies.k, studies.effect / units, studies.variance / units**2)

    def objective(analyses: Ints, theta: Floats) -> Derivatives:
        return _log_likelihood(leading(studies, analyses), theta)

    start = np.zeros((len(studies), 3))
    start[:, 2] = 0 if tau is None else tau
    weight = 1 / (studies.variance + studies.broadcast(start[:, 2]) ** 2)
    start[:, 0] = studies.mean(studies.effect, weight)
    best = maximise(objective, start, free=2)
    if tau is None:
        least = studies.reduce(np.minimum, studies.variance, 0)
        reach = 3 * np.sqrt(studies.reduce(np.maximum, studies.variance + studies.effect**2, 0))
        best = global_maximum(objective, best, least, reach, 10 * reach)
    held = np.outer((best.theta[:, 2] == 0) | (tau is not None), [False, False, True])
    factor = covariance_factor(objective(np.arange(len(studies)), best.theta), held)
    variance = np.where(best.converged, (factor[:, 0] ** 2).sum(axis=1), np.nan)
    return np.array([unit * best.theta[:, 0], unit**2 * variance])


def _log_likelihood(studies: Batch, theta: Floats) -> Derivatives:
    """The log-likelihood and its derivatives in the columns of `theta`: the mean, log ω and τ."""
    inputs = np.vstack([studies.effect, studies.variance, studies.broadcast(theta.T)])
    terms = np.empty((10, inputs.shape[1]))
    for some in (slice(first, first + _PIECE) for first in range(0, inputs.shape[1], _PIECE)):
        terms[:, some] = _terms(*inputs[:, some])
    value, *sums = studies.sum(terms)
    return Derivatives.of(value, sums[:3], [sums[3:4], sums[4:6], sums[6:]])


def _terms(
    effect: Floats, variance: Floats, mean: Floats, log_omega: Floats, tau: Floats
) -> list[Floats]:
    """Each study's log-likelihood, its gradient, and the lower triangle of its Hessian."""
    sd, step = np.sqrt(variance + tau**2), _STEP * np.sqrt(variance)
    r, z = (effect - mean) / sd, (step - mean) / sd
    log_below, log_above = log_omega + special.log_ndtr(z), special.log_ndtr(-z)
    log_published = np.logaddexp(log_below, log_above)
    # The chances that a published study lies below and above the step.
    below, above = np.exp(log_below - log_published), np.exp(log_above - log_published)
    log_density = -(z**2 + np.log(2 * np.pi)) / 2 - log_published
    raised, plain = np.exp(log_omega + log_density), np.exp(log_density)
    # The derivatives in z: the first and second of `log_published`, and the first of `below`.
    slope, below_slope = raised - plain, raised * above + plain * below
    curvature = -slope * (z + slope)
    in_tau2, turn, rate = (r**2 - 1 + slope * z) / sd**2, slope + curvature * z, tau / sd**2
    return [
        log_omega * (effect < step) - np.log(sd) - r**2 / 2 - log_published,
        *[(r + slope) / sd, np.where(effect < step, above, -below), tau * in_tau2],
        -(1 + curvature) / sd**2,
        *[below_slope / sd, -below * above],
        *[-rate * (2 * r + turn) / sd, rate * below_slope * z],
        in_tau2 - rate**2 * (4 * r**2 - 2 + 2 * slope * z + turn * z),
    ]
