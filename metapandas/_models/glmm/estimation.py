"""Maximum likelihood for the coefficients and τ of many analyses, on an orthogonal design.

Integration keeps a likelihood log-concave (Prékopa, 1973), so for a given τ the coefficients have
one maximum. τ is the last parameter.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from metapandas._models.glmm.counts import Counts
from metapandas._numerics.arrays import Bools, Floats, Ints, ranges
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.newton import Derivatives, Maximum, maximise
from metapandas._numerics.normal_integrals import PRECISE, ROUGH
from metapandas._numerics.profile import global_maximum
from metapandas._numerics.roots import bracketed_roots
from metapandas._numerics.segments import Segments

_MOST_TAU = 5000.0
_MOST_TAU_IF_ALL_OPEN = 50.0
"""Where the likelihood has a limit as τ grows, that limit stands in for all larger values."""


@dataclass(frozen=True)
class Regressions(Segments):
    """`design` has a row per coefficient, with a mean square of 1 in each analysis, or zeros."""

    counts: Counts
    design: Floats

    def subset(self, analyses: Ints) -> "Regressions":
        studies = ranges(self.starts[analyses], self.k[analyses])
        return Regressions(self.k[analyses], self.counts.take(studies), self.design[:, studies])

    def predictor(self, theta: Floats) -> Floats:
        return np.asarray((self.broadcast(theta[:, :-1].T) * self.design).sum(axis=0))

    def log_likelihood(
        self, analyses: Ints, theta: Floats, depth: Floats | None = None
    ) -> Derivatives:
        some = self.subset(analyses)
        depths = PRECISE if depth is None else some.broadcast(depth[analyses])
        tau = np.where(np.abs(theta[:, -1]) > 2 * _MOST_TAU, np.nan, theta[:, -1])
        return some.summed(some.counts.marginal(some.predictor(theta), some.broadcast(tau), depths))

    def summed(self, each: Derivatives) -> Derivatives:
        """From each study's derivatives in its mean and τ to those of its analysis."""
        x, gradient, hessian = self.design, each.gradient.T, each.hessian.T
        # A dropped column gets some curvature, so that its coefficient stays at 0.
        rows = [list(self.sum(x[: i + 1] * (x[i] * hessian[0, 0]))) for i in range(len(x))]
        for row, dropped in zip(rows, self.sum(x * x) == 0, strict=True):
            row[-1] -= dropped
        rows.append([*self.sum(x * hessian[0, 1]), self.sum(hessian[1, 1])])
        score = [*self.sum(x * gradient[0]), self.sum(gradient[1])]
        return Derivatives.of(self.sum(each.value), score, rows)


def fixed_maximum(problem: Regressions) -> tuple[Maximum, Bools]:
    """The maximum at τ = 0, and where the coefficients run to infinity, as they then do at any τ.

    There the likelihood levels off, while Newton's steps remain about one logit long.
    """
    effect = problem.counts.approximation()[0]
    start = np.column_stack([*problem.sum(problem.design * effect) / problem.k, 0 * problem.k])
    best = maximise(problem.log_likelihood, start, free=len(problem.design), gain=1e-10)
    infinite = problem.count(np.abs(problem.predictor(best.last_step)) > 0.05) > 0
    converged = best.converged & ~infinite
    theta = np.where(converged[:, None], best.theta, np.nan)
    return replace(best, theta=theta, converged=converged), infinite


def maximum_given_tau(problem: Regressions, near: Floats, tau: Floats | float) -> Maximum:
    """The best coefficients, searched from those of `near`; none where these are missing."""
    start = near.copy()
    start[:, -1] = tau
    return maximise(problem.log_likelihood, start, free=len(problem.design))


def random_maximum(problem: Regressions, fixed: Maximum) -> tuple[Maximum, Bools]:
    """The global maximum, and where τ runs to infinity."""
    counts = problem.counts
    effect, variance = counts.approximation()
    side = counts.each(lambda some: some.likelihood.open_side(some.cells))
    all_open = problem.count(side == 0) == 0
    best = global_maximum(
        problem.log_likelihood,
        fixed,
        np.minimum(problem.reduce(np.minimum, variance, 1), 1),
        problem.reduce(np.maximum, np.abs(effect - problem.predictor(fixed.theta)), 0),
        np.where(all_open, _MOST_TAU_IF_ALL_OPEN, _MOST_TAU),
        # A profile that levels off has slopes too small for rough integrals.
        sketch=partial(problem.log_likelihood, depth=np.where(all_open, PRECISE, ROUGH)),
    )
    infinite, at_risk = np.zeros(len(problem), bool), np.flatnonzero(all_open & fixed.converged)
    limit = _limit_as_tau_grows(problem.subset(at_risk))
    infinite[at_risk] = ~best.converged[at_risk] | (limit > best.derivatives.value[at_risk] + 1e-7)
    return replace(best, converged=best.converged & ~infinite), infinite


def tau_limits(problem: Regressions, tau: Floats, level: float) -> Floats:
    """The profile-likelihood limits of the estimate `tau` (Hardy and Thompson, 1996)."""
    best = maximum_given_tau(problem, fixed_maximum(problem)[0].theta, tau)

    def excess(analyses: Ints, at: Floats) -> Floats:
        found = maximum_given_tau(problem.subset(analyses), best.theta[analyses], at)
        fall = best.derivatives.value[analyses] - found.derivatives.value
        return np.asarray(np.sqrt(2 * np.maximum(fall, 0)) - normal_critical(level))

    every = np.arange(len(problem))
    outer = np.array([0 * tau, 2 * tau + 0.5])
    values = np.array([excess(every, end) for end in outer])
    while len(short := np.flatnonzero((values[1] < 0) & (outer[1] < _MOST_TAU / 10))):
        outer[1, short] *= 3
        values[1, short] = excess(short, outer[1, short])
    limits = np.where(values <= 0, np.array([[0], [np.inf]]), np.nan)
    side, analysis = np.nonzero(values > 0)
    ends = tau[analysis], outer[side, analysis]
    at_ends = np.full(len(side), -normal_critical(level)), values[side, analysis]
    limits[side, analysis] = bracketed_roots(
        lambda some: partial(excess, analysis[some]), ends, at_ends, 1e-7
    )
    return limits


def _limit_as_tau_grows(problem: Regressions) -> Floats:
    """In the limit a study shows only the sign of its true effect, as in a probit regression."""

    def probit(analyses: Ints, theta: Floats) -> Derivatives:
        some = problem.subset(analyses)
        side = some.counts.each(lambda studies: studies.likelihood.open_side(studies.cells))
        z = side * some.predictor(theta)
        value = special.log_ndtr(z)
        hazard, zero = np.exp(-(z**2 + np.log(2 * np.pi)) / 2 - value), np.zeros_like(z)
        curvature = [[-hazard * (z + hazard)], [zero, zero]]
        return some.summed(Derivatives.of(value, [side * hazard, zero], curvature))

    width = len(problem.design)
    return maximise(probit, np.zeros((len(problem), width + 1)), free=width).derivatives.value
