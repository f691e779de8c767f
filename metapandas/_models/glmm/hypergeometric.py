"""Fisher's noncentral hypergeometric likelihood of a 2×2 table, given its margins.

It is the conditional model of van Houwelingen et al. (1993). The denominator sums over all tables
with the same margins, of which only those that carry any weight are visited.
"""

import numpy as np

from metapandas._models.glmm.likelihoods import (
    CountLikelihood,
    Slopes,
    empirical_log_odds_ratio,
    has_both_outcomes,
    log_choose,
    within_sizes,
)
from metapandas._numerics.arrays import Floats, Ints, ranges
from metapandas._numerics.segments import Segments

_FEW_TABLES = 24
_MOST_CELLS = 1_000_000


def _support(cells: Floats) -> tuple[Floats, Floats]:
    """The least and the most events that the margins allow in the first arm."""
    total = cells[0] + cells[2]
    return np.maximum(total - cells[3], 0), np.minimum(total, cells[1])


def _cornfield(cells: Floats, eta: Floats) -> tuple[Floats, Floats]:
    """The approximate mean and SD of the events in the first arm (Cornfield, 1956)."""
    n1, n2, total, ratio = cells[1], cells[3], cells[0] + cells[2], np.exp(np.clip(eta, -40, 40))
    linear, constant = ratio * (n1 + total) + n2 - total, ratio * n1 * total
    root = np.sqrt(np.maximum(linear**2 - 4 * (ratio - 1) * constant, 0))
    mean = np.where(linear > 0, 2 * constant / (linear + root), (linear - root) / (2 * (ratio - 1)))
    expected = np.array([mean, n1 - mean, total - mean, n2 - total + mean])
    return mean, (1 / (np.abs(expected) + 0.5)).sum(axis=0) ** -0.5


def _tables(cells: Floats, eta: Floats) -> tuple[Segments, Floats, Floats]:
    """The tables that matter at any of these η: their number, first count and stride.

    A wide distribution is smooth enough that one table in each half of an SD gives the whole sum.
    """
    (least, most), stride = _support(cells), np.ones(cells.shape[1])
    if (most - least > _FEW_TABLES).any():
        ends = np.nan_to_num([eta.min(axis=0), eta.max(axis=0)])
        mean, sd = _cornfield(cells, ends)
        least = np.maximum(least, np.floor(mean[0] - 9 * sd[0] - 12))
        most = np.minimum(most, np.ceil(mean[1] + 9 * sd[1] + 12))
        stride = np.where(sd.min(axis=0) > 7, sd.min(axis=0) // 2, 1)
    return Segments(((most - least) // stride).astype(np.intp) + 1), least, stride


def _sums(cells: Floats, eta: Floats, moments: int) -> Floats:
    """The log-likelihood, then the first moments of the events in excess of those observed."""
    tables, least, stride = _tables(cells, eta)
    if len(eta) * tables.k.sum() > _MOST_CELLS and len(tables) > 1:
        halves = np.array_split(np.arange(len(tables)), 2)
        return np.concatenate([_sums(cells[:, i], eta[:, i], moments) for i in halves], axis=-1)
    events1, n1, events2, n2 = tables.broadcast(cells)
    count = tables.broadcast(least) + tables.broadcast(stride) * ranges(0 * tables.k, tables.k)
    excess = count - events1
    logs = log_choose(n1, count) + log_choose(n2, events2 - excess) + excess * tables.broadcast(eta)
    top = tables.reduce(np.maximum, logs, 0)
    weight = np.exp(logs - tables.broadcast(top))
    total = tables.sum(weight)
    observed = log_choose(cells[1], cells[0]) + log_choose(cells[3], cells[2])
    means = [tables.sum(weight * excess ** (power + 1)) / total for power in range(moments)]
    return np.array([observed - top - np.log(stride * total), *means])


def _slopes(cells: Floats, eta: Floats) -> Slopes:
    value, mean, square = _sums(cells, eta[None], 2)[:, 0]
    return value, -mean, np.maximum(square - mean**2, 0)


def _open_side(cells: Floats) -> Ints:
    least, most = _support(cells)
    return np.asarray((cells[0] == most).astype(np.intp) - (cells[0] == least))


HYPERGEOMETRIC = CountLikelihood(
    lambda cells, eta: _sums(cells, eta, 0)[0],
    _slopes,
    lambda cells: np.zeros(cells.shape[1]),
    empirical_log_odds_ratio,
    _open_side,
    is_possible=lambda cells: within_sizes(cells) & (cells % 1 == 0).all(axis=0),
    is_informative=has_both_outcomes,
)
