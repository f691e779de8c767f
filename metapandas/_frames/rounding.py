"""How far a number may be from what it was before someone rounded it."""

import numpy as np

from metapandas._numerics.arrays import Floats

_MOST_DECIMALS = 12
_POWERS = 10.0 ** np.arange(16)


def decimals_shown(values: Floats) -> Floats:
    """The decimals that each value has, to single precision; missing where it is not finite."""
    with np.errstate(all="ignore"):
        # A value that shows so many decimals also shows any more, so the count is found by halving.
        fewest, slack = np.zeros(np.shape(values), np.intp), np.abs(values) * 1e-7
        for half in (8, 4, 2, 1):
            scale = _POWERS[fewest + half - 1]
            fewest += half * (np.abs(np.rint(values * scale) / scale - values) > slack)
    return np.where(np.isfinite(values), fewest, np.nan)


def rounding_slack(values: Floats) -> Floats:
    """Half a unit of the last digit shown, taking small values to have two decimals at least."""
    size = np.abs(values)
    decimals = np.fmax(decimals_shown(values), np.where(size >= 10, 0, np.where(size >= 1, 1, 2)))
    return np.maximum(size * 1e-6, np.where(decimals > _MOST_DECIMALS, 0, 0.5 * 10.0**-decimals))
