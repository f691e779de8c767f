"""A route is one way to an effect: the roles that it needs, and a formula on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from metapandas._numerics.arrays import Floats, Problem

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
    """`reports` names the measure that `reported` must hold, if not that of the route itself.

    `for_pairs` is False where the same roles mean something else in a matched study.
    """

    name: str
    roles: tuple[str, ...]
    compute: Formula
    reports: str | None = None
    for_pairs: bool = True

    @property
    def is_unsigned(self) -> bool:
        return "direction" in self.roles
