"""The effects of a study with three arms or more, computed so that they add up.

Taken pair by pair, a zero cell would be corrected in only some comparisons of its arm, and each
standardized difference would have an SD of its own. The functions take all the comparisons of each
study, in which every one of its m arms occurs m - 1 times.
"""

from dataclasses import replace

import numpy as np

from metapandas._measures import counts
from metapandas._measures.arms import Arms, mean_routes, quantile_routes
from metapandas._measures.cells import Cells
from metapandas._measures.conversion import FAMILY
from metapandas._measures.measure import Measure
from metapandas._measures.route import Conventions, Effects, Values
from metapandas._measures.standardized import independent
from metapandas._numerics.arrays import Floats, Ints, Labels, missing
from metapandas._numerics.segments import Segments


def from_all_arms(
    measure: Measure,
    conventions: Conventions,
    values: Values,
    route: Labels,
    studies: Segments,
    arms: Ints,
) -> Effects:
    """Missing for a study that needs no new effects, or whose rows did not come from its arms.

    `route` names the route of each row, and `arms` is each study's number of arms.
    """
    m = studies.broadcast(arms).astype(float)
    with np.errstate(all="ignore"):
        if measure.standardized and measure.name in FAMILY:
            return _with_one_sd(conventions, values, route, studies, m)
        if measure.from_cells is not None:
            return _all_corrected(measure, conventions, values, route, studies, m)
    return Effects(missing(len(m)), missing(len(m)))


def _over_arms(studies: Segments, m: Floats, both_arms: Floats) -> Floats:
    """The total over each row's study, from the sum over the two arms of each row."""
    return studies.broadcast(studies.sum(both_arms)) / (m - 1)


def _with_one_sd(
    conventions: Conventions, values: Values, route: Labels, studies: Segments, m: Floats
) -> Effects:
    """d or g on the SD that is pooled over all arms (Gleser and Olkin, 2009)."""

    def difference_and_squares(arms: Arms, _: Conventions) -> Effects:
        return Effects(arms.mean1 - arms.mean2, arms.pooled_sd**2 * arms.df)

    difference, squares = missing((2, len(m)))
    routes = mean_routes(difference_and_squares) + quantile_routes(difference_and_squares)
    for one in routes:
        if (rows := route.among(one.name)).any():
            found = one.compute(values, conventions)
            difference[rows], squares[rows] = found.effect[rows], found.variance[rows]
    n1, n2 = values["n1"], values["n2"]
    total = _over_arms(studies, m, n1 + n2)
    sd = np.sqrt(_over_arms(studies, m, squares) / (total - m))
    return independent(difference / sd, n1, n2, conventions, total, m)


def _all_corrected(
    measure: Measure,
    conventions: Conventions,
    values: Values,
    route: Labels,
    studies: Segments,
    m: Floats,
) -> Effects:
    """Where any comparison has a continuity correction, all the arms of its study get one."""
    assert measure.from_cells is not None
    raw = counts.rates_of(values) if measure.is_rate else counts.table_of(values)
    pairwise = measure.from_cells(raw, conventions)
    from_counts = studies.count(~route.among(counts.TABLE, counts.RATES)) == 0
    chosen = studies.broadcast(from_counts & (studies.count(pairwise.added[0] > 0) > 0))
    added1 = added2 = np.where(chosen, conventions.correction, np.nan)
    if conventions.correct == "treatment-arm":
        mean_size = _over_arms(studies, m, raw.n) / m
        added1, added2 = added1 * raw.n1 / mean_size, added2 * raw.n2 / mean_size
    rates = Cells(raw.events1 + added1, raw.n1, raw.events2 + added2, raw.n2)
    cells = rates if measure.is_rate else raw.plus(added1, added2)
    effects = measure.from_cells(cells, replace(conventions, correct="none"))
    if measure.finite_at_zero and not conventions.corrects_effect:
        return replace(effects, effect=pairwise.effect)
    return effects
