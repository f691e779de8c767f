"""The likelihood of the coefficients of log τ² in a location-scale model, and its maximum."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.dependent.algebra import transposed
from metapandas._models.dependent.climb import Peaks, keep_highest
from metapandas._models.dependent.likelihood import LeastSquares, Sample
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.newton import Derivatives, maximise

_SINGULAR = 1e-9
_SHIFTS = (-5.0, -2.0, 2.0, 5.0)


@dataclass(frozen=True)
class _Diagonal:
    """The covariance of independent effects. Its patterns are the derivatives of τ²."""

    total: Floats
    slopes: Floats

    def whiten(self, values: Floats) -> Floats:
        return values / np.sqrt(self.total)

    def weigh(self, whitened: Floats) -> Floats:
        return self.whiten(whitened)

    def log_determinant(self) -> Floats:
        return np.asarray(np.log(self.total).sum(axis=1))

    def times_patterns(self, values: Floats) -> Floats:
        return self.slopes.swapaxes(0, 1)[:, None] * values

    def traces(self) -> tuple[Floats, Floats]:
        weighted = self.slopes / self.total[:, None]
        return weighted.sum(axis=2), weighted @ transposed(weighted)


@dataclass(frozen=True)
class ScaleLikelihood:
    """In a panel's standard units, log τ² is `offset` plus θ times the orthogonal `basis`."""

    sample: Sample
    variance: Floats
    basis: Floats
    offset: Floats

    def tau2(self, analyses: Ints, theta: Floats) -> Floats:
        return np.asarray(
            np.exp(self.offset[analyses] + np.einsum("aj,ajh->ah", theta, self.basis[analyses]))
        )

    def at(self, analyses: Ints, tau2: Floats) -> LeastSquares:
        covariance = _Diagonal(self.variance[analyses] + tau2, self.basis[analyses] * tau2[:, None])
        return LeastSquares(covariance, self.sample.take(analyses))

    def derivatives(self, analyses: Ints, theta: Floats) -> Derivatives:
        tau2, basis = self.tau2(analyses, theta), self.basis[analyses]
        fit = self.at(analyses, tau2)
        found, squares = fit.information(), fit.weighted**2
        projection = 1 / (self.variance[analyses] + tau2) - self.sample.restricted * squares[
            :-1
        ].sum(axis=0)
        bend = basis * (tau2 * (squares[-1] - projection) / 2)[:, None] @ transposed(basis)
        return Derivatives(fit.loglik(), found.score, bend - found.observed)

    def is_identified(self) -> Bools:
        """Judged by the REML information under equal variances."""
        sample = Sample(self.sample.data, self.sample.k, True)
        expected = (
            LeastSquares(_Diagonal(np.ones_like(self.variance), self.basis), sample)
            .information()
            .expected
        )
        return np.asarray(np.linalg.eigvalsh(expected)[:, 0] > _SINGULAR * sample.k)

    def highest_peaks(self) -> Peaks:
        """Climb from a τ² that all studies share, and from shifts of it along each moderator."""
        size, width, _ = self.basis.shape
        k, residual = self.sample.k[:, None], self.sample.data[-1]
        common = (
            np.log(0.1 + (residual**2).sum(axis=1, keepdims=True) / k) * self.basis.sum(axis=2) / k
        )
        shifts = np.vstack([np.zeros(width), *(shift * np.eye(width) for shift in _SHIFTS)])
        starts, analyses = (
            (common + shifts[:, None]).reshape(-1, width),
            np.tile(np.arange(size), len(shifts)),
        )
        top = maximise(
            lambda some, theta: self.derivatives(analyses[some], theta), starts, gain=1e-11
        )
        best = Peaks(common, np.full(size, -np.inf), np.zeros(size, bool))
        keep_highest(
            best, analyses, Peaks(top.theta - top.last_step, top.derivatives.value, top.converged)
        )
        return best
