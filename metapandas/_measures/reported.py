"""Effects from what a paper prints: an estimate with its interval, or a test statistic.

F and p have no sign. They give a positive effect here, and `direction` then gives it its sign.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from metapandas._measures.measure import Measure
from metapandas._measures.route import (
    Conventions,
    Effects,
    Route,
    Values,
    is_matched,
    matched_groups,
)
from metapandas._measures.scales import IDENTITY, LOG, Scale
from metapandas._measures.standardized import independent, matched, small_sample_factor
from metapandas._numerics.arrays import Floats, Problem
from metapandas._numerics.distributions import t_of_p

_GROUPS, _PAIRS = ("n1", "n2"), ("n", "paired_r")
SIZES = (*_GROUPS, *_PAIRS)
INTERVAL = ("reported", "reported_low", "reported_high")


def impossible(scale: Scale, values: Values, role: str) -> list[Problem]:
    """The faults of a printed estimate or limit that has no value on the analysis scale."""
    given, (least, most) = values[role], scale.bounds
    # An untransformed interval may overshoot the bounds of its measure.
    overshoot_allowed = scale.is_identity and role != "reported"
    faulty = ~np.isfinite(scale.to_analysis(given, given))
    faulty |= scale.outside(given) & (not overshoot_allowed)
    fault = (
        f"is not between {least:g} and {most:g}" if np.isfinite(least) else f"is not below {most:g}"
    )
    if scale is LOG:
        fault = "is not positive: give a ratio as it is, without taking its log"
    rounded = faulty & ((given == least) | (given == most)) & (role != "reported")
    return [
        (rounded, f"{role} is rounded to its bound: give more digits, or the data behind it"),
        (faulty, f"{role} {fault}"),
    ]


def _df_of_difference(values: Values) -> Floats:
    """The df of the t test of two means; missing, which means z, if the sizes are unknown."""
    of_groups = values["n1"] + values["n2"] - 2
    in_pairs = is_matched(values) | (np.isnan(of_groups) & ~np.isnan(values["paired_r"]))
    df = np.where(in_pairs, values["n"] - 1, of_groups)
    return np.where(df >= 1, df, np.nan)


def _deviate(p: Floats, df: Floats | None) -> Floats:
    """The positive t, or the z where there are no df, that has this two-sided p-value."""
    z = -special.ndtri(p / 2)
    return z if df is None else np.where(np.isnan(df), z, t_of_p(p, df))


def _from_interval(scale: Scale, on_t: bool, values: Values, _: Conventions) -> Effects:
    effect, low, high = (scale.to_analysis(values[role], values[role]) for role in INTERVAL)
    df = _df_of_difference(values) if on_t else None
    se = (high - low) / (2 * _deviate(1 - np.nan_to_num(values["reported_level"], nan=0.95), df))
    problems = [
        *(problem for role in INTERVAL for problem in impossible(scale, values, role)),
        (low >= high, "reported_low is not below reported_high"),
        ((effect < low) | (effect > high), "the estimate lies outside its own interval"),
    ]
    return Effects(effect, se**2, problems, df)


def _from_test(scale: Scale, on_t: bool, role: str, values: Values, _: Conventions) -> Effects:
    effect = scale.to_analysis(values["reported"], values["reported"])
    df = _df_of_difference(values) if on_t else None
    statistic = _deviate(values[role], df) if role == "reported_p" else values[role]
    at_null = (effect == 0) | (statistic == 0) | ((values[role] == 1) & (role == "reported_p"))
    no_se = at_null, "a test gives no SE for an estimate at the null value"
    problems = [*impossible(scale, values, "reported"), no_se]
    return Effects(effect, (effect / statistic) ** 2, problems, df)


def printed_routes(scale: Scale, *, on_t: bool = False) -> list[Route]:
    """From an estimate with its interval, with its t, or with its p-value, in that order.

    `on_t` reads them with t where the sizes are known, as the Cochrane Handbook does for a
    difference of means (Higgins et al., 2019, chapter 6).
    """
    sizes = SIZES if on_t else ()
    interval = partial(_from_interval, scale, on_t)
    return [
        Route("estimate and interval", INTERVAL, interval, optional=("reported_level", *sizes)),
        *(
            Route(
                f"estimate and {name}",
                ("reported", role),
                partial(_from_test, scale, on_t, role),
                optional=sizes,
            )
            for name, role in [("t", "reported_t"), ("p", "reported_p")]
        ),
    ]


def interval_route(scale: Scale) -> Route:
    return printed_routes(scale)[0]


def _sized_estimate_route(reports: str, in_pairs: bool = False) -> Route:
    """A reported d or g, whose variance follows from the sizes."""

    def compute(v: Values, conventions: Conventions) -> Effects:
        d, df = v["reported"], v["n"] - 1 if in_pairs else v["n1"] + v["n2"] - 2
        if reports == "g":
            d = d / small_sample_factor(df, conventions.variance or "borenstein")
        if in_pairs:
            return matched(d / np.sqrt(2 * (1 - v["paired_r"])), v["n"], v["paired_r"], conventions)
        return independent(d, v["n1"], v["n2"], conventions)

    if in_pairs:
        return Route(f"{reports} and pairs", ("reported", *_PAIRS), compute, reports)
    roles = ("reported", *_GROUPS)
    return Route(f"{reports} and group sizes", roles, compute, reports, not_for=matched_groups)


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
    not_for: Callable[[Values], Problem] | None = None,
) -> list[Route]:
    """From t, F or p, which `formula` receives as t."""

    def compute(name: str, values: Values, conventions: Conventions) -> Effects:
        effects = formula(_STATISTICS[name][1](values, df_of(values)), values, conventions)
        return effects.unless(_against_the_means(values)) if name == "t" else effects

    return [
        Route(f"{name} and {design}", (*needed, *roles), partial(compute, name), not_for=not_for)
        for name, (needed, _) in _STATISTICS.items()
    ]


STANDARDIZED_ROUTES = [
    interval_route(IDENTITY),
    *map(_sized_estimate_route, "dg"),
    *printed_routes(IDENTITY)[1:],
    *(_sized_estimate_route(reports, in_pairs=True) for reports in "dg"),
    *statistic_routes(
        "group sizes",
        _GROUPS,
        lambda v: v["n1"] + v["n2"] - 2,
        lambda t, v, c: independent(t * np.sqrt(1 / v["n1"] + 1 / v["n2"]), v["n1"], v["n2"], c),
        not_for=matched_groups,
    ),
    *statistic_routes(
        "pairs",
        _PAIRS,
        lambda v: v["n"] - 1,
        lambda t, v, c: matched(t / np.sqrt(v["n"]), v["n"], v["paired_r"], c),
    ),
]


GENERIC = Measure(
    "generic", "effect", IDENTITY, printed_routes(IDENTITY), in_metafor=("GEN",), symbol="Effect"
)
MEASURES = [GENERIC]
