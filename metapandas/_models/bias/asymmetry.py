"""The straight lines through a funnel plot: the tests of asymmetry, PET and PEESE."""

from dataclasses import dataclass

import numpy as np

from metapandas._measures.cells import Cells
from metapandas._measures.counts import peto_score
from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Bools, Floats, Ints, Problem
from metapandas._numerics.segments import Segments

FEWEST_STUDIES = 3
SAME_SIZE = "the studies are all of the same size"
ROUNDING = 1e-12
"""Values that differ by less than this share of their size count as equal."""


@dataclass(frozen=True)
class Line:
    """A weighted least-squares line, whose variances are scaled by the residual mean square."""

    k: Ints
    intercept: Floats
    intercept_variance: Floats
    slope: Floats
    slope_variance: Floats
    upright: Bools
    """Whether all studies have the same x, so that there is no slope."""
    exact: Bools
    """Whether the residuals are mere rounding, so that there is no standard error."""

    @classmethod
    def through(cls, runs: Segments, x: Floats, y: Floats, weight: Floats) -> "Line":
        total = runs.sum(weight)
        x_mean, y_mean = runs.sum(weight * x) / total, runs.sum(weight * y) / total
        x, y = x - runs.broadcast(x_mean), y - runs.broadcast(y_mean)
        weighted_x = weight * x
        x_squares = runs.sum(weighted_x * x)
        slope = runs.sum(weighted_x * y) / x_squares
        squares = runs.sum(weight * (y - runs.broadcast(slope) * x) ** 2)
        dispersion = squares / (runs.k - 2)
        explained = total * y_mean**2 + slope**2 * x_squares
        return cls(
            runs.k,
            intercept=y_mean - slope * x_mean,
            intercept_variance=dispersion * (1 / total + x_mean**2 / x_squares),
            slope=slope,
            slope_variance=dispersion / x_squares,
            upright=x_squares <= ROUNDING**2 * total * x_mean**2,
            exact=(squares <= ROUNDING**2 * explained) & np.isfinite(explained),
        )

    @property
    def df(self) -> Floats:
        return np.asarray(self.k - 2, float)

    def problems(self) -> list[Problem]:
        return [
            too_few(self.k),
            (self.upright, SAME_SIZE),
            (self.exact, "the effects lie exactly on a line"),
        ]


def too_few(k: Ints) -> Problem:
    return k < FEWEST_STUDIES, f"needs at least {FEWEST_STUDIES} studies"


def egger_line(studies: Batch) -> Line:
    """The effects on their SEs. The slope is the intercept of Egger et al. (1997).

    The intercept is the precision-effect test, PET (Stanley, 2008).
    """
    return Line.through(studies, np.sqrt(studies.variance), studies.effect, 1 / studies.variance)


def peese_line(studies: Batch) -> Line:
    """The effects on their variances (Stanley and Doucouliagos, 2014)."""
    return Line.through(studies, studies.variance, studies.effect, 1 / studies.variance)


def peters_line(studies: Batch, t: Cells) -> Line:
    """The effects on 1/n, with weights from the margins alone (Peters et al., 2006)."""
    events = t.events1 + t.events2
    return Line.through(studies, 1 / t.n, studies.effect, events * (t.n - events) / t.n)


def harbord_line(studies: Batch, t: Cells) -> Line:
    """Egger's line, from the efficient score and its variance (Harbord et al., 2006)."""
    score, information = peto_score(t)
    return egger_line(Batch(studies.k, score / information, 1 / information))


def all_equal(runs: Segments, values: Floats) -> Bools:
    highest, lowest = runs.reduce(np.maximum, values, 0), runs.reduce(np.minimum, values, 0)
    return highest - lowest <= ROUNDING * np.abs(highest)
