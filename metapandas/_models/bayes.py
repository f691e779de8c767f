"""The posterior of the normal random-effects model (Gelman et al., 2013, section 5.4).

Given τ, the mean has a normal posterior. So only τ is integrated numerically, and the posteriors
of the mean and of a new study's true effect are mixtures of normals.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import special

from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Floats, Ints, missing, ranges
from metapandas._numerics.blocks import MeanBlock, total
from metapandas._numerics.layout import CELLS_PER_BLOCK, Results
from metapandas._numerics.quadrature import Panels, log_masses, nodes_of, refined
from metapandas._numerics.roots import Function, bracketed_roots
from metapandas._numerics.segments import Segments

_ANALYSES_AT_ONCE = 50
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
class Posterior:
    """The median and the two limits of each parameter, a row each; NaN if the integration fails."""

    mean: Floats
    tau: Floats
    new_study: Floats
    positive: Floats
    """The probability that the mean, and that a new study's true effect, is above 0."""


def posterior(studies: Batch, priors: Priors, level: float) -> Posterior:
    shares = np.array([0.5, (1 - level) / 2, (1 + level) / 2])

    def kernel(block: MeanBlock) -> Results:
        found, filled = missing((11, len(block.k))), np.flatnonzero(block.k > 0)
        for first in range(0, len(filled), _ANALYSES_AT_ONCE):
            some = filled[first : first + _ANALYSES_AT_ONCE]
            density = _TauDensity(block.take(some), priors)
            panels = refined(density.log_density, density.first_panels())
            if (fine := np.flatnonzero(panels.k)).size:
                density = _TauDensity(density.block.take(fine), priors)
                panels = Panels(panels.k[fine], panels.left, panels.right)
                found[:, some[fine]] = _summary(density, panels, shares)
        return {"summary": found}

    return Posterior(*np.split(studies.map_blocks(kernel)["summary"], [3, 6, 9]))


@dataclass(frozen=True)
class _TauDensity:
    """The posterior of τ, as a density of x = log(τ - the least τ that the prior allows)."""

    block: MeanBlock
    priors: Priors

    def tau(self, x: Floats) -> Floats:
        return self.priors.least_tau + np.exp(x)

    def given(self, analyses: Ints, tau: Floats) -> Floats:
        """For each τ: its log-likelihood, and the posterior mean and variance of the mean."""
        found, width = np.empty((3, len(tau))), CELLS_PER_BLOCK // 4 // len(self.block.effect) + 1
        for some in (slice(first, first + width) for first in range(0, len(tau), width)):
            block, tau2 = self.block.take(analyses[some]), tau[some] ** 2
            fit = block.fit(tau2)
            mean, weight, q = fit.mean, fit.total_weight, fit.q()
            if self.priors.mean is not None:
                # A normal prior acts as one more study, to which τ does not apply.
                centre, sd = self.priors.mean
                share = 1 / (1 + weight * sd**2)
                q = q + weight * share * (centre - mean) ** 2
                mean, weight = mean + share * (centre - mean), weight + sd**-2
            log_likelihood = -(total(np.log1p(tau2 / block.variance)) + np.log(weight) + q) / 2
            found[:, some] = log_likelihood, mean, 1 / weight
        return found

    def log_density(self, analyses: Ints, x: Floats) -> Floats:
        tau = self.tau(x)
        log_likelihood = self.given(np.repeat(analyses, x.shape[1]), tau.ravel())[0]
        return np.asarray(log_likelihood.reshape(x.shape) + self.priors.tau.logpdf(tau) + x)

    def first_panels(self) -> Panels:
        """Panels from a τ that the data cannot tell from the least, to beyond data and prior."""
        priors, block = self.priors, self.block
        marks = priors.landmarks[np.isfinite(priors.landmarks) & (priors.landmarks > 0)]
        effect = np.where(np.isfinite(block.variance), block.effect, block.effect[0])
        reach = np.ptp(effect, axis=0) + np.sqrt(block.finite_variance().max(axis=0))
        if priors.mean is not None:
            reach += np.abs(priors.mean[0] - effect[0]) + priors.mean[1]
        most = min(priors.most_tau - priors.least_tau, LARGEST_TAU)
        high = np.minimum(np.maximum(1e4 * reach, marks.max(initial=0)), most)
        low = np.minimum(np.sqrt(block.variance.min(axis=0)), marks.max(initial=0) or high)
        low, high = np.log(np.maximum(1e-10 * low, 1e-12 * priors.least_tau)), np.log(high)
        steps = low[:, None] + np.arange(np.nanmax(high - low, initial=0) + 1)
        edges = np.column_stack([steps, np.tile(np.log(marks), (len(low), 1))])
        edges = np.sort(np.clip(edges, low[:, None], high[:, None]))
        wide = np.diff(edges) > 0
        return Panels(wide.sum(axis=1), edges[:, :-1][wide], edges[:, 1:][wide])


def _summary(density: _TauDensity, panels: Panels, shares: Floats) -> Floats:
    """The rows of `Posterior`, one field after another."""
    x, weights = nodes_of(panels.left, panels.right)
    prior, firsts = density.priors.tau, panels.starts * x.shape[1]
    tau, lowest = density.tau(x).ravel(), density.tau(panels.left[panels.starts])
    log_prior = prior.logpdf(tau) + (x + np.log(weights)).ravel()
    # A further first node stands for all the prior mass below it, where the likelihood is flat.
    tau, log_prior = np.insert([tau, log_prior], firsts, [lowest, prior.logcdf(lowest)], axis=1)
    nodes = Segments(panels.k * x.shape[1] + 1)
    log_likelihood, mean, variance = density.given(nodes.owner, tau)
    log_mass = log_likelihood + log_prior
    evidence = nodes.reduce(np.logaddexp, log_mass, np.nan)
    mass = np.exp(log_mass - nodes.broadcast(evidence))
    of_panels = np.delete(mass, nodes.starts).reshape(x.shape).sum(axis=1)
    taus = _tau_quantiles(density, panels, of_panels, evidence, shares)
    felt = mass > 1e-16
    nodes, mass, mean, variance = (
        Segments(nodes.count(felt)),
        mass[felt],
        mean[felt],
        variance[felt],
    )
    sds = np.sqrt(variance), np.sqrt(variance + tau[felt] ** 2)
    of_mean, of_new = (_mixture_quantiles(nodes, mass, mean, sd, shares) for sd in sds)
    positive = [np.minimum(nodes.sum(mass * special.ndtr(mean / sd)), 1) for sd in sds]
    return np.vstack([of_mean, taus, of_new, positive])


def _tau_quantiles(
    density: _TauDensity, panels: Panels, mass: Floats, evidence: Floats, shares: Floats
) -> Floats:
    """`mass` is the posterior probability of each panel. What they lack lies below the first."""
    running = np.cumsum(mass)
    upto = 1 + running - panels.broadcast(running[panels.starts + panels.k - 1])
    passed = [np.minimum(panels.count(upto < share), panels.k - 1) for share in shares]
    panel = (panels.starts + passed).ravel()
    owner, left, above = panels.owner[panel], panels.left[panel], upto[panel]
    above -= np.repeat(shares, len(panels))
    below = above - mass[panel]

    def excess_of(some: Ints) -> Function:
        def excess(x: Floats) -> Floats:
            inside = log_masses(density.log_density, owner[some], left[some], x)
            return below[some] + np.exp(inside - evidence[owner[some]])

        return excess

    x = bracketed_roots(
        excess_of, (left, panels.right[panel]), (np.minimum(below, 0), above), 1e-11
    )
    return density.tau(np.where(below > 0, -np.inf, x)).reshape(len(shares), -1)


def _mixture_quantiles(
    nodes: Segments, mass: Floats, mean: Floats, sd: Floats, shares: Floats
) -> Floats:
    """The search is on a sinh axis, as under a heavy-tailed prior the bracket is vast."""
    centre, scale = nodes.sum(mass * mean), 1 / nodes.sum(mass / sd)
    mean, sd = (
        (mean - nodes.broadcast(centre)) / nodes.broadcast(scale),
        sd / nodes.broadcast(scale),
    )
    z = special.ndtri(shares)
    own = np.arcsinh(mean + sd * z[:, None])
    ends = (
        nodes.reduce(np.minimum, own, 0).ravel() - 0.01,
        nodes.reduce(np.maximum, own, 0).ravel() + 0.01,
    )

    def excess_of(some: Ints) -> Function:
        share, analysis = np.divmod(some, len(nodes))
        parts = Segments(nodes.k[analysis])
        chosen = ranges(nodes.starts[analysis], parts.k)
        weight, middle, width = mass[chosen], mean[chosen], sd[chosen]

        def excess(x: Floats) -> Floats:
            below = parts.sum(weight * special.ndtr((parts.broadcast(np.sinh(x)) - middle) / width))
            # On this scale the function is nearly straight, which halves the steps.
            reached = special.ndtri(np.clip(below, 1e-300, 1 - 1e-16))
            return np.asarray(np.arcsinh(reached) - np.arcsinh(z[share]))

        return excess

    excess = excess_of(np.arange(len(ends[0])))
    x = bracketed_roots(excess_of, ends, (excess(ends[0]), excess(ends[1])))
    return centre + scale * np.sinh(x).reshape(len(shares), -1)
