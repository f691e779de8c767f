"""Kendall's τ-b of many analyses at once, and the rank test of Begg and Mazumdar (1994)."""

import numpy as np
from numpy.typing import NDArray

from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.blocks import MeanBlock, dot, total
from metapandas._numerics.layout import Results

# Up to this many studies, comparing every pair is quicker than sorting.
_MOST_FOR_PAIRS = 64


def begg(studies: Batch) -> Results:
    """Kendall's `tau`, and its `z`, between the standardised deviates and the variances."""

    def kernel(block: MeanBlock) -> Results:
        fit = block.centred().fit(0)
        variance = np.where(np.isfinite(block.variance), block.variance, np.nan)
        residual_variance = np.maximum(
            variance - 1 / fit.total_weight, np.finfo(float).eps * variance
        )
        return kendall(variance, fit.residual / np.sqrt(residual_variance), block.k.astype(float))

    return studies.map_blocks(kernel)


def kendall(x: Floats, y: Floats, k: Floats) -> Results:
    """τ-b of each column, and its z with corrections for ties and continuity. NaN is padding."""
    score, *ties = _by_pairs(x, y) if len(x) <= _MOST_FOR_PAIRS else _by_sorting(x, y, k)
    pairs, triples = k * (k - 1) / 2, k * (k - 1) * (k - 2) / 6
    x_pairs, y_pairs = (pairs - total(earlier) for earlier in ties)
    x_triples, y_triples = (triples - dot(earlier, earlier - 1) / 2 for earlier in ties)
    # Kendall's (1970) variance, in terms of the pairs and triples that are not wholly tied.
    variance = x_pairs * y_pairs / pairs + 2 / 3 * x_triples * y_triples / triples
    return {
        "tau": score / np.sqrt(x_pairs * y_pairs),
        "z": (score - np.sign(score)) / np.sqrt(variance),
    }


def _by_pairs(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Concordant less discordant pairs; and for x and y, how many earlier values equal each."""
    score, x_ties, y_ties = (np.zeros_like(x, np.int8) for _ in range(3))
    for lag in range(1, len(x)):
        score[lag:] += _compared(x[lag:], x[:-lag]) * _compared(y[lag:], y[:-lag])
        x_ties[lag:] += x[lag:] == x[:-lag]
        y_ties[lag:] += y[lag:] == y[:-lag]
    return total(score.astype(float)), x_ties.astype(float), y_ties.astype(float)


def _compared(left: Floats, right: Floats) -> NDArray[np.int8]:
    return (left > right).view(np.int8) - (left < right).view(np.int8)


def _by_sorting(x: Floats, y: Floats, k: Floats) -> tuple[Floats, Floats, Floats]:
    """As `_by_pairs` in k log k steps: in the order of x, discordant pairs are inversions of y."""
    (x_rank, x_ties), (y_rank, y_ties) = _ranks(x.T), _ranks(y.T)
    joint = np.sort(x_rank * len(x) + y_rank)
    both_ties = _earlier_equals(joint[:, 1:] == joint[:, :-1])
    untied = k * (k - 1) / 2 - (x_ties + y_ties - both_ties).sum(axis=1)
    return untied - 2 * _inversions(joint % len(x)), x_ties.T.astype(float), y_ties.T.astype(float)


def _ranks(values: Floats) -> tuple[Ints, Ints]:
    """Along each row: the lowest rank of each value's tie, and the `_earlier_equals`."""
    order = np.argsort(values)
    rising = np.take_along_axis(values, order, axis=1)
    earlier, place = _earlier_equals(rising[:, 1:] == rising[:, :-1]), np.arange(values.shape[1])
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, place - earlier, axis=1)
    return np.where(np.isnan(values), place, ranks), earlier


def _earlier_equals(repeats: Bools) -> Ints:
    """In sorted rows, given which values repeat the last one: how many earlier ones equal each."""
    place = np.arange(repeats.shape[1] + 1)
    firsts = np.where(np.pad(repeats, ((0, 0), (1, 0))), 0, place)
    return place - np.maximum.accumulate(firsts, axis=1)


def _inversions(ranks: Ints) -> Ints:
    """The pairs out of order in each row, by merge sort (Knight, 1966).

    In a merge, a value of the right half moves left by the number of values that exceed it. The
    lowest bit marks that half.
    """
    rows, size = ranks.shape
    levels = (size - 1).bit_length()
    packed = 2 * np.pad(ranks, ((0, 0), (0, 2**levels - size)), constant_values=size)
    count = np.zeros(rows, np.intp)
    for level in range(levels):
        half = 2**level
        place, merged = np.arange(2 * half), packed.reshape(rows, -1, 2 * half)
        merged[..., half:] += 1
        merged.sort(kind="stable")
        marks = merged & 1
        count += (place[half:].sum() - marks @ place).sum(axis=1)
        packed = merged - marks
    return count
