"""The size, mean and SD of a sample, from those of its parts.

The formulas are equations 28.1 to 28.3 of Borenstein et al. (2021).
"""

import numpy as np

from metapandas._numerics.arrays import Floats
from metapandas._numerics.segments import Segments


def merge_samples(
    runs: Segments, n: Floats, mean: Floats, sd: Floats
) -> tuple[Floats, Floats, Floats]:
    """A part of one subject needs no SD."""
    total = runs.sum(n)
    with np.errstate(all="ignore"):
        grand = runs.mean(mean, n)
        within = np.where(n == 1, 0, (n - 1) * sd**2)
        squares = runs.sum(within + n * (mean - runs.broadcast(grand)) ** 2)
        return total, grand, np.sqrt(squares / np.where(total > 1, total - 1, np.nan))
