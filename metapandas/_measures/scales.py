"""Between the analysis scale of a measure and the scale on which people report it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Bools, Floats

Transform = Callable[[Floats, Floats], Floats]
"""Takes values and a variance, by which Freeman-Tukey alone learns its n: 1/(4n + 2)."""


@dataclass(frozen=True)
class Scale:
    """`bounds` are those of the reporting scale; `centre` is what a reversal mirrors about."""

    name: str
    to_reported: Transform
    to_analysis: Transform
    bounds: tuple[float, float] = (-np.inf, np.inf)
    centre: float = 0
    reach: float | None = None
    """The analysis value beyond which the way back rounds to a bound; None for a finite scale."""
    phrase: str = "{title}"
    """What an effect is called on this scale, such as "log {title}"."""
    needs_n: bool = False
    """Whether the way between the scales depends on the sample size."""

    @property
    def is_identity(self) -> bool:
        return self.name == "identity"

    def within_bounds(self, reported: Floats) -> Floats:
        """Only the identity can leave its bounds: every other way back ends at them."""
        can_leave = self.is_identity and self.bounds[1] < np.inf
        return np.clip(reported, *self.bounds) if can_leave else reported

    def outside(self, reported: Floats) -> Bools:
        return (reported < self.bounds[0]) | (reported > self.bounds[1])


def _plain(function: Callable[[Floats], Floats]) -> Transform:
    return lambda values, _: function(values)


def arcsine(proportion: Floats) -> Floats:
    return np.arcsin(np.sqrt(proportion))


def _inverse_arcsine(angle: Floats) -> Floats:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


def freeman_tukey(events: Floats, n: Floats) -> Floats:
    """Half the double arcsine of Freeman and Tukey (1950)."""
    return (arcsine(events / (n + 1)) + arcsine((events + 1) / (n + 1))) / 2


def implied_n(variance: Floats) -> Floats:
    """The n of which this is the Freeman-Tukey variance, 1/(4n + 2), kept within reason."""
    return np.clip(1 / (4 * variance) - 0.5, 1, 1e15)


def _to_freeman_tukey(proportion: Floats, variance: Floats) -> Floats:
    n = implied_n(variance)
    return freeman_tukey(proportion * n, n)


def _from_freeman_tukey(angle: Floats, variance: Floats) -> Floats:
    """The inverse of Miller (1978), which stops at the angles of 0 and of n events."""
    n = implied_n(variance)
    least = freeman_tukey(np.zeros_like(n), n)
    doubled = 2 * np.clip(angle, least, np.pi / 2 - least)
    sine = np.sin(doubled)
    cosine = np.sqrt(np.maximum(1 - (sine + (sine - 1 / sine) / n) ** 2, 0))
    proportion: Floats = (1 - np.sign(np.cos(doubled)) * cosine) / 2
    return proportion


_SAME = _plain(lambda values: values)
IDENTITY = Scale("identity", _SAME, _SAME)
WITHIN_ONE = Scale("identity", _SAME, _SAME, (-1, 1))
RAW_PROPORTION = Scale("identity", _SAME, _SAME, (0, 1), centre=0.5)
LOG = Scale("log", _plain(np.exp), _plain(np.log), (0, np.inf), reach=300, phrase="log {title}")
FISHER_Z = Scale(
    "Fisher's z", _plain(np.tanh), _plain(np.arctanh), (-1, 1), reach=13, phrase="Fisher's z"
)
LOGIT = Scale(
    "logit", _plain(special.expit), _plain(special.logit), (0, 1), reach=27, phrase="logit {title}"
)


def _angular(name: str, to_reported: Transform, to_analysis: Transform) -> Scale:
    phrase = name + " transformed {title}"
    return Scale(name, to_reported, to_analysis, (0, 1), np.pi / 4, phrase=phrase)


ARCSINE = _angular("arcsine", _plain(_inverse_arcsine), _plain(arcsine))
FREEMAN_TUKEY = replace(
    _angular("Freeman-Tukey", _from_freeman_tukey, _to_freeman_tukey), needs_n=True
)
