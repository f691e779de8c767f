"""Subgroups of independent studies, each of which is an analysis of its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from metapandas._models.base import NO_STUDIES, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.inference import EXACT_FIT, df_of_test, knapp_hartung_factor
from metapandas._models.results import Estimate, JointTest, PooledRow
from metapandas._models.settings import Settings
from metapandas._models.subgroups.base import LACKS_A_SUBGROUP, TOO_FEW_SUBGROUPS, Source, Subgroups
from metapandas._models.subgroups.pairs import Pairs
from metapandas._models.univariate.family import pool
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing, status_of

Overall = Literal["studies", "fixed", "random"]


@dataclass(frozen=True)
class SeparateSubgroups(Subgroups):
    pooled: bool
    """Whether the subgroups of an analysis have one τ²."""

    @cached_property
    def within(self) -> ModelFit:
        return self._sharing if self.pooled else self.model.fit(self.parts)

    @cached_property
    def _sharing(self) -> ModelFit:
        share = self.model.family.fit_sharing_tau2
        if share is None or not self.model.random:
            return self.model.fit(self.parts)
        return share(self.model, self.parts, self.split.analyses)

    @property
    def tau2(self) -> Floats:
        """The pooled τ² within the subgroups of each analysis."""
        return self.split.analyses.reduce(np.maximum, self._sharing.tau2, np.nan)

    @cached_property
    def means(self) -> Batch:
        """The subgroup means of each analysis as its studies, before Knapp-Hartung."""
        effect, se = self.within.coefficients[:, 0], self.within.covariance_factor[:, 0, 0]
        return Batch(self.split.analyses.k, effect, se**2, back_n=self.within.harmonic_n())

    @property
    def df_of_parts(self) -> Floats:
        """The df of each subgroup's Q under the model's own weights."""
        return self.within.residual_df if self.model.random else self.within.homogeneity.df

    @cached_property
    def dispersion_and_df(self) -> tuple[Floats, Floats]:
        """The factor on variances, and the df of tests, of the regression on the subgroups."""
        q, df = map(self.split.analyses.sum, (self.within.q, self.df_of_parts))
        test = self.model.settings.test
        return knapp_hartung_factor(q, df, test), df_of_test(df, test)

    def estimate(self, owner: Ints, effect: Floats, variance: Floats) -> Estimate:
        """Combinations of the means of the analyses `owner`, tested as in that regression."""
        dispersion, df = self.dispersion_and_df
        return Estimate(effect, variance * dispersion[owner], df[owner], self.model.settings)

    def narrowed(self) -> Bools:
        """Where Knapp-Hartung narrows the interval of some mean of that regression."""
        means = self.means
        if self.model.settings.test != "knha":
            return np.zeros(len(means), bool)
        own = self.estimate(means.owner, means.effect, means.variance)
        fixed = pool(replace(self.parts, tables=None), own.settings, random=False).mean
        return means.count((own.margin < fixed.margin) & (own.df > 0)) > 0

    def status(self, least: int, tested: bool = True) -> Labels:
        """Why the subgroups of an analysis cannot be set side by side, or else be `tested`."""
        means = self.means
        return status_of(
            len(means),
            (self.studies.k == 0, NO_STUDIES),
            (means.k < least, TOO_FEW_SUBGROUPS),
            (means.count(~np.isfinite(means.effect + means.variance)) > 0, LACKS_A_SUBGROUP),
            (np.isnan(self.dispersion_and_df[0]) & tested, EXACT_FIT),
        )

    def rows(self) -> PooledRow:
        return self.within.pooled()

    def differences(self, pairs: Pairs) -> tuple[Estimate, Labels]:
        means, later, earlier = self.means, pairs.later, pairs.earlier
        effect = means.effect[later] - means.effect[earlier]
        found = self.estimate(pairs.owner, effect, means.variance[later] + means.variance[earlier])
        problems = (np.isnan(effect), LACKS_A_SUBGROUP), (np.isnan(found.se), EXACT_FIT)
        return found, status_of(len(effect), *problems)

    def sources(self) -> dict[str, Source]:
        analyses, within, k = self.split.analyses, self.within, self.studies.k
        empty, (dispersion, df2) = np.where(k > 0, 0, np.nan), self.dispersion_and_df
        q_within, df_within = (analyses.sum(x) + empty for x in (within.q, self.df_of_parts))
        q_between = pool(self.means, self.model.settings, random=False).q + empty
        between = JointTest.of(q_between / dispersion, analyses.df() + empty, df2)
        between, untested = replace(between, q=q_between), self.status(least=1, tested=False)
        total = JointTest.of(q_within + q_between, df_within + between.df)
        own = JointTest.of(within.q, self.df_of_parts)
        return {
            "subgroup": Source(self.parts.k, own, within.tau2, within.status),
            "within": Source(k, JointTest.of(q_within, df_within), self.tau2, untested),
            "between": Source(k, between, missing(len(k)), self.status(2), self.r2(self.tau2)),
            "total": Source(k, total, self.whole.tau2, untested),
        }

    def mean_of_means(self, overall: Overall, settings: Settings) -> tuple[PooledRow, Floats]:
        """The row that pools the subgroup means, and each one's percentage of its weight.

        `settings` are those of the model across the subgroups, which may differ from that within.
        """
        across, size = pool(self.means, settings, random=overall == "random"), len(self.studies)
        status = self.status(least=1, tested=overall == "fixed")
        if overall == "random":
            mean, tau2 = across.mean, across.tau2
            status = status.otherwise(across.pooled().status)
        else:
            mean = self.estimate(np.arange(size), across.mean.effect, across.mean.variance)
            tau2 = missing(size) if self.model.random and not self.pooled else self.tau2
        row = replace(self.whole.pooled(), mean=mean, harmonic_n=across.harmonic_n(), tau2=tau2)
        row = replace(row, pi_low=missing(size), pi_high=missing(size), status=status)
        return replace(row, method=across.method()), across.studies.share(across.weights())
