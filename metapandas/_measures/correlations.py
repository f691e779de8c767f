"""Correlations, as Fisher's z or untransformed (Borenstein et al., 2021, chapter 6)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from metapandas._measures import reported
from metapandas._measures.measure import Measure
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import FISHER_Z, WITHIN_ONE, Scale
from metapandas._numerics.arrays import Floats

CorrelationFormula = Callable[[Floats, Floats], Effects]


def fisher_z(r: Floats, n: Floats) -> Effects:
    return Effects(np.arctanh(r), 1 / (n - 3), [(n <= 3, "Fisher's z needs n above 3")])


def raw_correlation(r: Floats, n: Floats) -> Effects:
    """`variance="average"` is settled afterwards, as it needs the correlations of all routes."""
    return Effects(r, correlation_variance(r, n), [(n <= 1, "a correlation needs n above 1")])


def correlation_variance(r: Floats | float, n: Floats) -> Floats:
    return (1 - r**2) ** 2 / (n - 1)


def _correlation(name: str, scale: Scale, formula: CorrelationFormula) -> Measure:
    def from_role(role: str, values: Values, _: Conventions) -> Effects:
        r = values[role]
        effects = formula(r, values["n"])
        return effects.unless((np.abs(r) >= 1, f"{role} is not strictly between -1 and 1"))

    tests = reported.statistic_routes(
        "n",
        ("n",),
        lambda v: v["n"] - 2,
        lambda t, v, _: formula(t / np.sqrt(t**2 + v["n"] - 2), v["n"]),
    )
    routes = [
        Route("r and n", ("r", "n"), partial(from_role, "r")),
        reported.interval_route(scale),
        Route("r and n", ("reported", "n"), partial(from_role, "reported")),
        *reported.tested_estimate_routes(scale),
        *(replace(route, for_pairs=False) for route in tests),
    ]
    return Measure(name, "correlation", scale, routes, symbol="r", difference="generic")


FISHER = _correlation("r", FISHER_Z, fisher_z)
RAW = replace(_correlation("r_raw", WITHIN_ONE, raw_correlation), variances=("own", "average"))
MEASURES = [FISHER, RAW]
