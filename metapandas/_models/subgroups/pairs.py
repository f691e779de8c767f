"""The pairs of subgroups, and p-values that allow for their number."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from metapandas._numerics.arrays import Floats, Ints, missing, ranges
from metapandas._numerics.segments import Segments

Adjustment = Literal["none", "holm", "bonferroni"]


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
