"""One τ² for all the subgroups of an analysis, in time linear in the number of studies."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.univariate.mean import PooledMean, fit_mean
from metapandas._models.univariate.tau2 import estimate_tau2, moment_estimate
from metapandas._numerics.arrays import Floats, Ints, ranges
from metapandas._numerics.blocks import Block, Fit, ModeratedFit, total
from metapandas._numerics.layout import Layout, Results, map_layouts
from metapandas._numerics.segments import Segments


class LevelFit(ModeratedFit):
    """The weighted mean of each subgroup: the regression on their indicators."""

    def __init__(self, effect: Floats, level: Ints, weight: Floats) -> None:
        self.weight, self._level = weight, level
        self._shape = (int(level.max()) + 1, weight.shape[1])
        self._cell = level * weight.shape[1] + np.arange(weight.shape[1])
        totals = self._per_level(weight)
        self._totals = np.where(totals > 0, totals, 1)
        means = self._per_level(weight * effect) / self._totals
        self.residual = effect - means.take(self._cell)

    def _per_level(self, values: Floats) -> Floats:
        sums = np.bincount(self._cell.ravel(), values.ravel(), self._shape[0] * self._shape[1])
        return np.asarray(sums, float).reshape(self._shape)

    def refit(self, effect: Floats, analyses: Ints) -> Fit:
        return LevelFit(effect, self._level[:, analyses], self.weight[:, analyses])

    def leverage(self) -> Floats:
        leverage: Floats = self.weight / self._totals.take(self._cell)
        return leverage

    def log_determinant(self) -> Floats:
        return total(np.log(self._totals))

    def projected_square(self, diagonal: Floats) -> Floats:
        return total(self._per_level(self.leverage() * diagonal) ** 2)


@dataclass(frozen=True)
class LevelBlock(Block[LevelFit]):
    level: Ints

    def weighted(self, weight: Floats) -> LevelFit:
        return LevelFit(self.effect, self.level, weight)


def fit_sharing_tau2(model: Model, parts: Batch, analyses: Segments) -> PooledMean:
    """`parts` are the subgroups, and `analyses` says how many of them each analysis has."""
    return fit_mean(model, parts, analyses.broadcast(pooled_tau2(model, parts, analyses)))


def pooled_tau2(model: Model, parts: Batch, analyses: Segments) -> Floats:
    """The τ² of the regression on the subgroups (Borenstein et al., 2021, chapter 21)."""
    settings = model.settings
    k = analyses.reduce(np.add, parts.k, 0)
    if settings.tau2 == "DL" and settings.dl_centre == "method":
        return np.where(k > 0, _from_own_q(model, parts, analyses), np.nan)
    level = parts.broadcast(ranges(0 * analyses.k, analyses.k))

    def kernel(layout: Layout) -> Results:
        plain = parts.block(layout)
        df = layout.k - layout.select(analyses.k)
        block = LevelBlock(plain.effect, plain.variance, layout.k, df, layout.gather(level))
        return {"tau2": np.where(layout.k > 0, estimate_tau2(block, settings.tau2), np.nan)}

    return map_layouts(k, kernel)["tau2"]


def _from_own_q(model: Model, parts: Batch, analyses: Segments) -> Floats:
    """DerSimonian-Laird with each subgroup's Q about its Mantel-Haenszel or Peto estimate."""
    fixed = fit_mean(model.fixed(), parts)
    scale = np.where(parts.k > 1, (parts.k - 1) / fixed.s2, 0)
    return moment_estimate(*map(analyses.sum, (fixed.q, fixed.homogeneity.df, scale)))
