"""The values that each role may take."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from metapandas._measures.route import Values
from metapandas._numerics.arrays import Bools, Floats, Problem


class Rule(NamedTuple):
    """What a role may not be. `whole` says that it counts something."""

    is_faulty: Callable[[Floats], Bools]
    fault: str
    whole: bool = False


COUNT = Rule(lambda x: x < 0, "is negative", whole=True)
SIZE = Rule(lambda x: x <= 0, "is not positive", whole=True)
POSITIVE = SIZE._replace(whole=False)
ANY_NUMBER = Rule(np.isinf, "is infinite")

RULES = {
    role: rule
    for roles, rule in {
        "events events1 events2 nonevents1 nonevents2": COUNT,
        "n n1 n2": SIZE,
        "sd sd1 sd2 se1 se2 sd_pooled sd_diff reported_f": COUNT._replace(whole=False),
        "time time1 time2 variance se": POSITIVE,
        "paired_r": Rule(lambda x: np.abs(x) >= 1, "is not strictly between -1 and 1"),
        "reported_p": Rule(lambda x: (x <= 0) | (x > 1), "is not above 0 and at most 1"),
        "reported_level": Rule(lambda x: (x <= 0) | (x >= 1), "is not a fraction such as 0.95"),
        "direction": Rule(lambda x: np.isfinite(x) & (np.abs(x) != 1), "is neither 1 nor -1"),
        "icc": Rule(lambda x: (x < 0) | (x > 1), "is not between 0 and 1"),
        "cluster_size": Rule(lambda x: x < 1, "is below 1"),
    }.items()
    for role in roles.split()
}
"""The rules of the roles that measures share. A measure's record has those of its own roles."""


def invalid_values(
    values: Values, roles: Iterable[str], rules: Mapping[str, Rule] = RULES
) -> list[Problem]:
    """The faults of the values that are given; a missing value has none."""
    problems = []
    for role in roles:
        given = values[role]
        problems.append((np.isinf(given), f"{role} is infinite"))
        if role in rules:
            problems.append((rules[role].is_faulty(given), f"{role} {rules[role].fault}"))
    return problems


def unusable_result(effect: Floats, variance: Floats) -> list[Problem]:
    return [
        (~np.isfinite(effect), "the effect is not finite"),
        (~np.isfinite(variance), "the variance is not finite"),
        (variance <= 0, "the variance is not positive"),
    ]
