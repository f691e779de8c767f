"""Cluster-robust standard errors, as a part that a model is given."""

from collections.abc import Iterator

import numpy as np

from metapandas._models.base import ModelFit
from metapandas._models.dependent.family import NestedFit
from metapandas._models.dependent.robust import Sandwich
from metapandas._models.results import JointTest
from metapandas._models.settings import PredictionRule
from metapandas._models.standard_errors import StandardErrors
from metapandas._numerics.arrays import Bools, Floats, Ints, missing, stable_order


class CR2(StandardErrors):
    """Bell and McCaffrey's (2002) covariance, with the df of Tipton and Pustejovsky (2015)."""

    failure = "too few clusters, or too alike, for a robust test"

    def __init__(self, fit: ModelFit) -> None:
        super().__init__(fit)
        assert isinstance(fit, NestedFit)
        self._solutions = fit.solutions

    def _sandwiches(self) -> Iterator[tuple[int, Sandwich, Bools]]:
        for analysis, solution in self._solutions.items():
            if solution.sandwich is not None:
                yield analysis, solution.sandwich, self.fit.kept[analysis]

    def covariance(self) -> Floats:
        covariance = missing(self.fit.covariance_factor.shape)
        for analysis, sandwich, kept in self._sandwiches():
            known = 1 + 0 * sandwich.satterthwaite(np.eye(kept.sum()))[0]
            covariance[analysis][np.ix_(kept, kept)] = sandwich.covariance() * np.outer(
                known, known
            )
        return covariance

    def of_combinations(self, owner: Ints, rows: Floats) -> tuple[Floats, Floats]:
        variance, df = missing((2, len(owner)))
        ends = np.cumsum(np.bincount(owner, minlength=len(self.fit.tau2)))
        members = np.split(stable_order(owner), ends)
        for analysis, sandwich, kept in self._sandwiches():
            some = members[analysis][np.isfinite(rows[members[analysis]]).all(axis=1)]
            variance[some], df[some] = sandwich.satterthwaite(rows[some][:, kept])
        return variance, df

    def joint(self, chosen: Bools) -> JointTest:
        """`q` is the robust Wald statistic, which `f` scales down for the number of clusters."""
        fit, chosen = self.fit, chosen & self.fit.kept
        df = np.where(np.isnan(fit.tau2), np.nan, chosen.sum(axis=1))
        q, f, df2 = np.where(df == 0, 0, np.nan), *missing((2, len(df)))
        for analysis, sandwich, kept in self._sandwiches():
            if df[analysis]:
                contrasts = np.eye(kept.sum())[chosen[analysis, kept]]
                test = sandwich.hotelling(contrasts, fit.coefficients[analysis, kept])
                q[analysis], f[analysis], df2[analysis] = test
        return JointTest(q, df, f, df2)

    def prediction_rule(self, asked: PredictionRule) -> PredictionRule:
        """A t prediction interval takes Satterthwaite's df, or it could lie inside the CI."""
        return "z" if asked == "z" else "test"

    def rests_on_one_cluster(self) -> Bools:
        """For each analysis, the coefficients that could not be estimated without some cluster."""
        rests = np.zeros(self.fit.kept.shape, bool)
        for analysis, sandwich, kept in self._sandwiches():
            rests[analysis, kept] = sandwich.rests_on_one_cluster(np.eye(kept.sum()))
        return rests
