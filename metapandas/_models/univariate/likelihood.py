"""The global maximum of the restricted or the full likelihood of τ².

The score is half of A - B, where A = y'PPy and B = tr(P) (under ML, tr(W)). In the eigenbasis
of the residual covariance, A = Σ c/(λ + τ²)² and B = Σ 1/(λ + τ²), with c ≥ 0 and every λ at
least the smallest variance v. On the axis t = log(1 + τ²/v), which has no units, the second
derivative of log A therefore lies in [-1/2, 1] and that of log B in [-1/4, 1/4].

So the function log(A/B), which has the sign of the score, bends by at most 5/4, whatever the
data. Its values at the two ends of an interval then often prove that the interval holds no root,
or exactly one. An interval without such a proof is halved. No maximum can hide between the points
that were tried, as it can on a fixed grid or from a local search.
"""

from dataclasses import dataclass

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.blocks import Block, Fit, total
from metapandas._numerics.roots import bracketed_roots

_MOST_CURVATURE = 1.25
# A bump inside so short an interval is worth less than 1e-10 per study in the log-likelihood.
_SHORTEST_INTERVAL = 1e-3
_CELLS_AT_ONCE, _MOST_PIECES = 2000, 32


@dataclass(frozen=True)
class Tau2Likelihood:
    """The likelihood of each analysis of a block, as a function of t."""

    block: Block[Fit]
    restricted: bool
    smallest_variance: Floats

    @classmethod
    def of(cls, block: Block[Fit], restricted: bool) -> "Tau2Likelihood":
        return cls(block.centred(), restricted, block.variance.min(axis=0))

    def take(self, analyses: Ints) -> "Tau2Likelihood":
        if len(analyses) == len(self.block.k) == 1:
            return self
        block = self.block.take(analyses)
        return Tau2Likelihood(block, self.restricted, self.smallest_variance[analyses])

    def tau2(self, t: Floats) -> Floats:
        tau2: Floats = self.smallest_variance * (np.exp(t) - 1)  # expm1 is four times as slow.
        return tau2

    def value(self, t: Floats) -> Floats:
        return log_likelihood(self.block.fit(self.tau2(t)), self.block, self.restricted)

    def log_score_ratio(self, t: Floats) -> Floats:
        fit = self.block.fit(self.tau2(t))
        return np.log(fit.q_decline() / (fit.trace() if self.restricted else total(fit.weight)))

    def last_possible_maximum(self) -> Floats:
        """A t beyond which the score is negative.

        With u = τ² + v, A is at most (the unweighted sum of squares)/u², and B is at least
        df/(u + the range of the variances).
        """
        spread = self.block.unweighted().q() / self.block.df / self.smallest_variance
        gap = self.block.finite_variance().max(axis=0) / self.smallest_variance - 1
        t: Floats = np.log(1.01 * (spread + np.sqrt(spread * (spread + 4 * gap))) / 2)
        return t


def log_likelihood(fit: Fit, block: Block[Fit], restricted: bool) -> Floats:
    """The log-likelihood at this fit; under REML, without the constant ½ log |X'X|."""
    log_weights = total(np.log(np.where(fit.weight > 0, fit.weight, 1)))
    deviance = fit.q() - log_weights + (block.df if restricted else block.k) * np.log(2 * np.pi)
    value: Floats = -(deviance + fit.log_determinant() if restricted else deviance) / 2
    return value


def maximise(block: Block[Fit], restricted: bool) -> Floats:
    """The τ² ≥ 0 at which each analysis's likelihood is highest."""
    likelihood = Tau2Likelihood.of(block, restricted)
    analysis, t = local_maxima(likelihood)
    best = np.full(len(block.k), np.nan)
    best[analysis] = t
    rivals = np.flatnonzero(np.bincount(analysis)[analysis] > 1)
    if len(rivals):
        analysis, t = analysis[rivals], t[rivals]
        rising = np.argsort(likelihood.take(analysis).value(t), kind="stable")[::-1]
        winners, first = np.unique(analysis[rising], return_index=True)
        best[winners] = t[rising[first]]
    return likelihood.tau2(best)


def local_maxima(likelihood: Tau2Likelihood) -> tuple[Ints, Floats]:
    """The analysis and the t of every local maximum, that at τ² = 0 included."""
    end = likelihood.last_possible_maximum()
    searched = (end > 0) & (likelihood.block.df > 0)
    pieces = (
        min(_CELLS_AT_ONCE // likelihood.block.effect.size, _MOST_PIECES) if len(end) == 1 else 0
    )
    if pieces > 1 and searched[0]:
        # For one small analysis, a call at many points costs no more than a call at one.
        analysis, t = np.zeros(pieces + 1, np.intp), np.arange(pieces + 1) * (end / pieces)
        f = likelihood.take(analysis).log_score_ratio(t)
        analysis, at_zero, intervals = analysis[1:], f[:1], np.array([t[:-1], t[1:], f[:-1], f[1:]])
    else:
        analysis, zero = np.flatnonzero(searched), np.zeros(len(end))
        at_zero = likelihood.log_score_ratio(zero)
        intervals = np.array([zero, end, at_zero, likelihood.log_score_ratio(end)])[:, analysis]
    on_boundary = np.flatnonzero(~searched | (at_zero <= 0))
    analysis, (left, right, f_left, f_right) = _falling(likelihood, analysis, intervals)
    t = left
    if len(analysis):
        t = bracketed_roots(
            lambda some: likelihood.take(analysis[some]).log_score_ratio,
            (left, right),
            (f_left, f_right),
        )
    return np.concatenate([on_boundary, analysis]), np.concatenate([np.zeros(len(on_boundary)), t])


def _falling(likelihood: Tau2Likelihood, analysis: Ints, intervals: Floats) -> tuple[Ints, Floats]:
    """The parts of the intervals in which the score falls through zero, once in each.

    The rows of `intervals` are the left and right ends, and the log score ratio at each.
    """
    owners, found = [], []
    while True:
        doubtful = _may_hide_a_root(intervals)
        falls = np.flatnonzero((intervals[2] > 0) & (intervals[3] <= 0) & ~doubtful)
        owners.append(analysis[falls])
        found.append(intervals.take(falls, axis=1))
        halved = np.flatnonzero(doubtful)
        if len(halved) == 0:
            return np.concatenate(owners), np.concatenate(found, axis=1)
        analysis, intervals = analysis[halved], intervals.take(halved, axis=1)
        middle = (intervals[0] + intervals[1]) / 2
        at_middle = likelihood.take(analysis).log_score_ratio(middle)
        analysis = np.concatenate([analysis, analysis])
        intervals = np.concatenate([intervals, intervals], axis=1)
        intervals[1, : len(middle)] = intervals[0, len(middle) :] = middle
        intervals[3, : len(middle)] = intervals[2, len(middle) :] = at_middle


def _may_hide_a_root(intervals: Floats) -> Bools:
    """False where the function must be monotone, or cannot reach zero and turn back."""
    left, right, f_left, f_right = intervals
    width = right - left
    most_bend = _MOST_CURVATURE / 2 * width**2
    product = f_left * f_right
    # (√|f_left| + √|f_right|)² is the bend of the parabola that only just touches zero.
    needed = np.abs(f_left + f_right) + 2 * np.sqrt(np.abs(product))
    may_turn = np.abs(f_left - f_right) <= most_bend
    may_reach_zero = (product <= 0) | (needed <= most_bend)
    doubtful: Bools = may_turn & may_reach_zero & (width > _SHORTEST_INTERVAL)
    return doubtful
