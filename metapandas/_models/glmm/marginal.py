"""Each study's marginal log-likelihood, when its true effect is normal with a mean and an SD τ."""

from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.glmm.likelihoods import CountLikelihood, first_intercept
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.newton import Derivatives, maximise
from metapandas._numerics.normal_integrals import mixture_derivatives, normal_integrals, powers

_NEGLIGIBLE = 1e-6
"""A τ² below this share of a study's variance is treated to first order, with no integral."""


@dataclass(frozen=True)
class Studies:
    """The counts of studies that share a family of likelihoods."""

    likelihood: CountLikelihood
    cells: Floats
    power: Floats
    """What each log-likelihood is multiplied by: one over a cluster trial's design effect."""
    depth: Floats
    """How exactly each integral is taken, as in `normal_integrals`."""

    def take(self, studies: Ints | Bools) -> "Studies":
        return Studies(
            self.likelihood, self.cells[:, studies], self.power[studies], self.depth[studies]
        )

    def at(self, eta: Floats) -> Derivatives:
        """The log-likelihood and its derivatives at one true effect for each study."""
        value, score, information = self.power * self.likelihood.slopes(self.cells, eta)
        return Derivatives.of(value, [score], [[-information]])

    def saturated(self) -> Floats:
        """The supremum of each log-likelihood over the study's own effect."""
        if self.likelihood.saturated is not None:
            return self.power * self.likelihood.saturated(self.cells)
        closed = self.likelihood.open_side(self.cells) == 0
        some, supremum = self.take(closed), np.zeros(len(closed))
        start = self.likelihood.approximation(some.cells)[0][:, None]
        best = maximise(lambda rows, eta: some.take(rows).at(eta[:, 0]), start)
        supremum[closed] = best.derivatives.value
        return supremum

    def marginal(self, mean: Floats, tau: Floats) -> Derivatives:
        """The derivatives in the mean and τ. An intercept per study is maximised out."""
        if self.likelihood.intercept_slopes is None:
            return self._marginal(mean, tau)

        def objective(rows: Ints, theta: Floats) -> Derivatives:
            cells = np.vstack([self.cells[:, rows], theta[:, 0]])
            return replace(self.take(rows), cells=cells)._marginal(mean[rows], tau[rows])

        eta = mean + tau * self._approximate_mode(mean, tau)
        start = np.column_stack([first_intercept(self.cells, eta), mean, tau])
        return maximise(objective, start, free=1, gain=1e-13).derivatives.profiled(1)

    def _marginal(self, mean: Floats, tau: Floats) -> Derivatives:
        variance = self.likelihood.approximation(self.cells)[1]
        small = tau**2 * (1 + self.power / variance) < _NEGLIGIBLE
        if small.all():
            return self._expanded(mean, tau)
        if not small.any():
            return self._integrated(mean, tau)
        found = Derivatives.unknown(len(mean), 2 + (self.likelihood.intercept_slopes is not None))
        for some in (small, ~small):
            found.put(some, self.take(some)._marginal(mean[some], tau[some]))
        return found

    def _expanded(self, mean: Floats, tau: Floats) -> Derivatives:
        """The expansion about τ = 0, where the marginal log-likelihood is ℓ + τ²(ℓ'² + ℓ'')/2."""
        value, score, information = self.power * self.likelihood.slopes(self.cells, mean)
        bend = score**2 - information
        found = Derivatives.of(
            value + tau**2 * bend / 2,
            [score * (1 - tau**2 * information), tau * bend],
            [[-information], [-2 * tau * score * information, bend]],
        )
        if self.likelihood.intercept_slopes is None:
            return found
        own, second, mixed = self.power * self.likelihood.intercept_slopes(self.cells, mean)
        own -= tau**2 * score * mixed
        return _with_intercept(found, own, [-second, -mixed, -2 * tau * score * mixed])

    def _integrated(self, mean: Floats, tau: Floats) -> Derivatives:
        intercept_slopes = self.likelihood.intercept_slopes

        def integrand(rows: Ints, z: Floats) -> tuple[Floats, list[Floats]]:
            cells, power, eta = self.cells[:, rows], self.power[rows], mean[rows] + tau[rows] * z
            terms = powers(z)
            if intercept_slopes is not None:
                own, second, _ = power * intercept_slopes(cells, eta)
                terms += [own, own**2 - second, own * z, own * terms[1]]
            return power * self.likelihood.log_kernel(cells, eta), terms

        log_integral, means = normal_integrals(integrand, *self._mode(mean, tau), tau, self.depth)
        found = mixture_derivatives(log_integral, means[:4], tau)
        if intercept_slopes is None:
            return found
        own, square = means[4:6]
        with_mean, with_tau = (means[6:] - own * means[:2]) / tau
        return _with_intercept(found, own, [square - own**2, with_mean, with_tau])

    def _approximate_mode(self, mean: Floats, tau: Floats) -> Floats:
        effect, variance = self.likelihood.approximation(self.cells)
        return tau * (effect - mean) / (tau**2 + variance / self.power)

    def _mode(self, mean: Floats, tau: Floats) -> tuple[Floats, Floats]:
        """Roughly the most probable z of each study, and the curvature there."""

        def log_posterior(rows: Ints, theta: Floats) -> Derivatives:
            z, sd, some = theta[:, 0], tau[rows], self.take(rows)
            value, score, information = some.power * self.likelihood.slopes(
                some.cells, mean[rows] + sd * z
            )
            return Derivatives.of(value - z**2 / 2, [sd * score - z], [[-1 - sd**2 * information]])

        best = maximise(log_posterior, self._approximate_mode(mean, tau)[:, None], gain=0.2)
        return best.theta[:, 0], -best.derivatives.hessian[:, 0, 0]


def _with_intercept(found: Derivatives, score: Floats, row: list[Floats]) -> Derivatives:
    """Put the study's intercept first, given its score and its row of the Hessian."""
    hessian = np.empty((len(score), 3, 3))
    hessian[:, 1:, 1:] = found.hessian
    hessian[:, 0] = hessian[:, :, 0] = np.transpose(row)
    return Derivatives(found.value, np.column_stack([score, found.gradient]), hessian)
