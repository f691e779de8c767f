"""What a pooled effect means for populations and for patients."""

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Floats

RISK_MEASURES = ("OR", "PetoOR", "RR", "RD")


def shares_beyond(threshold: Floats, mean: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """The percentages of N(mean, τ²) below and above a threshold."""
    with np.errstate(all="ignore"):
        z = np.where(threshold == mean, 0, (threshold - mean) / tau)
    return 100 * special.ndtr(z), 100 * special.ndtr(-z)


def treated_risk(measure: str, effect: Floats, baseline: Floats) -> Floats:
    """The risk in group 1, given that in group 2 and an effect on the analysis scale."""
    if measure == "RD":
        return baseline + effect
    if measure == "RR":
        return baseline * np.exp(effect)
    return special.expit(special.logit(baseline) + effect)
