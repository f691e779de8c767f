"""The posterior of the normal random-effects model, for one analysis (Gelman et al., 2013).

Given τ, the mean has a normal posterior. So only τ is integrated numerically, and the posteriors
of the mean and of a new study's true effect are mixtures of normals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats, missing
from metapandas._numerics.blocks import MeanFit, total
from metapandas._numerics.layout import CELLS_PER_BLOCK
from metapandas._numerics.quadrature import log_masses, nodes_of, refined

LARGEST_TAU = 1e100
_TAILS = np.array([1e-14, 1e-9, 1e-5, 1e-2, 0.2, 0.5])


class Distribution(Protocol):
    """A frozen continuous distribution of scipy.stats."""

    def logpdf(self, x: Any, /) -> Any: ...
    def logcdf(self, x: Any, /) -> Any: ...
    def sf(self, x: Any, /) -> Any: ...
    def ppf(self, q: Any, /) -> Any: ...
    def isf(self, q: Any, /) -> Any: ...
    def support(self) -> Any: ...


class Priors:
    """`mean` is the centre and SD of a normal prior; None is a flat one."""

    def __init__(self, tau: Distribution, mean: tuple[float, float] | None) -> None:
        self.tau, self.mean = tau, mean
        self.least_tau, self.most_tau = map(float, tau.support())
        self.landmarks: Floats = np.append(tau.ppf(_TAILS), tau.isf(_TAILS)) - self.least_tau
        """Quantiles that keep the integration from stepping over a narrow prior."""


@dataclass(frozen=True)
class TauPosterior:
    """The posterior of τ, as a density of x = log(τ - the least τ that the prior allows)."""

    effect: Floats
    variance: Floats
    priors: Priors

    def tau(self, x: Floats) -> Floats:
        return self.priors.least_tau + np.exp(x)

    def given(self, tau: Floats) -> Floats:
        """For each τ: its log-likelihood, and the posterior mean and variance of the mean."""
        pieces = 1 + len(tau) * len(self.effect) // CELLS_PER_BLOCK
        parts = np.array_split(tau, min(pieces, len(tau)))
        return np.concatenate([self._given(part) for part in parts], axis=1)

    def _given(self, tau: Floats) -> Floats:
        effect, weight = self.effect, 1 / (tau[:, None] ** 2 + self.variance)
        if self.priors.mean is not None:
            # A normal prior acts as one more study, to which τ does not apply.
            centre, sd = self.priors.mean
            effect = np.append(effect, centre)
            weight = np.column_stack([weight, np.full(len(tau), sd**-2)])
        # The studies stay contiguous in memory, as numpy is slow along a short axis.
        fit = MeanFit(effect[:, None], weight.T)
        log_likelihood = (total(np.log(fit.weight)) - fit.log_determinant() - fit.q()) / 2
        return np.array([log_likelihood, fit.mean, 1 / fit.total_weight])

    def log_density(self, x: Floats) -> Floats:
        tau = self.tau(x)
        return np.asarray(self.given(tau)[0] + self.priors.tau.logpdf(tau) + x)

    def first_edges(self) -> Floats:
        """Panels from a τ that the data cannot tell from the least, to beyond data and prior."""
        priors, se = self.priors, np.sqrt(self.variance)
        marks = priors.landmarks[np.isfinite(priors.landmarks) & (priors.landmarks > 0)]
        reach = np.ptp(self.effect) + se.max()
        if priors.mean is not None:
            reach += abs(priors.mean[0] - self.effect[0]) + priors.mean[1]
        high = min(marks.max(initial=1e4 * reach), priors.most_tau - priors.least_tau, LARGEST_TAU)
        low = max(1e-10 * min(se.min(), marks.max(initial=0) or high), 1e-12 * priors.least_tau)
        steps = np.append(np.arange(np.log(low), np.log(high)), np.log(high))
        return np.union1d(steps, np.log(marks[(marks > low) & (marks < high)]))


def posterior_summary(model: TauPosterior, level: float) -> Floats:
    """A row each for the mean, τ and a new study; NaN if the integration fails.

    The columns are the median, the two limits, the probability of a positive value, and the
    variance of the mean at the median τ.
    """
    edges = refined(model.log_density, model.first_edges())
    if edges is None:
        return missing((3, 5))
    nodes, weights = nodes_of(edges[:-1], edges[1:])
    tau = model.tau(np.append(edges[0], nodes))
    log_likelihood, mean, variance = model.given(tau)
    # The first node stands for all the prior mass below it, where the likelihood is flat.
    below = model.priors.tau.logcdf(tau[0])
    log_prior = model.priors.tau.logpdf(tau[1:]) + (nodes + np.log(weights)).ravel()
    log_mass = log_likelihood + np.append(below, log_prior)
    evidence = special.logsumexp(log_mass)
    mass = np.exp(log_mass - evidence)
    cumulative = np.cumsum(mass)[:: nodes.shape[1]]
    shares = (0.5, (1 - level) / 2, (1 + level) / 2)
    taus = [_tau_quantile(model, edges, cumulative, evidence, share) for share in shares]
    rows = [
        _mixture_summary(mass, mean, np.sqrt(variance), shares),
        [*taus, np.nan],
        _mixture_summary(mass, mean, np.sqrt(variance + tau**2), shares),
    ]
    return np.column_stack([rows, np.repeat(model.given(np.array(taus[:1]))[2], 3)])


def _tau_quantile(
    model: TauPosterior, edges: Floats, cumulative: Floats, evidence: float, share: float
) -> float:
    """`cumulative` is the posterior probability below each edge."""
    panel = min(int(np.searchsorted(cumulative, share)), len(edges) - 1) - 1
    if panel < 0:
        return model.priors.least_tau

    def excess(x: float) -> float:
        inside = log_masses(model.log_density, edges[[panel]], np.array([x]))[0]
        return float(cumulative[panel] + np.exp(inside - evidence) - share)

    return float(model.tau(np.array(_root(excess, edges[panel], edges[panel + 1]))))


def _mixture_summary(
    mass: Floats, mean: Floats, sd: Floats, shares: tuple[float, ...]
) -> list[float]:
    centre, scale = mean[mass.argmax()], sd[mass.argmax()]

    def quantile(share: float) -> float:
        # Under a heavy-tailed prior the bracket spans many orders of magnitude, hence sinh.
        def excess(x: float) -> float:
            return float(mass @ special.ndtr((centre + scale * np.sinh(x) - mean) / sd) - share)

        own = np.arcsinh((mean + sd * special.ndtri(share) - centre) / scale)
        return float(centre + scale * np.sinh(_root(excess, own.min(), own.max())))

    return [*map(quantile, shares), min(float(mass @ special.ndtr(mean / sd)), 1)]


def _root(increasing: Callable[[float], float], low: float, high: float) -> float:
    from scipy import optimize

    if increasing(low) >= 0:
        return low
    return high if increasing(high) <= 0 else float(optimize.brentq(increasing, low, high))
