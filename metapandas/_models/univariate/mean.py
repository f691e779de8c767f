"""The fixed-effect and the random-effects mean of every analysis of a batch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapandas._models.base import NO_STUDIES, OUT_OF_RANGE, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.counts.mantel_haenszel import CountFit, pool_counts
from metapandas._models.results import FitStatistics, Homogeneity
from metapandas._models.settings import Settings
from metapandas._models.univariate.tau2 import estimate_tau2, moment_estimate
from metapandas._numerics.arrays import Floats, Labels, status_of
from metapandas._numerics.blocks import MeanBlock
from metapandas._numerics.layout import Layout, Results, map_layouts


@dataclass(frozen=True)
class WeightedMean:
    """The mean with weights 1/(v + τ²), its variance, and Q about it."""

    effect: Floats
    variance: Floats
    q: Floats


@dataclass(frozen=True)
class PooledMean(ModelFit):
    """A fit without a design. It keeps what the fixed row needs, so that both take one pass."""

    inverse_variance: WeightedMean
    """Under fixed-effect weights, whatever the method of the fixed row."""
    s2: Floats
    counts: CountFit | None

    @classmethod
    def of(
        cls,
        model: Model,
        studies: Batch,
        tau2: Floats,
        mean: WeightedMean,
        *shared: *tuple[WeightedMean, Floats, CountFit | None],
    ) -> "PooledMean":
        """`shared` are the three fields that are the same under both models."""
        size, counts, empty = len(studies), shared[2], studies.k == 0
        se = np.sqrt(mean.variance)
        failed = ~np.isfinite(mean.effect + se + (0 if model.random else mean.effect / se))
        if model.settings.test in ("knha", "knha_floor"):
            failed |= ~np.isfinite(mean.q)
        reasons = [] if counts is None else counts.failures(failed)
        return cls(
            model,
            studies,
            None,
            mean.effect[:, None],
            se[:, None, None],
            np.ones((size, 1), bool),
            np.zeros((size, 1, 1)),
            tau2,
            mean.q,
            np.where(empty, np.nan, studies.k - 1),
            status_of(size, (empty, NO_STUDIES), *reasons, (failed, OUT_OF_RANGE)),
            *shared,
        )

    def _without_random_effects(self) -> "PooledMean":
        shared = self.inverse_variance, self.s2, self.counts
        return _fixed_fit(self.model.fixed(), self.studies, *shared)

    @cached_property
    def homogeneity(self) -> Homogeneity:
        if self.model.random:
            return self.fixed.homogeneity
        df, counts = self.residual_df, self.counts
        return Homogeneity(self.q, np.where(counts.counted, counts.q_df, df) if counts else df)

    def method(self) -> Labels:
        if self.model.random or self.counts is None:
            return super().method()
        return super().method().overridden(self.counts.methods())

    def weights(self) -> Floats:
        if self.model.random or self.counts is None:
            return super().weights()
        counted = self.studies.broadcast(self.counts.counted)
        return np.where(counted, self.counts.weight, super().weights())

    def q_terms(self) -> Floats:
        if self.counts is None:
            return super().q_terms()
        counted = self.studies.broadcast(self.counts.counted)
        return np.where(counted, self.counts.q_terms, super().q_terms())

    def leverage(self) -> Floats:
        return self.studies.share(self.weights()) / 100

    def typical_variance(self) -> Floats:
        return self.s2

    def statistics(self) -> FitStatistics:
        return self.model.fit(self.studies, self.design_rows().T).statistics()


def fit_mean(model: Model, studies: Batch, tau2: Floats | None = None) -> PooledMean:
    """Fit every analysis. `tau2` imposes a value on each, in place of the estimate."""
    counts = None if studies.tables is None else pool_counts(studies, studies.tables)

    def kernel(layout: Layout) -> Results:
        block = studies.block(layout)
        fixed = block.fit(0)
        found = {"fixed": np.array([fixed.mean, fixed.total_weight, fixed.q(), fixed.trace()])}
        if model.random:
            if tau2 is None:
                chosen = _tau2(block, found["fixed"], model.settings, counts, layout)
            else:
                chosen = layout.select(tau2)
            random = block.fit(chosen)
            found["random"] = np.array([random.mean, random.total_weight, random.q(), chosen])
        return found

    found = map_layouts(studies.k, kernel)
    *sums, trace = found["fixed"]
    s2 = np.where(studies.k > 1, (studies.k - 1) / trace, np.nan)
    shared = _weighted_mean(studies, *sums), s2, counts
    if not model.random:
        return _fixed_fit(model, studies, *shared)
    *sums, estimated = found["random"]
    estimated = np.where(studies.k > 0, estimated, np.nan)
    return PooledMean.of(model, studies, estimated, _weighted_mean(studies, *sums), *shared)


def _weighted_mean(studies: Batch, mean: Floats, total_weight: Floats, q: Floats) -> WeightedMean:
    variance = np.where(studies.k > 0, 1 / total_weight, np.nan)
    return WeightedMean(mean, variance, np.where(studies.k == 1, 0, q))


def _tau2(
    block: MeanBlock, fixed: Floats, settings: Settings, counts: CountFit | None, layout: Layout
) -> Floats:
    """DerSimonian-Laird reuses the sums of the fixed fit, or the Q of the fixed row's method."""
    if settings.tau2 != "DL":
        return estimate_tau2(block, settings.tau2)
    q, df = fixed[2], block.df.astype(float)
    if counts is not None and settings.dl_centre == "method":
        counted = layout.select(counts.counted)
        q = np.where(counted, layout.select(counts.q), q)
        df = np.where(counted, layout.select(counts.q_df), df)
    return moment_estimate(q, df, fixed[3])


def _fixed_fit(
    model: Model, studies: Batch, plain: WeightedMean, s2: Floats, counts: CountFit | None
) -> PooledMean:
    mean = plain
    if counts is not None:
        pairs = (
            (counts.effect, plain.effect),
            (counts.variance, plain.variance),
            (counts.q, plain.q),
        )
        mean = WeightedMean(*(np.where(counts.counted, *pair) for pair in pairs))
    tau2 = np.where(studies.k > 0, 0, np.nan)
    return PooledMean.of(model, studies, tau2, mean, plain, s2, counts)
