"""The selection model with one step, at one-sided p = 0.025 (Vevea and Hedges, 1995).

A study that is not significant is published ω times as often as one that is. For a given τ², the
model is an exponential family in the mean and log ω. Its log-likelihood is then concave, and
Newton's method finds the only maximum. What remains is a search along τ².
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import too_few
from metapandas._models.subsets import leading
from metapandas._numerics.arrays import Bools, Floats, Ints, Problem, missing
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.roots import bracketed_roots

_STEP = normal_critical(0.95)
_GRID_POINTS = 24
_MOST_STEPS = 100
_NEGLIGIBLE_GAIN = 1e-16


class SelectionLikelihood:
    """The log-likelihood and its derivatives. The rows of `theta` are the mean, log ω and τ²."""

    def __init__(self, studies: Batch, theta: Floats) -> None:
        mean, log_omega, tau2 = (studies.broadcast(row) for row in theta)
        self.studies, self.sd = studies, np.sqrt(studies.variance + tau2)
        self.residual = (studies.effect - mean) / self.sd
        self.z = (_STEP * np.sqrt(studies.variance) - mean) / self.sd
        below, above = log_omega + special.log_ndtr(self.z), special.log_ndtr(-self.z)
        published = np.logaddexp(below, above)
        self.below, self.above = np.exp(below - published), np.exp(above - published)
        """The chances that a published study lies below and above the step."""
        density = -(self.z**2 + np.log(2 * np.pi)) / 2 - published
        raised, plain = np.exp(log_omega + density), np.exp(density)
        self.slope = raised - plain
        """The derivative in z of the log of the chance of publication."""
        self.curvature = -self.slope * (self.z + self.slope)
        self.below_slope = raised * self.above + plain * self.below
        """The derivative in z of `below`."""
        own = log_omega * ~is_significant(studies) - np.log(self.sd) - self.residual**2 / 2
        self.value = studies.sum(own - published)

    def score(self) -> Floats:
        """The derivatives in the mean and in log ω."""
        surplus = np.where(is_significant(self.studies), -self.below, self.above)
        return self._sums((self.residual + self.slope) / self.sd, surplus)

    def information(self) -> Floats:
        """The observed information's entries (mean, mean), (mean, log ω) and (log ω, log ω)."""
        own = (1 + self.curvature) / self.sd**2
        return self._sums(own, -self.below_slope / self.sd, self.below * self.above)

    def tau2_score(self) -> Floats:
        return self.studies.sum((self.residual**2 - 1 + self.slope * self.z) / self.sd**2) / 2

    def tau2_information(self) -> Floats:
        """The observed entries (τ², mean), (τ², log ω) and (τ², τ²)."""
        r, z, sd = self.residual, self.z, self.sd
        turn = self.slope + self.curvature * z
        own = 2 * r**2 - 1 + self.slope * z + turn * z / 2
        return self._sums((2 * r + turn) / sd**3, -self.below_slope * z / sd**2, own / sd**4) / 2

    def _sums(self, *terms: Floats) -> Floats:
        return np.array([self.studies.sum(term) for term in terms])


def is_significant(studies: Batch) -> Bools:
    return studies.effect >= _STEP * np.sqrt(studies.variance)


@dataclass(frozen=True)
class Selection:
    effect: Floats
    variance: Floats
    problems: list[Problem]


def select(studies: Batch, direction: Floats, tau2: float | None) -> Selection:
    """The mean of all studies, published or not. A `tau2` of None is estimated.

    `direction` is ±1: the sign of the effects that count as significant.
    """
    studies = Batch(studies.k, studies.broadcast(direction) * studies.effect, studies.variance)
    significant = studies.count(is_significant(studies))
    one_sided = (significant == 0) | (significant == studies.k)
    problems = [too_few(studies.k), (one_sided, "needs both significant and other studies")]
    possible = np.flatnonzero(~(problems[0][0] | one_sided))
    effect, variance = missing(len(studies)), missing(len(studies))
    studies = leading(studies, possible)
    theta = (
        _maximise(studies) if tau2 is None else _maximise_given_tau2(studies, _start(studies, tau2))
    )
    effect[possible] = theta[0]
    variance[possible] = _variance_of_mean(studies, theta, (theta[2] > 0) & (tau2 is None))
    problems.append((~(variance > 0), "the likelihood has no clear maximum"))
    return Selection(direction * effect, variance, problems)


def _start(studies: Batch, tau2: Floats | float) -> Floats:
    zero = np.zeros(len(studies))
    weight = 1 / (studies.variance + studies.broadcast(zero + tau2))
    return np.array([studies.mean(studies.effect, weight), zero, zero + tau2])


def _solve(information: Floats, right: Floats) -> Floats:
    """Solve a symmetric 2×2 system for each analysis."""
    a, b, c = information
    first, second = right
    return np.asarray(np.array([c * first - b * second, a * second - b * first]) / (a * c - b**2))


def _maximise_given_tau2(studies: Batch, start: Floats) -> Floats:
    """The best mean and log ω at the τ² of `start`. A step that leads downhill is halved."""
    theta, step = start.copy(), np.zeros((2, len(studies)))
    highest, active = np.full(len(studies), -np.inf), np.arange(len(studies))
    for _ in range(_MOST_STEPS):
        here = SelectionLikelihood(leading(studies, active), theta[:, active])
        score = here.score()
        newton = _solve(here.information() + np.array([[0], [0], [1e-14]]), score)
        finished = ~((newton * score).sum(axis=0) > _NEGLIGIBLE_GAIN)
        newton /= np.maximum(1, np.abs(newton[1]) / (3 + np.abs(theta[1, active])))
        rose = here.value >= highest[active] - 1e-11 * (1 + np.abs(here.value))
        highest[active[rose]] = here.value[rose]
        step[:, active] = np.where(rose, np.nan_to_num(newton), step[:, active] / 2)
        theta[:2, active] += np.where(rose, 1, -1) * step[:, active]
        active = active[~(rose & finished)]
        if len(active) == 0:
            break
    return theta


def _maximise(studies: Batch) -> Floats:
    """The highest of the maxima that a grid brackets, on the axis t = log(1 + τ²/least v)."""
    least = studies.reduce(np.minimum, studies.variance, 0)
    most = 100 * studies.reduce(np.maximum, studies.variance + studies.effect**2, 0)
    grid = np.linspace(0, 1, _GRID_POINTS)[:, None] * np.log1p(most / least)

    def best_at(analyses: Ints, t: Floats) -> tuple[Floats, SelectionLikelihood]:
        some = leading(studies, analyses)
        theta = _maximise_given_tau2(some, _start(some, least[analyses] * np.expm1(t)))
        return theta, SelectionLikelihood(some, theta)

    def slope_at(analyses: Ints, t: Floats) -> Floats:
        return best_at(analyses, t)[1].tau2_score() * least[analyses] * np.exp(t)

    slopes = np.array([slope_at(np.arange(len(studies)), t) for t in grid])
    left, inner = np.nonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    roots = bracketed_roots(
        lambda some: lambda t: slope_at(inner[some], t),
        (grid[left, inner], grid[left + 1, inner]),
        (slopes[left, inner], slopes[left + 1, inner]),
    )
    at_zero = np.flatnonzero(slopes[0] <= 0)
    analyses = np.append(inner, at_zero)
    thetas, found = best_at(analyses, np.append(roots, np.zeros(len(at_zero))))
    falling = np.argsort(-found.value)
    winners, first = np.unique(analyses[falling], return_index=True)
    best = missing((3, len(studies)))
    best[:, winners] = thetas[:, falling[first]]
    return np.where(slopes[-1] < 0, best, np.nan)


def _variance_of_mean(studies: Batch, theta: Floats, tau2_is_free: Bools) -> Floats:
    """The variance from the observed information; missing unless `theta` is a maximum."""
    here = SelectionLikelihood(studies, theta)
    information, score, with_tau2 = here.information(), here.score(), here.tau2_information()
    coupling = _solve(information, with_tau2[:2])
    tau2_information = with_tau2[2] - (coupling * with_tau2[:2]).sum(axis=0)
    from_tau2 = np.where(tau2_information > 0, coupling[0] ** 2 / tau2_information, np.nan)
    variance = _solve(information, np.array([[1], [0]]))[0] + np.where(tau2_is_free, from_tau2, 0)
    arrived = np.abs((_solve(information, score) * score).sum(axis=0)) < 1e-10
    return np.where(arrived, variance, np.nan)
