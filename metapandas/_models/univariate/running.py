"""Fixed-effect results of many overlapping subsets, in time linear in the number of studies.

Each subset is a head and a tail of its analysis, so its sums come from one pass in each direction.
Nothing is subtracted, so leaving out a study that holds nearly all the weight costs no digits.
"""

from dataclasses import replace

import numpy as np

from metapandas._measures.cells import Tables
from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.counts.mantel_haenszel import FORMULAS, CountFit, defined, effects_in_q
from metapandas._models.results import PooledRow
from metapandas._models.subsets import Subsets
from metapandas._models.univariate.mean import WeightedMean, assemble
from metapandas._numerics.arrays import Floats, missing
from metapandas._numerics.layout import running_sums
from metapandas._numerics.segments import Segments


class RunningSums:
    """Sums over each subset."""

    def __init__(self, studies: Segments, subsets: Subsets) -> None:
        self._forwards, self._backwards = studies, Segments(studies.k[::-1])
        head, size = subsets.gap - subsets.first, studies.k.sum()
        # The last study of the head and the first of the tail, or -1 where there is none.
        self._head = np.where(head > 0, subsets.gap - 1, -1)
        self._tail = np.where(subsets.k > head, size - 1 - subsets.gap - subsets.gap_size, -1)

    def __len__(self) -> int:
        return len(self._head)

    def sum(self, values: Floats) -> Floats:
        head = np.append(running_sums(self._forwards.k, values), 0)[self._head]
        tail = np.append(running_sums(self._backwards.k, values[::-1]), 0)[self._tail]
        return np.asarray(head + tail)

    def moments(self, effect: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """The total weight, the mean and Q, merged as by Chan et al. (1983)."""
        head = _running_moments(self._forwards, effect, weight)[:, self._head]
        tail = _running_moments(self._backwards, effect[::-1], weight[::-1])[:, self._tail]
        total = head[0] + tail[0]
        mean = head[0] / total * head[1] + tail[0] / total * tail[1]
        return total, mean, head[2] + tail[2] + _q_between(*head[:2], *tail[:2])


def _q_between(weight: Floats, mean: Floats, other_weight: Floats, other_mean: Floats) -> Floats:
    between = weight * (other_weight / (weight + other_weight)) * (mean - other_mean) ** 2
    return np.where((weight > 0) & (other_weight > 0), between, 0)


def _running_moments(studies: Segments, effect: Floats, weight: Floats) -> Floats:
    """The total weight, mean and Q up to each study, and then a column of zeros."""
    total, weighted = (running_sums(studies.k, values) for values in (weight, weight * effect))
    mean, before = np.where(total > 0, weighted / total, 0), np.roll(total, 1)
    before[studies.starts[studies.k > 0]] = 0
    q = running_sums(studies.k, _q_between(before, np.roll(mean, 1), weight, effect))
    return np.pad([total, mean, q], [(0, 0), (0, 1)])


def pool_fixed_subsets(model: Model, studies: Batch, subsets: Subsets) -> PooledRow:
    sums, k, weight = RunningSums(studies, subsets), subsets.k, 1 / studies.variance
    total, mean, q = sums.moments(studies.effect, weight)
    plain = WeightedMean(*np.where(k > 0, [mean, 1 / total, q, 0 * k], np.nan))
    counts = (
        None if studies.tables is None else _pool_counts(studies, studies.tables, sums, subsets)
    )
    # The fit gets the sizes of the subsets, but not their studies, which would fill a k×k matrix.
    sizes = Batch(k, np.empty(0), np.empty(0))
    row = assemble(model, sizes, None, plain, missing(len(k)), counts).pooled()
    if studies.subjects is not None:
        row = replace(row, subjects=sums.sum(studies.subjects))
    if studies.back_n is not None:
        weight = weight if model.settings.weighted_harmonic_n else np.ones_like(weight)
        row = replace(row, harmonic_n=sums.sum(weight) / sums.sum(weight / studies.back_n))
    return row


def _pool_counts(studies: Batch, tables: Tables, sums: RunningSums, subsets: Subsets) -> CountFit:
    formula, found = tables.formula[subsets.first], missing((2, len(sums)))
    formula = replace(formula, codes=np.where(subsets.k > 0, formula.codes, -1))
    for chosen, name in formula.problems():
        found[:, chosen] = np.array(FORMULAS[name].pool(sums, tables.cells)[:2])[:, chosen]
    effect, variance = defined(*found)
    df = np.maximum(sums.sum(tables.in_q.astype(float)) - 1, 0)
    total, mean, q = sums.moments(*effects_in_q(studies, tables))
    q = np.where(df > 0, q + total * (mean - effect) ** 2, 0 * effect)
    return CountFit(formula, effect, variance, q, df, np.empty(0), np.empty(0))
