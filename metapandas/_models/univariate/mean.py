"""The fixed-effect and the random-effects mean of every analysis of a batch."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapandas._models.base import NO_STUDIES, OUT_OF_RANGE, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.counts.mantel_haenszel import CountFit, pool_counts
from metapandas._models.results import FitStatistics, Homogeneity
from metapandas._models.univariate.tau2 import estimate_tau2, moment_estimate
from metapandas._numerics.arrays import Floats, Labels, status_of
from metapandas._numerics.blocks import MeanBlock, MeanFit
from metapandas._numerics.layout import Layout, Results, map_layouts


class WeightedMean(NamedTuple):
    """The mean with weights 1/(v + τ²), its variance, Q about it, and that τ²."""

    effect: Floats
    variance: Floats
    q: Floats
    tau2: Floats


@dataclass(frozen=True)
class PooledMean(ModelFit):
    """A fit without a design. It keeps what the fixed row needs, so that both take one pass."""

    inverse_variance: WeightedMean
    """Under fixed-effect weights, whatever the method of the fixed row."""
    s2: Floats
    counts: CountFit | None

    def _without_random_effects(self) -> "PooledMean":
        shared = self.inverse_variance, self.s2, self.counts
        return assemble(self.model.fixed(), self.studies, None, *shared)

    @cached_property
    def homogeneity(self) -> Homogeneity:
        q, df, counts = self.inverse_variance.q, self.residual_df, self.counts
        if counts is not None:
            q, df = np.where(counts.counted, [counts.q, counts.q_df], [q, df])
        return Homogeneity(q, df)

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
        fixed = block.fixed
        found = {"fixed": _sums(block, fixed, np.zeros(len(block.k))), "trace": fixed.trace()}
        if not model.random:
            return found
        if tau2 is not None:
            chosen = layout.select(tau2)
        elif model.settings.tau2 == "DL":
            q, df = WeightedMean(*found["fixed"]).q, block.df.astype(float)
            if counts is not None and model.settings.dl_centre == "method":
                own = [layout.select(counts.q), layout.select(counts.q_df)]
                q, df = np.where(layout.select(counts.counted), own, [q, df])
            chosen = moment_estimate(q, df, found["trace"])
        else:
            chosen = estimate_tau2(block, model.settings.tau2)
        return found | {"random": _sums(block, block.fit(chosen), chosen)}

    found = map_layouts(studies.k, kernel)
    s2 = np.where(studies.k > 1, (studies.k - 1) / found["trace"], np.nan)
    random = WeightedMean(*found["random"]) if model.random else None
    return assemble(model, studies, random, WeightedMean(*found["fixed"]), s2, counts)


def _sums(block: MeanBlock, fit: MeanFit, tau2: Floats) -> Floats:
    """The fields of `WeightedMean`."""
    sums = np.array([fit.mean, 1 / fit.total_weight, fit.q(), tau2])
    if block.k[0] < 2:
        sums[2, block.k == 1], sums[:, block.k == 0] = 0, np.nan
    return sums


def assemble(
    model: Model,
    studies: Batch,
    random: WeightedMean | None,
    fixed: WeightedMean,
    s2: Floats,
    counts: CountFit | None,
) -> PooledMean:
    """The fit of the random-effects model if its mean is given, else of the fixed row's method."""
    (effect, variance, q, tau2), size, empty = random or fixed, len(studies), studies.k == 0
    if counts is not None and random is None:
        own = [counts.effect, counts.variance, counts.q]
        effect, variance, q = np.where(counts.counted, own, [effect, variance, q])
    se = np.sqrt(variance)
    failed = ~np.isfinite(se + effect / se + (q if "knha" in model.settings.test else 0))
    reasons = [] if counts is None else counts.failures(failed)
    status = status_of(size, (empty, NO_STUDIES), *reasons, (failed, OUT_OF_RANGE))
    solution = effect[:, None], se[:, None, None], np.ones((size, 1), bool), np.zeros((size, 1, 1))
    spread = tau2, q, np.where(empty, np.nan, studies.k - 1)
    return PooledMean(model, studies, None, *solution, *spread, status, fixed, s2, counts)
