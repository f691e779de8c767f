"""The raw counts of a batch, and the likelihood that each study's measure calls for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metapandas._models.glmm.hypergeometric import HYPERGEOMETRIC
from metapandas._models.glmm.likelihoods import (
    BINOMIAL,
    CONDITIONAL_POISSON,
    POISSON,
    TWO_BINOMIALS,
)
from metapandas._models.glmm.marginal import Studies
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.newton import Derivatives
from metapandas._numerics.normal_integrals import PRECISE

LIKELIHOODS = BINOMIAL, POISSON, CONDITIONAL_POISSON, HYPERGEOMETRIC, TWO_BINOMIALS


@dataclass(frozen=True)
class Counts:
    """The payload of a batch. `cells` and `power` are as in `Studies`."""

    cells: Floats
    power: Floats
    family: Ints
    """Each study's place in `LIKELIHOODS`; -1 for a study that has no usable counts."""

    def take(self, studies: Ints | Bools, /) -> "Counts":
        return Counts(self.cells[:, studies], self.power[studies], self.family[studies])

    @property
    def informative(self) -> Bools:
        """False for a table with no events, or only events, in both arms."""
        return np.not_equal(self.each(lambda some: some.likelihood.is_informative(some.cells)), 0)

    def approximation(self) -> tuple[Floats, Floats]:
        """Each study's rough effect and variance."""
        effect = self.each(lambda some: some.likelihood.approximation(some.cells)[0])
        return effect, self.each(lambda s: s.likelihood.approximation(s.cells)[1] / s.power)

    def each(self, function: Callable[[Studies], Floats | Ints | Bools]) -> Floats:
        """A value for each study, from a function of the studies of one family."""
        values = missing(len(self.power))
        for some, studies in self._families():
            values[some] = function(studies)
        return values

    def marginal(self, mean: Floats, tau: Floats, depth: Floats | float = PRECISE) -> Derivatives:
        """Each study's marginal log-likelihood, with its derivatives in the mean and τ."""
        found = Derivatives.unknown(len(mean), 2)
        for some, studies in self._families(depth):
            found.put(some, studies.marginal(mean[some], tau[some]))
        return found

    def _families(self, depth: Floats | float = PRECISE) -> list[tuple[Bools, Studies]]:
        members = [(self.family == code, family) for code, family in enumerate(LIKELIHOODS)]
        depths = np.broadcast_to(depth, self.power.shape)
        return [
            (some, Studies(family, self.cells[:, some], self.power[some], depths[some]))
            for some, family in members
            if some.any()
        ]
