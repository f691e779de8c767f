"""The values that each role may take."""

from collections.abc import Callable, Iterable

import numpy as np

from metapandas._measures.route import Values
from metapandas._numerics.arrays import Bools, Floats, Problem

Rule = tuple[Callable[[Floats], Bools], str]


def _rules(roles: str, is_faulty: Callable[[Floats], Bools], fault: str) -> dict[str, Rule]:
    return dict.fromkeys(roles.split(), (is_faulty, fault))


_RULES = (
    _rules("events events1 events2 nonevents1 nonevents2", lambda x: x < 0, "is negative")
    | _rules("sd sd1 sd2 se1 se2 sd_pooled sd_diff reported_f", lambda x: x < 0, "is negative")
    | _rules("n n1 n2 time time1 time2 variance se", lambda x: x <= 0, "is not positive")
    | _rules("paired_r", lambda x: np.abs(x) >= 1, "is not strictly between -1 and 1")
    | _rules("reported_p", lambda x: (x <= 0) | (x > 1), "is not above 0 and at most 1")
    | _rules("reported_level", lambda x: (x <= 0) | (x >= 1), "is not a fraction such as 0.95")
    | _rules("direction", lambda x: np.isfinite(x) & (np.abs(x) != 1), "is neither 1 nor -1")
    | _rules("icc", lambda x: (x < 0) | (x > 1), "is not between 0 and 1")
    | _rules("cluster_size", lambda x: x < 1, "is below 1")
)


def invalid_values(values: Values, roles: Iterable[str]) -> list[Problem]:
    """The faults of the values that are given; a missing value has none."""
    problems = []
    for role in roles:
        problems.append((np.isinf(values[role]), f"{role} is infinite"))
        if role in _RULES:
            is_faulty, fault = _RULES[role]
            problems.append((is_faulty(values[role]), f"{role} {fault}"))
    return problems


def unusable_result(effect: Floats, variance: Floats) -> list[Problem]:
    return [
        (~np.isfinite(effect), "the effect is not finite"),
        (~np.isfinite(variance), "the variance is not finite"),
        (variance <= 0, "the variance is not positive"),
    ]
