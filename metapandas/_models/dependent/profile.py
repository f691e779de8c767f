"""Profile-likelihood limits of the variance components (Hardy and Thompson, 1996)."""

import numpy as np

from metapandas._models.dependent.climb import Peaks, climb, keep_highest
from metapandas._models.dependent.likelihood import Likelihood
from metapandas._models.dependent.parameters import Parameters
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.roots import Function, bracketed_roots

_MOST_EXPANSIONS = 12
_CHEAP = 5_000
"""Up to this many cells, the other parameters are also climbed from a second start."""


def profile_limits(
    likelihood: Likelihood, parameters: Parameters, phi: Floats, wanted: Bools, level: float
) -> Floats:
    """Both limits of each wanted variance, with the axes (side, analysis, variance).

    A limit is where the likelihood, maximised over all other parameters, has fallen by ½χ²₁. The
    root of twice that fall is nearly linear in x = log(variance + low), so it is solved in x.
    """
    side, analyses, variance = np.nonzero(np.stack([wanted, wanted]))
    profile = _Profile(likelihood, parameters.take(analyses).pinning(variance), analyses, phi)
    low, target = parameters.low[analyses, variance], normal_critical(level)
    near = np.log(parameters.variances(phi)[analyses, variance] + low)
    near_value, far_value = np.full((2, len(side)), -target)

    def excess(problems: Ints) -> Function:
        def at(x: Floats) -> Floats:
            value = np.where(x > np.log(low[problems]), np.exp(x) - low[problems], 0)
            return profile.signed_root(problems, np.maximum(value, 0)) - target

        return at

    far, step = (
        near.copy(),
        np.where(side == 0, -1.0, 1.0) * _first_step(likelihood, target)[analyses],
    )
    for _ in range(_MOST_EXPANSIONS):
        some = np.flatnonzero((far_value < 0) & ((side == 1) | (far > np.log(low))))
        if len(some) == 0:
            break
        near[some], near_value[some] = far[some], far_value[some]
        far[some] = np.maximum(far[some] + step[some], np.log(low[some]))
        far_value[some], step = excess(some)(far[some]), 2 * step
    limits = np.where(np.isnan(far_value), np.nan, np.where(side == 0, 0, np.inf))
    if len(some := np.flatnonzero(far_value >= 0)):
        ends, values = (near[some], far[some]), (near_value[some], far_value[some])
        found = bracketed_roots(lambda part: excess(some[part]), ends, values, 1e-6)
        limits[some] = np.exp(found) - low[some]
    every = missing((2, *wanted.shape))
    every[side, analyses, variance] = limits
    return every


def _first_step(likelihood: Likelihood, target: float) -> Floats:
    """Twice the least distance to a limit, which is that for k effects without sampling error."""
    return np.asarray(2 * target * np.sqrt(2 / likelihood.sample.k))


class _Profile:
    """Problems that each hold one variance of one analysis. Each climb starts from the last."""

    def __init__(
        self, likelihood: Likelihood, parameters: Parameters, analyses: Ints, phi: Floats
    ) -> None:
        self.likelihood, self.parameters, self.analyses = likelihood, parameters, analyses
        self.top, self.last = likelihood.at(phi).loglik_alone()[analyses], phi[analyses]
        self.total = parameters.variances(self.last).mean(axis=1, keepdims=True)

    def signed_root(self, problems: Ints, value: Floats) -> Floats:
        parameters, last = self.parameters.take(problems), self.last[problems]
        variances = np.where(parameters.pinned, value[:, None], parameters.variances(last))
        starts = [parameters.with_variances(last, variances)]
        if self.likelihood.cells <= _CHEAP and last.shape[1] > 1:
            even = np.where(parameters.pinned, variances, self.total[problems] + value[:, None])
            starts.append(parameters.start(even, np.zeros((len(last), parameters.correlations))))
        each = np.tile(np.arange(len(last)), len(starts))
        found = climb(
            self.likelihood, parameters.take(each), self.analyses[problems][each], np.vstack(starts)
        )
        best = Peaks(last, np.full(len(last), -np.inf), np.zeros(len(last), bool))
        keep_highest(best, each, found)
        self.last[problems] = best.phi
        fall = np.where(best.converged, self.top[problems] - best.loglik, np.nan)
        return np.asarray(np.sqrt(2 * np.maximum(fall, 0)))
