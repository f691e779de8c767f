"""How many unseen studies of no effect would undo a result. Each count is not yet rounded."""

import numpy as np

from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Floats
from metapandas._numerics.distributions import normal_critical

_ALPHA = 0.05


def rosenthal(studies: Batch) -> Floats:
    """The number that lifts Stouffer's one-sided p to 0.05 (Rosenthal, 1979)."""
    z_sum = studies.sum(studies.effect / np.sqrt(studies.variance))
    return (z_sum / normal_critical(1 - 2 * _ALPHA)) ** 2 - studies.k


def orwin(studies: Batch, mean: Floats, target: Floats) -> Floats:
    """The number that brings the mean down to the target (Orwin, 1983)."""
    return studies.k * (mean / target - 1)


def rosenberg(studies: Batch) -> Floats:
    """The number of average weight that lifts the mean's two-sided p to 0.05 (Rosenberg, 2005)."""
    weight = 1 / studies.variance
    z = studies.sum(weight * studies.effect) / np.sqrt(studies.sum(weight))
    return studies.k * ((z / normal_critical(1 - _ALPHA)) ** 2 - 1)


def whole_studies(count: Floats) -> Floats:
    """Round a count up to whole studies, ignoring an excess that is mere rounding error."""
    return np.where(count <= 1e-9, 0, np.ceil(count - 1e-9))
