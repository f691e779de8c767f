"""Cohen's d and Hedges' g. A variance convention of None means d itself."""

import numpy as np
from scipy import special

from metapandas._measures.route import Conventions, Effects
from metapandas._numerics.arrays import Floats, Problem


def small_sample_factor(df: Floats, convention: str | None) -> Floats:
    """The factor J that turns d into g, exact or approximate (Hedges, 1981)."""
    if convention is None:
        return np.ones_like(df)
    if convention == "metafor":
        # Γ(df/2)/Γ((df - 1)/2) as one ratio: either gamma function alone overflows.
        return special.poch((df - 1) / 2, 0.5) / np.sqrt(df / 2)
    return 1 - 3 / (4 * df - 1)


def _too_small(df: Floats, conventions: Conventions) -> Problem:
    least = 1 if conventions.variance is None else 2
    return df < least, "too few subjects for a standardized difference"


def independent(
    d: Floats,
    n1: Floats,
    n2: Floats,
    conventions: Conventions,
    total: Floats | None = None,
    arms: Floats | int = 2,
) -> Effects:
    """d or g of two independent groups (Borenstein et al., 2021, equations 4.20 to 4.24).

    Where the SD is pooled over more than these two `arms`, `total` is the size of them all.
    """
    n, of_means = n1 + n2 if total is None else total, 1 / n1 + 1 / n2
    factor = small_sample_factor(n - arms, conventions.variance)
    effect = factor * d
    if conventions.variance == "metafor":
        variance = of_means + effect**2 / (2 * n)
    elif conventions.variance == "revman":
        variance = of_means + effect**2 / (2 * (n - 3.94))
    else:
        variance = factor**2 * (of_means + d**2 / (2 * n))
    return Effects(effect, variance, [_too_small(n - arms, conventions)])


def matched(change: Floats, n: Floats, r: Floats, conventions: Conventions) -> Effects:
    """From the mean difference in SDs of the differences, to one in SDs within groups."""
    d = change * np.sqrt(2 * (1 - r))
    factor = small_sample_factor(n - 1, conventions.variance)
    variance = factor**2 * (1 + d**2 / 2) * 2 * (1 - r) / n
    return Effects(factor * d, variance, [_too_small(n - 1, conventions)])
