"""Notices comparisons of treatments that are pooled although they run in opposite directions."""

import numpy as np
import pandas as pd

from metapandas._errors import listing, warn
from metapandas._frames.columns import column, factorize
from metapandas._numerics.arrays import Ints

ENDS = ("treatment1", "treatment2")


def warn_of_opposite_comparisons(frame: pd.DataFrame, rows: Ints, analysis: Ints) -> None:
    """`rows` are the frame's usable rows, and `analysis` has that of each."""
    if not all(name in frame.columns for name in ENDS):
        return
    cells = pd.concat([column(frame, name).astype(object).take(rows) for name in ENDS])
    codes, labels = factorize(cells)
    first, second = np.where(codes < 0, -1, np.tile(analysis, 2) * len(labels) + codes).reshape(
        2, -1
    )
    if len(both := np.intersect1d(first[first >= 0], second)):
        warn(
            f"Some treatments ({listing(labels[np.unique(both % len(labels))], 5)}) stand both as "
            "group 1 and as group 2 in one analysis, so unlike effects are averaged. Call pairs "
            "with ``control=``, use network, or keep the comparisons apart with "
            '``by=["treatment1", "treatment2"]``.'
        )
