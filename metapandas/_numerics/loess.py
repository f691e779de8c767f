"""Local linear regression (Cleveland, 1979)."""

import numpy as np

from metapandas._numerics.arrays import Floats

SPAN = 0.75


def loess(x: Floats, y: Floats, at: Floats) -> Floats:
    """At each place, the line through the nearest three quarters of the points, tricube-weighted.

    Missing where fewer than two distinct x have any weight.
    """
    offset = x - at[:, None]
    nearest = int(SPAN * len(x)) - 1
    radius = np.partition(np.abs(offset), nearest, axis=1)[:, [nearest]]
    with np.errstate(all="ignore"):
        weight = np.maximum(1 - (np.abs(offset) / radius) ** 3, 0) ** 3
        weight /= weight.sum(axis=1, keepdims=True)
        centre = (weight * offset).sum(axis=1)
        deviation = offset - centre[:, None]
        spread = (weight * deviation**2).sum(axis=1)
        fitted = weight @ y - centre * ((weight * deviation) @ y) / spread
    return np.where(spread > 1e-12 * radius[:, 0] ** 2, fitted, np.nan)
