"""Power and precision of a planned meta-analysis whose studies are equally precise.

Every array has an entry per scenario. A target that cannot be reached gives NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Bools, Floats
from metapandas._numerics.distributions import chi2_p_value

MOST_STUDIES = 10**7
_MOST_DISTANCE = 1e18
_HALVINGS = 80


@dataclass(frozen=True)
class PlannedStudy:
    """Its sampling variance is `base + growth * effect²`; τ² is `ratio` times that, plus `tau2`."""

    base: Floats
    growth: Floats
    ratio: Floats
    tau2: Floats

    def within(self, effect: Floats) -> Floats:
        return self.base + self.growth * effect**2

    def between(self, effect: Floats) -> Floats:
        return self.ratio * self.within(effect) + self.tau2

    def total(self, effect: Floats) -> Floats:
        return self.within(effect) + self.between(effect)


def z_power(shift: Floats, alpha: Floats, alternative: str) -> Floats:
    """The power of a z test whose statistic has the mean `shift` (Hedges and Pigott, 2001)."""
    if alternative == "two-sided":
        return z_power(shift, alpha / 2, "greater") + z_power(shift, alpha / 2, "less")
    return special.ndtr(special.ndtri(alpha) + (shift if alternative == "greater" else -shift))


def chi2_power(noncentrality: Floats, df: Floats, alpha: Floats) -> Floats:
    """The power of a χ² test whose statistic has this noncentrality."""
    from scipy import stats  # scipy.special has no upper tail of the noncentral χ².

    critical = special.chdtri(df, alpha)
    # From here on the power rounds to 1, and far beyond it scipy's series does not converge.
    certain = (np.sqrt(critical) + 9) ** 2
    return np.asarray(stats.ncx2.sf(critical, df, np.minimum(noncentrality, certain)))


def q_power(k: Floats, ratio: Floats, alpha: Floats, model: str) -> Floats:
    """The power of Cochran's Q (Hedges and Pigott, 2001)."""
    df = k - 1
    if model == "fixed":
        return chi2_power(df * ratio, df, alpha)
    return chi2_p_value(special.chdtri(df, alpha) / (1 + ratio), df)


def between_power(shift: Floats, groups: Floats, alpha: Floats, alternative: str) -> Floats:
    """The power of Q between subgroups (Hedges and Pigott, 2004).

    `shift` is the expected z of the two extreme subgroups. The others lie midway, where they add
    nothing to the noncentrality.
    """
    if (groups == 2).all():
        return z_power(shift, alpha, alternative)
    return chi2_power(shift**2, groups - 1, alpha)


def smallest(suffices: Callable[[Floats], Bools], size: int, least: int | None = None) -> Floats:
    """The smallest positive number that suffices, or the smallest whole one from `least` on.

    It is found by doubling and bisecting, which is safe where the power is flat.
    """
    most, rounded = (_MOST_DISTANCE, np.positive) if least is None else (MOST_STUDIES, np.ceil)
    low = np.full(size, (least or 1) - 1.0)
    high = low + 1
    while (growing := ~(reached := suffices(high)) & (high < most)).any():
        low, high = np.where(growing, high, low), np.where(growing, np.fmin(2 * high, most), high)
    for _ in range(_HALVINGS):
        middle = rounded((low + high) / 2)
        if (middle == high).all():
            break
        enough = suffices(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(reached, high, np.nan)


def effect_with_shift(shift: Floats, study: PlannedStudy, k: Floats, null: Floats) -> Floats:
    """The smallest effect above `null` that lies `shift` standard errors from it.

    The variance of d grows with d, so this is a quadratic, and few small studies may have no root.
    """
    constant = shift**2 / k * study.total(np.zeros_like(k))
    growth = shift**2 / k * study.growth * (1 + study.ratio)
    with np.errstate(all="ignore"):
        root = np.sqrt(constant * (1 - growth) + growth * null**2)
        effect = np.where(
            null < 0, (null**2 - constant) / (null - root), (null + root) / (1 - growth)
        )
    return np.where(np.isfinite(effect) & (effect > null), effect, np.nan)
