"""How far a number may be from what it was before someone rounded it."""

import numpy as np

from metapandas._numerics.arrays import Floats

_MOST_DECIMALS = 12


def decimals_shown(values: Floats) -> Floats:
    """The decimals that each value has, to single precision; missing where it is not finite."""
    decimals = np.where(np.isfinite(values), _MOST_DECIMALS + 1.0, np.nan)
    with np.errstate(all="ignore"):
        for some in range(_MOST_DECIMALS, -1, -1):
            decimals[np.abs(np.round(values, some) - values) <= np.abs(values) * 1e-7] = some
    return decimals


def rounding_slack(values: Floats) -> Floats:
    """Half a unit of the last digit shown, taking small values to have two decimals at least."""
    size = np.abs(values)
    decimals = np.fmax(decimals_shown(values), np.where(size >= 10, 0, np.where(size >= 1, 1, 2)))
    return np.maximum(size * 1e-6, np.where(decimals > _MOST_DECIMALS, 0, 0.5 * 10.0**-decimals))
