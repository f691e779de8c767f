"""Reads the size, mean and SD of two groups, in whichever form a paper gives their spread."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from metapandas._measures.medians import SUMMARIES, Summary
from metapandas._measures.route import Conventions, Effects, Route, Values, matched_groups
from metapandas._numerics.arrays import Floats, Problem


@dataclass(frozen=True)
class Arms:
    """`r` is the correlation between matched groups, and None for independent ones."""

    n1: Floats
    mean1: Floats
    sd1: Floats
    n2: Floats
    mean2: Floats
    sd2: Floats
    r: Floats | None = None

    @property
    def df(self) -> Floats:
        return self.n1 + self.n2 - 2

    @property
    def pooled_sd(self) -> Floats:
        return np.sqrt(((self.n1 - 1) * self.sd1**2 + (self.n2 - 1) * self.sd2**2) / self.df)


ArmsFormula = Callable[[Arms, Conventions], Effects]


Reader = Callable[[str, Floats, Values, Conventions], tuple[Floats, Floats, list[Problem]]]
"""Gives the mean and the SD of one arm of size n, with the faults of its values."""


def _printed(spread: str) -> Reader:
    def read(
        arm: str, n: Floats, v: Values, _: Conventions
    ) -> tuple[Floats, Floats, list[Problem]]:
        sd = v[spread if spread == "sd_pooled" else spread + arm]
        return v["mean" + arm], sd * np.sqrt(n) if spread == "se" else sd, []

    return read


def _estimated(summary: Summary) -> Reader:
    """A mean or an SD that the paper prints comes before its estimate."""

    def read(
        arm: str, n: Floats, v: Values, c: Conventions
    ) -> tuple[Floats, Floats, list[Problem]]:
        roles = [point + arm for point in summary.points]
        estimates = summary.mean_and_sd(n, [v[role] for role in roles], c)
        printed = np.array([v["mean" + arm], v["sd" + arm]])
        mean, sd = np.where(np.isnan(printed), estimates, printed)
        neighbours = [*pairwise(roles), *pairwise(r for r in roles if r != "median" + arm)]
        problems = [(v[a] > v[b], f"{a} is above {b}") for a, b in neighbours]
        problems.append((n < 2, f"an SD from a median's spread needs n{arm} of 2 or more"))
        return mean, sd, problems

    return read


def both(*stems: str) -> tuple[str, ...]:
    """These roles of group 1, then of group 2."""
    return tuple(stem + arm for arm in "12" for stem in stems)


def _route(
    name: str, roles: tuple[str, ...], read: Reader, formula: ArmsFormula, matched: bool
) -> Route:
    def compute(values: Values, conventions: Conventions) -> Effects:
        n1, n2 = (values["n" if matched else "n" + arm] for arm in "12")
        mean1, sd1, faults1 = read("1", n1, values, conventions)
        mean2, sd2, faults2 = read("2", n2, values, conventions)
        arms = Arms(n1, mean1, sd1, n2, mean2, sd2, values["paired_r"] if matched else None)
        return formula(arms, conventions).unless(*faults1, *faults2)

    if not matched:
        return Route(name, roles, compute, not_for=matched_groups)
    others = (role for role in roles if role not in both("n"))
    return Route(f"matched {name}", ("n", "paired_r", *others), compute)


def mean_routes(formula: ArmsFormula, *, matched: bool = False) -> list[Route]:
    """From two means with their SDs, with their SEs, or with the pooled SD, in that order."""
    spreads = [
        ("SDs", "sd", both("n", "mean", "sd")),
        ("SEs", "se", (*both("n", "mean"), "se1", "se2")),
        ("pooled SD", "sd_pooled", (*both("n", "mean"), "sd_pooled")),
    ]
    return [
        _route(f"means and {name}", roles, _printed(spread), formula, matched)
        for name, spread, roles in spreads
    ]


def own_sd_routes(formula: ArmsFormula, without: Container[str] = ()) -> list[Route]:
    """For a formula that needs each group's own SD, and has no use for the roles `without`."""
    return [
        replace(route, roles=tuple(role for role in route.roles if role not in without))
        for route in mean_routes(formula)
        if "sd_pooled" not in route.roles
    ]


def quantile_routes(formula: ArmsFormula, *, matched: bool = False) -> list[Route]:
    """From means or else medians, with quartiles, a range or both."""
    routes = []
    for centre, summary in product(("mean", "median"), SUMMARIES):
        roles = both("n", *(centre if point == "median" else point for point in summary.points))
        route = _route(f"{centre}s{summary.spread}", roles, _estimated(summary), formula, matched)
        routes.append(replace(route, optional=both("sd", "mean")))
    return routes
