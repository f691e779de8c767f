"""Exact confidence intervals of one observed proportion or rate."""

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats


def binomial_interval(events: Floats, n: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """The proportion, with the limits of Clopper and Pearson (1934)."""
    tail = (1 - level) / 2
    low = np.where(events == 0, 0, special.betaincinv(events, n - events + 1, tail))
    high = np.where(events == n, 1, special.betaincinv(events + 1, n - events, 1 - tail))
    return events / n, low, high


def poisson_interval(events: Floats, time: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """The rate, with the limits of Garwood (1936)."""
    tail = (1 - level) / 2
    low = np.where(events == 0, 0, special.gammaincinv(events, tail))
    return events / time, low / time, special.gammainccinv(events + 1, tail) / time
