"""Cluster-robust standard errors (CR2), and the degrees of freedom of their tests.

Tipton and Pustejovsky (2015) match the robust covariance of q contrasts to a Wishart distribution
by its mean and total variance under the working model. For q = 1 that gives Satterthwaite's df.
All the work is in the basis in which the model-based covariance is the identity.
"""

from functools import cached_property

import numpy as np

from metapandas._models.base import ModelFit
from metapandas._models.dependent.adjustment import ClusterTerms, EqualClusters
from metapandas._models.dependent.algebra import r_factor, transposed
from metapandas._models.dependent.crossed import Crossed
from metapandas._models.dependent.family import DependentFit
from metapandas._models.dependent.likelihood import MOST_CELLS
from metapandas._models.dependent.panel import standard_unit
from metapandas._models.dependent.plan import Plan
from metapandas._models.dependent.terms import first_of_each, joined
from metapandas._models.results import JointTest
from metapandas._models.settings import PredictionRule
from metapandas._models.standard_errors import StandardErrors
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.least_squares import times_own_matrix
from metapandas._numerics.segments import Segments

_NEGLIGIBLE = 1e-8


class CR2(StandardErrors):
    failure = "too few clusters, or too alike, for a robust test"

    def __init__(self, fit: ModelFit) -> None:
        super().__init__(fit)
        assert isinstance(fit, DependentFit)
        self._clusters, self._terms = _cluster_terms(fit)

    def _total(self, per_cluster: Floats) -> Floats:
        """The sum over each analysis's clusters. The last row of the terms is padding."""
        return self._clusters.sum(per_cluster[:-1].T).T

    @cached_property
    def _coefficients(self) -> tuple[Floats, Floats]:
        size, p = self.fit.kept.shape
        variance, df = self.of_combinations(
            np.repeat(np.arange(size), p), np.tile(np.eye(p), (size, 1))
        )
        return variance.reshape(size, p), df.reshape(size, p)

    def of_coefficients(self, owner: Ints, column: Ints) -> tuple[Floats, Floats]:
        return self._coefficients[0][owner, column], self._coefficients[1][owner, column]

    def covariance(self) -> Floats:
        scores, factor = self._terms.scores, self.fit.covariance_factor
        known = 1 + 0 * self._coefficients[0]
        meat = self._total(scores[:, :, None] * scores[:, None])
        return factor @ meat @ transposed(factor) * known[:, :, None] * known[:, None]

    def of_combinations(self, owner: Ints, rows: Floats) -> tuple[Floats, Floats]:
        distinct, position = np.unique(np.column_stack([owner, rows]), axis=0, return_inverse=True)
        owner = distinct[:, 0].astype(np.intp)
        rows = times_own_matrix(distinct[:, 1:], self.fit.covariance_factor, owner)
        cholesky, df = self._robust(owner, rows[:, None])
        return cholesky[position.ravel(), 0, 0] ** 2, df[position.ravel()]

    def joint(self, chosen: Bools) -> JointTest:
        """`q` is the robust Wald statistic, which `f` scales down for the number of clusters."""
        fit, chosen = self.fit, chosen & self.fit.kept
        df = np.where(np.isnan(fit.tau2), np.nan, chosen.sum(axis=1))
        q, df2 = np.where(df == 0, 0, np.nan), missing(len(df))
        for count in np.unique(df[df > 0]).astype(int):
            owner = np.flatnonzero(df == count)
            cells = owner[:, None], np.nonzero(chosen[owner])[1].reshape(-1, count)
            cholesky, wishart = self._robust(owner, fit.covariance_factor[cells])
            sound = wishart - count + 1 > _NEGLIGIBLE
            scores = np.linalg.solve(cholesky[sound], fit.coefficients[cells][sound, :, None])
            q[owner[sound]] = (scores**2).sum(axis=(1, 2))
            df2[owner[sound]] = wishart[sound] - count + 1
        return JointTest(q, df, q * df2 / ((df2 + df - 1) * df), df2)

    def prediction_rule(self, asked: PredictionRule) -> PredictionRule:
        """A t prediction interval takes Satterthwaite's df, or it could lie inside the CI."""
        return "z" if asked == "z" else "test"

    def rests_on_one_cluster(self) -> Bools:
        """For each analysis, the coefficients that could not be estimated without some cluster."""
        rows = self.fit.covariance_factor
        along = np.einsum("aij,ajk,aik->ai", rows, self._total(self._terms.unreplicated), rows)
        return np.asarray(along > _NEGLIGIBLE * (rows**2).sum(axis=2))

    def _robust(self, owner: Ints, contrasts: Floats) -> tuple[Floats, Floats]:
        """A factor of the covariance of each set of contrasts, and its Wishart df.

        Both are missing where the residuals cannot tell.
        """
        size, q, p = contrasts.shape
        factor, df = missing((size, q, q)), missing(size)
        valid = np.flatnonzero(np.isfinite(contrasts).all(axis=(1, 2)) & contrasts.any(axis=(1, 2)))
        place = np.arange(max(self._clusters.k.max(initial=0), q))
        step = max(1, 4 * MOST_CELLS // (len(place) * p * p))
        for some in np.split(valid, range(step, len(valid), step)) if len(valid) else ():
            count, start = (
                self._clusters.k[owner[some], None],
                self._clusters.starts[owner[some], None],
            )
            clusters = np.where(place < count, start + place, -1)
            terms = ClusterTerms(*(part[clusters] for part in self._terms))
            basis, triangle = np.linalg.qr(transposed(contrasts[some]))
            spread = r_factor(terms.scores @ basis)
            sound = np.linalg.svd(spread, compute_uv=False)[:, -1] > _NEGLIGIBLE
            along = ((contrasts[some] @ transposed(terms.absorbed)) ** 2).sum(axis=2)
            sound &= (along <= _NEGLIGIBLE * (contrasts[some] ** 2).sum(axis=2)).all(axis=1)
            df[some] = np.where(sound, _wishart_df(terms, basis), np.nan)
            factor[some] = transposed(spread @ triangle) + 0 * df[some, None, None]
        return factor, df


def _cluster_terms(fit: DependentFit) -> tuple[Segments, ClusterTerms]:
    """The clusters of each analysis that was fitted, and their terms with a last row of zeros."""
    studies, dependence = fit.studies, fit.dependence
    assert dependence.clusters is not None
    used = np.flatnonzero(studies.broadcast(fit.status.among("ok")))
    owner, unit = studies.owner[used], standard_unit(studies)
    cluster = joined(owner, dependence.clusters[used])
    whose, sizes = owner[first_of_each(cluster)], np.bincount(cluster)
    terms = ClusterTerms.zeros(len(sizes) + 1, fit.kept.shape[1])
    design = (
        times_own_matrix(fit.design_rows()[used], fit.covariance_factor, owner) / unit[owner, None]
    )
    residual, variance = (
        fit.residuals()[used] / unit[owner],
        studies.variance[used] / unit[owner] ** 2,
    )
    plan, phi = (
        Plan.of(dependence.take(used), cluster, may_cross=False),
        fit.estimates.phi / unit[:, None] ** 2,
    )
    for size in np.unique(sizes):
        rows = plan.rows(some := np.flatnonzero(sizes == size))
        algebra = plan.algebra(rows, variance[rows])
        assert not isinstance(algebra, Crossed)
        found = EqualClusters(algebra, phi[whose[some]]).terms(
            transposed(design[rows]), residual[rows]
        )
        for part, values in zip(terms, found, strict=True):
            part[some] = values
    return Segments(np.bincount(whose, minlength=len(studies))), terms


def _wishart_df(terms: ClusterTerms, basis: Floats) -> Floats:
    """The df of the contrasts that `basis` spans. The terms are (problem, cluster, ...)."""
    own = transposed(basis)[:, None] @ terms.expected @ basis[:, None]
    mean, axes = np.linalg.eigh(own.sum(axis=1))
    unit = (axes / np.sqrt(np.maximum(mean, _NEGLIGIBLE))[:, None])[:, None]
    variance = _variance_of(transposed(unit) @ own @ unit) + _between(
        terms.overlap @ (basis[:, None] @ unit)
    )
    q = basis.shape[2]
    return np.where(mean[:, 0] > _NEGLIGIBLE, q * (q + 1) / variance, np.nan)


def _variance_of(covariances: Floats) -> Floats:
    """What pairs of clusters add to the total variance, given the covariances of their scores."""
    traces = np.trace(covariances, axis1=2, axis2=3)
    return np.asarray(np.einsum("ncij,ncji->n", covariances, covariances) + (traces**2).sum(axis=1))


def _between(overlap: Floats) -> Floats:
    """`_variance_of` all pairs of different clusters, in time linear in their number.

    The sum over all pairs factorises, and each cluster's pair with itself is then taken off. That
    would cancel badly for a cluster of high leverage, so those few are paired one by one.
    """
    problems, count, p, q = overlap.shape
    size = (overlap**2).sum(axis=(2, 3))
    overlap = overlap[np.arange(problems)[:, None], np.argsort(-size, axis=1)]
    apart = count if count < p * q else (size > 10 * q).sum(axis=1).max()
    variance = np.zeros(problems)
    for i in range(apart):
        variance += 2 * _variance_of(transposed(overlap[:, i, None]) @ overlap[:, i + 1 :])
    if apart == count:
        return variance
    rest = overlap[:, apart:]
    flat = rest.reshape(problems, -1, p * q)
    moments = (transposed(flat) @ flat).reshape(problems, p, q, p, q)
    every_pair = (moments * (moments + moments.transpose(0, 1, 4, 3, 2))).sum(axis=(1, 2, 3, 4))
    return np.asarray(variance + every_pair - _variance_of(transposed(rest) @ rest))
