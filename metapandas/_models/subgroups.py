"""Subgroup means, and what sets them apart (Borenstein et al., 2021, chapter 21)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from metapandas._models.base import NO_STUDIES, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.inference import (
    EXACT_FIT,
    df_of_test,
    explained_share,
    knapp_hartung_factor,
)
from metapandas._models.results import Estimate, JointTest, PooledRow
from metapandas._models.settings import Settings
from metapandas._models.univariate.family import pool
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing, ranges, status_of
from metapandas._numerics.segments import Segments, Split

Overall = Literal["studies", "fixed", "random"]
Adjustment = Literal["none", "holm", "bonferroni"]

TOO_FEW_SUBGROUPS = "needs at least 2 subgroups"
LACKS_A_SUBGROUP = "a subgroup has no estimate"


@dataclass(frozen=True)
class Subgroups:
    """Every analysis cut into parts, under one model. `pooled` gives its parts one τ²."""

    studies: Batch
    split: Split
    model: Model
    pooled: bool

    @cached_property
    def parts(self) -> Batch:
        return self.studies.take(self.split.order, self.split.parts.k)

    @cached_property
    def whole(self) -> ModelFit:
        return self.model.fit(self.studies)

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


def overall_row(
    subgroups: Subgroups, overall: Overall, settings: Settings
) -> tuple[PooledRow, Floats]:
    """The overall row of each analysis, and each subgroup's percentage of its weight.

    `settings` are those of the model across the subgroups, which may differ from that within.
    """
    afresh, split, model = subgroups.whole.pooled(), subgroups.split, subgroups.model
    if overall == "studies":
        weight = split.parts.sum(subgroups.whole.weights()[split.order])
        return afresh, split.analyses.share(weight)
    across, size = pool(subgroups.means, settings, random=overall == "random"), len(split.analyses)
    status = subgroups.status(least=1, tested=overall == "fixed")
    if overall == "random":
        mean, tau2 = across.mean, across.tau2
        status = status.otherwise(across.pooled().status)
    else:
        mean = subgroups.estimate(np.arange(size), across.mean.effect, across.mean.variance)
        tau2 = missing(size) if model.random and not subgroups.pooled else subgroups.tau2
    row = replace(afresh, mean=mean, pi_low=missing(size), pi_high=missing(size), tau2=tau2)
    row = replace(row, method=across.method(), status=status, harmonic_n=across.harmonic_n())
    return row, across.studies.share(across.weights())


@dataclass(frozen=True)
class Source:
    """Rows of the analysis of variance, one per subgroup or one per analysis."""

    k: Ints
    test: JointTest
    tau2: Floats
    status: Labels
    r2: Floats | float = np.nan


def sources_of_variance(subgroups: Subgroups) -> dict[str, Source]:
    """The partition of Q under the model's own weights."""
    analyses, within, k = subgroups.split.analyses, subgroups.within, subgroups.studies.k
    settings, empty = subgroups.model.settings, np.where(k > 0, 0, np.nan)
    q_within, df_within = (analyses.sum(x) + empty for x in (within.q, subgroups.df_of_parts))
    q_between = pool(subgroups.means, settings, random=False).q + empty
    df_between, (dispersion, df2) = analyses.df() + empty, subgroups.dispersion_and_df
    between = replace(JointTest.of(q_between / dispersion, df_between, df2), q=q_between)
    total = JointTest.of(q_within + q_between, df_within + df_between)
    explains = settings.estimates_tau2 & (df_between > 0) & (df_within > 0)
    r2 = np.where(explains, explained_share(subgroups.tau2, subgroups.whole.tau2), np.nan)
    own, untested = JointTest.of(within.q, subgroups.df_of_parts), subgroups.status(1, False)
    return {
        "subgroup": Source(subgroups.parts.k, own, within.tau2, within.status),
        "within": Source(k, JointTest.of(q_within, df_within), subgroups.tau2, untested),
        "between": Source(k, between, missing(len(k)), subgroups.status(least=2), r2),
        "total": Source(k, total, subgroups.whole.tau2, untested),
    }


@dataclass(frozen=True)
class Pairs(Segments):
    """The pairs of parts in each analysis."""

    later: Ints
    earlier: Ints

    @classmethod
    def of(cls, analyses: Segments) -> "Pairs":
        parts = np.arange(analyses.k.sum())
        after = analyses.broadcast(analyses.starts + analyses.k) - parts - 1
        count = analyses.k * (analyses.k - 1) // 2
        return cls(count, ranges(parts + 1, after), np.repeat(parts, after))


def differences(subgroups: Subgroups, pairs: Pairs) -> Estimate:
    effect, variance = subgroups.means.effect, subgroups.means.variance
    difference = effect[pairs.later] - effect[pairs.earlier]
    return subgroups.estimate(
        pairs.owner, difference, variance[pairs.later] + variance[pairs.earlier]
    )


def adjusted_p_values(p: Floats, families: Segments, adjust: Adjustment) -> Floats:
    """Bonferroni's bound, or Holm's (1979) steps, within each family of tests."""
    count = families.broadcast(families.count(~np.isnan(p)))
    if adjust != "holm":
        return np.minimum(p * count, 1) if adjust == "bonferroni" else p
    order = np.lexsort((p, families.owner))
    rank = ranges(0 * families.k, families.k)
    stepped = np.minimum(p[order] * (count - rank), 1)
    # Complex numbers compare by their real part first, so each family's running maximum restarts.
    running = np.maximum.accumulate(families.owner + 1j * np.nan_to_num(stepped)).imag
    adjusted = missing(len(p))
    adjusted[order] = np.where(np.isnan(stepped), np.nan, running)
    return adjusted
