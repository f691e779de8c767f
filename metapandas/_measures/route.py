"""A route is one way to an effect: the roles that it needs, and a formula on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Problem

Values = Mapping[str, Floats]
"""The values of each role; all missing for a role that the sheet lacks."""


@dataclass(frozen=True)
class Conventions:
    """The options of `effects`, settled for one measure."""

    variance: str | None = None
    correction: float = 0.5
    correct: str = "zero"
    correct_effect: bool = False
    double_zero: str = "drop"
    five_number_sd: str = "wan"

    @property
    def corrects_effect(self) -> bool:
        """Whether a measure that is finite at zero counts is corrected beyond its variance."""
        return self.correct_effect or self.correct == "all"


@dataclass(frozen=True)
class Effects:
    """Effects on the analysis scale. `df` asks for a t interval; `added` is per arm."""

    effect: Floats
    variance: Floats
    problems: Sequence[Problem] = ()
    df: Floats | None = None
    added: Sequence[Floats] = ()

    def unless(self, *problems: Problem) -> "Effects":
        """With these problems too, named before those that it has already."""
        return replace(self, problems=[*problems, *self.problems])


Formula = Callable[[Values, Conventions], Effects]


@dataclass(frozen=True)
class Route:
    """A formula, with the roles that a row must have to take it."""

    name: str
    roles: tuple[str, ...]
    compute: Formula
    reports: str | None = None
    """The measure that `reported` must hold, if not that of the route itself."""
    optional: tuple[str, ...] = ()
    """Roles that the formula uses where a row has them."""
    not_for: Callable[[Values], Problem] | None = None
    """The matched studies in which the same roles mean something else, and why."""

    @property
    def is_unsigned(self) -> bool:
        return "direction" in self.roles


def is_matched(values: Values) -> Bools:
    """Whether n1 and n2 count the same n subjects twice, as in a cross-over trial."""
    n = values["n"]
    return np.asarray(~np.isnan(values["paired_r"]) & (values["n1"] == n) & (values["n2"] == n))


def matched_groups(values: Values) -> Problem:
    return is_matched(
        values
    ), "paired_r with n = n1 = n2 means matched groups, which these data cannot serve"
