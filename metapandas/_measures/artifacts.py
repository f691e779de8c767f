"""Corrects a correlation for unreliability and restriction of range (Hunter and Schmidt, 2004)."""

from dataclasses import dataclass

import numpy as np

from metapandas._measures.route import Effects
from metapandas._measures.sheet import Sheet
from metapandas._numerics.arrays import Floats, Ints, Problem

ARTIFACT_ROLES = ("reliability_x", "reliability_y", "range_ratio")


@dataclass(frozen=True)
class Artifacts:
    """The square roots of the two reliabilities, and the restricted SD of x over the unrestricted.

    The restriction is direct. The reliability of y is that of the restricted sample, and the
    reliability of x that of the unrestricted population.
    """

    x: Floats
    y: Floats
    u: Floats

    def take(self, studies: Ints) -> "Artifacts":
        return Artifacts(self.x[studies], self.y[studies], self.u[studies])

    def filled(self) -> "Artifacts":
        """What is not known is not corrected for."""
        return Artifacts(*(np.nan_to_num(values, nan=1) for values in (self.x, self.y, self.u)))

    def restriction(self, r: Floats) -> Floats:
        """What the restriction of range multiplied the correlation by (Thorndike's case II)."""
        return np.sqrt(self.u**2 + (r / self.y) ** 2 * (1 - self.u**2))

    def multiplier(self, r: Floats) -> Floats:
        """The observed correlation over the corrected one."""
        return self.x * self.y * self.restriction(r)

    def elasticity(self, r: Floats) -> Floats:
        """The relative change in the observed correlation, per relative change in the true one."""
        return (self.restriction(r) / self.u) ** 2

    def slope(self, r: Floats) -> Floats:
        """The derivative of the corrected correlation by the observed one."""
        return 1 / (self.multiplier(r) * self.elasticity(r))


def artifacts_of(sheet: Sheet) -> Artifacts:
    x, y, u = (sheet[role] for role in ARTIFACT_ROLES)
    return Artifacts(np.sqrt(x), np.sqrt(y), u)


def artifact_problems(sheet: Sheet, r: Floats) -> list[Problem]:
    *reliabilities, ratio = ARTIFACT_ROLES
    return [
        *map(sheet.holds_text, ARTIFACT_ROLES),
        *(
            ((sheet[role] <= 0) | (sheet[role] > 1), f"{role} is not above 0 and at most 1")
            for role in reliabilities
        ),
        ((sheet[ratio] <= 0) | np.isinf(sheet[ratio]), f"{ratio} is not a positive number"),
        (~(artifacts_of(sheet).filled().multiplier(r) > 0), "r is too large for its artifacts"),
    ]


def disattenuated(observed: Effects, sheet: Sheet) -> Effects:
    """The corrected correlations, with their variances by the delta method."""
    r, artifacts = observed.effect, artifacts_of(sheet).filled()
    problems = [*observed.problems, *artifact_problems(sheet, r)]
    variance = observed.variance * artifacts.slope(r) ** 2
    return Effects(r / artifacts.multiplier(r), variance, problems, observed.df)
