"""Cluster-robust covariance (CR2), and the degrees of freedom of its tests.

Tipton and Pustejovsky (2015) match the robust covariance of q contrasts to a Wishart distribution
by its mean and total variance under the working model. For q = 1 that gives Satterthwaite's df.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from metapandas._models.dependent.adjustment import EqualClusters
from metapandas._models.dependent.covariance import Covariance, transposed
from metapandas._models.dependent.least_squares import LeastSquares
from metapandas._models.dependent.nesting import Nesting
from metapandas._numerics.arrays import Bools, Floats, Ints, ranges

_NO_SLACK = 1e-9
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Sandwich:
    """Each cluster's terms of the robust covariance, in the basis of a `LeastSquares`.

    With G the cluster's adjusted weights, e its residuals and S their working covariance:
    """

    factor: Floats
    scores: Floats
    """G'e."""
    expected: Floats
    """G'SG, the expectation of a score's square."""
    overlap: Floats
    """X'G, through which the scores of two clusters covary."""
    unreplicated: Floats
    """A row for each combination of coefficients that one cluster alone determines."""
    absorbed: Floats
    """Those of them that are a cluster's own mean, as when a subgroup is a single cluster."""

    @classmethod
    def of(cls, nesting: Nesting, components: Floats, fit: LeastSquares) -> "Sandwich":
        count, p = len(nesting.clusters), len(fit.design)
        scores, expected, overlap = np.empty((count, p)), *np.empty((2, count, p, p))
        unreplicated = []
        covariance = Covariance.of(nesting, components)
        whitened = covariance.whiten(fit.design)
        for members, effects, axes, exact, slack in _alike_clusters(nesting, whitened):
            clusters = EqualClusters(nesting.take(effects.ravel()), components)
            design = np.swapaxes(fit.design[:, effects], 0, 1)
            weights, square = clusters.adjusted(transposed(axes) @ design, exact, slack)
            weights = axes @ weights
            scores[members] = np.einsum("cpn,cn->cp", weights, fit.residual[effects])
            expected[members] = axes @ square @ transposed(axes)
            overlap[members] = design @ transposed(weights)
            unreplicated.append(transposed(axes[..., :exact]).reshape(-1, p))
        ones = covariance.whiten(np.ones(1))
        means = nesting.clusters.sum(whitened * ones) / np.sqrt(nesting.clusters.sum(ones**2))
        absorbed = means.T[1 - np.sum(means**2, axis=0) < _NO_SLACK]
        return cls(fit.factor, scores, expected, overlap, np.concatenate(unreplicated), absorbed)

    def covariance(self) -> Floats:
        scores = self.scores @ self.factor.T
        return scores.T @ scores

    def rests_on_one_cluster(self, contrasts: Floats) -> Bools:
        """Which rows could not be estimated at all if some one cluster were left out."""
        return _involves(contrasts @ self.factor, self.unreplicated)

    def satterthwaite(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The variance and df of each row; missing where the residuals cannot tell."""
        distinct, position = np.unique(contrasts, axis=0, return_inverse=True)
        df = np.array([self._wishart_df(row[None]) for row in distinct])[position.ravel()]
        triangle = np.linalg.qr(self.scores)[1]
        variance = np.sum((contrasts @ self.factor @ triangle.T) ** 2, axis=1)
        return np.where(np.isnan(df), np.nan, variance), df

    def hotelling(self, contrasts: Floats, coefficients: Floats) -> tuple[float, float, float]:
        """Wald's statistic that all the contrasts are 0, and its F with the denominator df."""
        q, df = len(contrasts), self._wishart_df(contrasts)
        if not df - q + 1 > _NEGLIGIBLE:
            return np.nan, np.nan, np.nan
        basis, triangle = np.linalg.qr((contrasts @ self.factor).T)
        spread = np.linalg.qr(self.scores @ basis)[1]
        estimates = np.linalg.solve(triangle.T, contrasts @ coefficients)
        wald = float(np.sum(np.linalg.solve(spread.T, estimates) ** 2))
        return wald, wald * (df - q + 1) / (df * q), df - q + 1

    def _wishart_df(self, contrasts: Floats) -> float:
        rows = contrasts @ self.factor
        if not rows.any() or _involves(rows, self.absorbed).any():
            return np.nan
        basis = np.linalg.qr(rows.T)[0]
        own = basis.T @ self.expected @ basis
        mean, axes = np.linalg.eigh(own.sum(axis=0))
        least_spread = np.linalg.svd(self.scores @ basis, compute_uv=False)[-1]
        if min(mean[0], least_spread) < _NEGLIGIBLE:
            return np.nan
        unit = axes / np.sqrt(mean)
        variance = _variance_of(unit.T @ own @ unit) + _between(self.overlap @ (basis @ unit))
        return len(contrasts) * (len(contrasts) + 1) / variance


def _involves(rows: Floats, directions: Floats) -> Bools:
    along = np.sum((rows @ directions.T) ** 2, axis=1)
    involves: Bools = along > _NEGLIGIBLE * np.sum(rows**2, axis=1)
    return involves


def _alike_clusters(
    nesting: Nesting, whitened: Floats
) -> Iterator[tuple[Ints, Ints, Floats, int, float]]:
    """Sets of clusters with the same size and the same number of leverages of 1.

    Each comes with its effects, the principal axes of its designs, that number, and the least
    distance from 1 of its other leverages.
    """
    clusters = nesting.clusters
    for size in np.unique(clusters.k):
        members = np.flatnonzero(clusters.k == size)
        effects = ranges(clusters.starts[members], clusters.k[members]).reshape(-1, size)
        blocks = np.swapaxes(whitened[:, effects], 0, 1)
        axes, lengths, _ = np.linalg.svd(blocks, full_matrices=False)
        slack = 1 - lengths**2
        counts = np.count_nonzero(slack < _NO_SLACK, axis=1)
        for exact in np.unique(counts):
            some = counts == exact
            yield (
                members[some],
                effects[some],
                axes[some],
                exact,
                slack[some, exact:].min(initial=1),
            )


def _variance_of(covariances: Floats) -> float:
    """What pairs of clusters add to the total variance, given the covariances of their scores."""
    traces = np.trace(covariances, axis1=1, axis2=2)
    return float(np.sum(covariances * transposed(covariances)) + traces @ traces)


def _between(overlap: Floats) -> float:
    """`_variance_of` all pairs of different clusters, in time linear in their number.

    The sum over all pairs factorises, and each cluster's pair with itself is then taken off. That
    would cancel badly for a cluster of high leverage, so those few are paired one by one.
    """
    count, p, q = overlap.shape
    apart = (np.sum(overlap**2, axis=(1, 2)) > 10 * q) | (count < p * q)
    paired = np.concatenate([overlap[apart], overlap[~apart]])
    variance = 2 * sum(_variance_of(paired[i].T @ paired[i + 1 :]) for i in range(apart.sum()))
    if apart.all():
        return variance
    rest = overlap[~apart]
    flat = rest.reshape(len(rest), p * q)
    moments = (flat.T @ flat).reshape(p, q, p, q)
    every_pair = np.sum(moments * (moments + moments.transpose(0, 3, 2, 1)))
    return float(variance + every_pair - _variance_of(transposed(rest) @ rest))
