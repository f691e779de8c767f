"""The straight lines through a funnel plot: the tests of asymmetry, PET and PEESE."""

from dataclasses import dataclass, replace

import numpy as np

from metapandas._measures.cells import Cells
from metapandas._measures.counts import peto_score
from metapandas._models.base import Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.results import Estimate
from metapandas._models.settings import Settings
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Bools, Floats, Ints, Problem
from metapandas._numerics.segments import Segments

INTERCEPT, SLOPE = 0, 1
FEWEST_STUDIES = 3
SAME_SIZE = "the studies are all of the same size"
ROUNDING = 1e-12
"""Values that differ by less than this share of their size count as equal."""


@dataclass(frozen=True)
class Line:
    """The regression of the effects on a measure of the studies' imprecision."""

    fit: ModelFit

    @classmethod
    def through(cls, studies: Batch, x: Floats, model: Model) -> "Line":
        return cls(model.fit(studies, design_of(x)))

    @property
    def intercept(self) -> Floats:
        return self.fit.coefficients[:, INTERCEPT]

    @property
    def slope(self) -> Floats:
        return self.fit.coefficients[:, SLOPE]

    def estimate(self, column: int) -> Estimate:
        every = np.arange(len(self.fit.studies))
        return self.fit.coefficient(every, np.full_like(every, column))

    def problems(self, column: int) -> list[Problem]:
        """Why the intercept or the slope has no test."""
        fit = self.fit
        exact = np.isnan(fit.errors.dispersion) & np.isfinite(fit.q)
        return [
            too_few(fit.studies.k),
            *fit.status.failures(),
            (~fit.kept[:, SLOPE], SAME_SIZE),
            (exact, "the effects lie exactly on a line"),
            (np.isnan(self.estimate(column).variance), fit.errors.failure),
        ]


def design_of(x: Floats) -> Floats:
    return np.array([np.ones_like(x), x])


def classical_model(settings: Settings) -> Model:
    """Weighted least squares with multiplicative dispersion, and t tests on k - 2 df.

    That is what Knapp and Hartung's adjustment makes of a τ² of 0.
    """
    return Model(UNIVARIATE, replace(settings, tau2=0.0, test="knha"))


_CLASSICAL = classical_model(Settings())


def too_few(k: Ints) -> Problem:
    return k < FEWEST_STUDIES, f"needs at least {FEWEST_STUDIES} studies"


def egger_line(studies: Batch, model: Model = _CLASSICAL) -> Line:
    """Regress the effects on their SEs. The slope is the intercept of Egger et al. (1997).

    The intercept is the precision-effect test, PET (Stanley, 2008).
    """
    return Line.through(studies, np.sqrt(studies.variance), model)


def peese_line(studies: Batch, model: Model) -> Line:
    """Regress the effects on their variances (Stanley and Doucouliagos, 2014)."""
    return Line.through(studies, studies.variance, model)


def peters_line(studies: Batch, t: Cells, model: Model) -> Line:
    """Regress the effects on 1/n, with weights from the margins alone (Peters et al., 2006)."""
    events = t.events1 + t.events2
    weighted = Batch(studies.k, studies.effect, 1 / events + 1 / (t.n - events))
    return Line.through(weighted, 1 / t.n, model)


def harbord_line(studies: Batch, t: Cells, model: Model) -> Line:
    """Egger's line, from the efficient score and its variance (Harbord et al., 2006)."""
    score, information = peto_score(t)
    return egger_line(Batch(studies.k, score / information, 1 / information), model)


def all_equal(runs: Segments, values: Floats) -> Bools:
    highest, lowest = runs.reduce(np.maximum, values, 0), runs.reduce(np.minimum, values, 0)
    return highest - lowest <= ROUNDING * np.abs(highest)
