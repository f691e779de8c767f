"""Effects from what a paper prints: an estimate with its interval, or a test statistic.

F and p have no sign. They give a positive effect here, and `direction` then gives it its sign.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from metapandas._measures.measure import Measure
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import IDENTITY, LOG, Scale
from metapandas._measures.standardized import independent, matched, small_sample_factor
from metapandas._numerics.arrays import Floats, Problem
from metapandas._numerics.distributions import t_of_p

_GROUPS = ("n1", "n2")


def _impossible(scale: Scale, values: Values, role: str) -> Problem:
    given = values[role]
    # An untransformed interval may overshoot the bounds of its measure.
    overshoot_allowed = scale.is_identity and role != "reported"
    faulty = ~np.isfinite(scale.to_analysis(given, given))
    faulty |= scale.outside(given) & (not overshoot_allowed)
    if scale is LOG:
        return faulty, f"{role} is not positive: give a ratio as it is, without taking its log"
    return faulty, f"{role} is not between {scale.bounds[0]:g} and {scale.bounds[1]:g}"


def _from_interval(scale: Scale, values: Values, _: Conventions) -> Effects:
    roles = ("reported", "reported_low", "reported_high")
    effect, low, high = (scale.to_analysis(values[role], values[role]) for role in roles)
    level = np.nan_to_num(values["reported_level"], nan=0.95)
    se = (high - low) / (-2 * special.ndtri((1 - level) / 2))
    problems = [
        *(_impossible(scale, values, role) for role in roles),
        (low >= high, "reported_low is not below reported_high"),
        ((effect < low) | (effect > high), "the estimate lies outside its own interval"),
    ]
    return Effects(effect, se**2, problems)


def _from_test(scale: Scale, role: str, values: Values, _: Conventions) -> Effects:
    effect = scale.to_analysis(values["reported"], values["reported"])
    statistic = special.ndtri(values[role] / 2) if role == "reported_p" else values[role]
    no_se = (effect == 0) | (statistic == 0), "a test gives no SE for an estimate at the null value"
    problems = [_impossible(scale, values, "reported"), no_se]
    return Effects(effect, (effect / statistic) ** 2, problems)


def interval_route(scale: Scale) -> Route:
    roles = ("reported", "reported_low", "reported_high")
    return Route("estimate and interval", roles, partial(_from_interval, scale))


def tested_estimate_routes(scale: Scale) -> list[Route]:
    return [
        Route(f"estimate and {name}", ("reported", role), partial(_from_test, scale, role))
        for name, role in [("t", "reported_t"), ("p", "reported_p")]
    ]


def printed_routes(scale: Scale) -> list[Route]:
    """From an estimate with its interval, its t or its p-value."""
    return [interval_route(scale), *tested_estimate_routes(scale)]


def _sized_estimate_route(reports: str) -> Route:
    """A reported d or g, whose variance follows from the group sizes."""

    def compute(values: Values, conventions: Conventions) -> Effects:
        d, n1, n2 = values["reported"], values["n1"], values["n2"]
        if reports == "g":
            d = d / small_sample_factor(n1 + n2 - 2, conventions.variance or "borenstein")
        return independent(d, n1, n2, conventions)

    return Route(f"{reports} and group sizes", ("reported", *_GROUPS), compute, reports)


_STATISTICS: dict[str, tuple[tuple[str, ...], Callable[[Values, Floats], Floats]]] = {
    "t": (("reported_t",), lambda v, _: v["reported_t"]),
    "F": (("reported_f", "direction"), lambda v, _: np.sqrt(v["reported_f"])),
    "p": (("reported_p", "direction"), lambda v, df: t_of_p(v["reported_p"], df)),
}


def _against_the_means(values: Values) -> Problem:
    """Papers often print t without its sign."""
    given = values["mean_diff"]
    difference = np.where(np.isnan(given), values["mean1"] - values["mean2"], given)
    reason = "reported_t and the difference of the means have opposite signs"
    return values["reported_t"] * difference < 0, reason


def statistic_routes(
    design: str,
    roles: tuple[str, ...],
    df_of: Callable[[Values], Floats],
    formula: Callable[[Floats, Values, Conventions], Effects],
) -> list[Route]:
    def compute(name: str, values: Values, conventions: Conventions) -> Effects:
        effects = formula(_STATISTICS[name][1](values, df_of(values)), values, conventions)
        return effects.unless(_against_the_means(values)) if name == "t" else effects

    return [
        Route(f"{name} and {design}", (*needed, *roles), partial(compute, name))
        for name, (needed, _) in _STATISTICS.items()
    ]


STANDARDIZED_ROUTES = [
    interval_route(IDENTITY),
    *map(_sized_estimate_route, "dg"),
    *tested_estimate_routes(IDENTITY),
    *statistic_routes(
        "group sizes",
        _GROUPS,
        lambda v: v["n1"] + v["n2"] - 2,
        lambda t, v, c: independent(t * np.sqrt(1 / v["n1"] + 1 / v["n2"]), v["n1"], v["n2"], c),
    ),
    *statistic_routes(
        "pairs",
        ("n", "paired_r"),
        lambda v: v["n"] - 1,
        lambda t, v, c: matched(t / np.sqrt(v["n"]), v["n"], v["paired_r"], c),
    ),
]


GENERIC = Measure("generic", "effect", IDENTITY, printed_routes(IDENTITY), symbol="Effect")
MEASURES = [GENERIC]
