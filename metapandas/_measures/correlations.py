"""Correlations, as Fisher's z or untransformed (Borenstein et al., 2021, chapter 6)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from metapandas._measures import reported
from metapandas._measures.measure import Measure
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import FISHER_Z, WITHIN_ONE, Scale
from metapandas._measures.validity import SIZE
from metapandas._numerics.arrays import Floats, Problem

CorrelationFormula = Callable[[Floats, Values], Effects]


def fisher_z(r: Floats, values: Values) -> Effects:
    n = values["n"]
    return Effects(np.arctanh(r), 1 / (n - 3), [(n <= 3, "Fisher's z needs n above 3")])


def raw_correlation(r: Floats, values: Values) -> Effects:
    """`variance="average"` is settled afterwards, as it needs the correlations of all routes."""
    n = values["n"]
    return Effects(r, correlation_variance(r, n), [(n <= 1, "a correlation needs n above 1")])


def correlation_variance(r: Floats | float, n: Floats) -> Floats:
    return (1 - r**2) ** 2 / (n - 1)


def partial_z(r: Floats, v: Values) -> Effects:
    """Each covariate costs one subject (Fisher, 1924). `predictors` counts the focal one too."""
    room = v["n"] - v["predictors"] - 2
    return Effects(np.arctanh(r), 1 / room, [(room <= 0, "n is not above predictors + 2")])


def _paired_test(values: Values) -> Problem:
    reason = "with paired_r, the test is of matched means (convert=True converts it)"
    return ~np.isnan(values["paired_r"]), reason


def _routes(
    scale: Scale, formula: CorrelationFormula, sizes: tuple[str, ...] = ("n",)
) -> list[Route]:
    def from_role(role: str, values: Values, _: Conventions) -> Effects:
        r = values[role]
        return formula(r, values).unless(
            (np.abs(r) >= 1, f"{role} is not strictly between -1 and 1")
        )

    def df(values: Values) -> Floats:
        return values["n"] - 1 - (values["predictors"] if "predictors" in sizes else 1)

    def from_t(t: Floats, values: Values, _: Conventions) -> Effects:
        return formula(t / np.sqrt(t**2 + df(values)), values)

    interval, *tested = reported.printed_routes(scale)
    return [
        Route("r and n", ("r", *sizes), partial(from_role, "r")),
        interval,
        Route("r and n", ("reported", *sizes), partial(from_role, "reported")),
        *tested,
        *reported.statistic_routes("n", sizes, df, from_t, not_for=_paired_test),
    ]


FISHER = Measure(
    "r",
    "correlation",
    FISHER_Z,
    _routes(FISHER_Z, fisher_z),
    in_metafor=("ZCOR",),
    symbol="r",
    difference="generic",
)
RAW = replace(
    FISHER,
    name="r_raw",
    scale=WITHIN_ONE,
    routes=_routes(WITHIN_ONE, raw_correlation),
    variances=("own", "average"),
    in_metafor=("COR",),
)
PARTIAL = replace(
    FISHER,
    name="partial_r",
    title="partial correlation",
    routes=_routes(FISHER_Z, partial_z, ("n", "predictors")),
    own_roles={"predictors": SIZE},
    in_metafor=("ZPCOR",),
    printed_as=("partial r",),
    symbol="Partial r",
)
MEASURES = [FISHER, RAW, PARTIAL]
