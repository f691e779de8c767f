"""Reads the inputs of a power analysis, as a row for each combination of their values."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from metapandas._arguments import as_list, number
from metapandas._errors import MetaError, warn
from metapandas._frames.tidy import Columns
from metapandas._measures.sheet import Sheet
from metapandas._models.inference import i2_of_tau2
from metapandas._models.power import MOST_STUDIES, PlannedStudy
from metapandas._numerics.arrays import Floats

Values = float | Iterable[float]
Rule = tuple[Callable[[float], bool], str]

_MOST_SCENARIOS = 10**6


def _whole(least: int) -> Rule:
    wanted = f"a whole number from {least} to {MOST_STUDIES:,}"
    return lambda x: least <= x <= MOST_STUDIES and x % 1 == 0, wanted


def _fraction(example: float) -> Rule:
    return lambda x: 0 < x < 1, f"a fraction between 0 and 1, such as {example}"


_RULES: dict[str, Rule] = {
    **dict.fromkeys(("effect", "null", "mean"), (lambda _: True, "a finite number")),
    **dict.fromkeys(("variance", "width"), (lambda x: x > 0, "a positive number")),
    **dict.fromkeys(("n1", "n2"), (lambda x: x >= 1, "a group size of 1 or more")),
    **dict.fromkeys(("ratio", "tau2"), (lambda x: x >= 0, "a number of 0 or more")),
    **dict.fromkeys(("k", "k2"), _whole(1)),
    "groups": _whole(2),
    "i2": (lambda x: 0 <= x < 100, "a percentage of 0 or more and below 100"),
    "power": _fraction(0.8),
    "alpha": _fraction(0.05),
    "level": _fraction(0.95),
}
_WITH_DEFAULTS = ("null", "mean", "groups", "alpha", "level")


@dataclass(frozen=True)
class Scenarios(Sheet):
    """An input that was left out is missing in every row."""

    @classmethod
    def of(cls, given: Mapping[str, Values | None]) -> "Scenarios":
        axes = {
            name: _read(name, values)
            for name, values in given.items()
            if values is not None or name in _WITH_DEFAULTS
        }
        size = math.prod(map(len, axes.values()))
        if size > _MOST_SCENARIOS:
            raise MetaError(
                f"These lists have {size:,} combinations; the most is {_MOST_SCENARIOS:,}. "
                "Shorten them."
            )
        grid = np.meshgrid(*axes.values(), indexing="ij")
        plan = cls({name: axis.ravel() for name, axis in zip(axes, grid, strict=True)}, {}, size)
        if (plan["power"] <= plan["alpha"]).any():
            raise MetaError("power must be above alpha, which is the power with no effect at all.")
        if ((plan["i2"] > 0) & (plan["i2"] < 1)).any():
            warn("i2 is a percentage, so a value below 1 is next to none. For 50%, pass ``i2=50``.")
        return plan

    def unknown(self, *names: str) -> str:
        """The one of these that was left out."""
        absent = [name for name in names if name not in self]
        if len(absent) != 1:
            raise MetaError(
                f"Leave out exactly one of {', '.join(names)}: that one is solved for. "
                f"Left out: {', '.join(absent) or 'none'}."
            )
        return absent[0]

    def assuming(self, name: str, values: Floats) -> "Scenarios":
        return Scenarios({**self.columns, name: values}, {}, self.size)

    def reached(self, solved: Floats, failure: str) -> Floats:
        """`solved`, unless some scenario has no solution."""
        if np.isnan(solved).any():
            row = np.isnan(solved).argmax()
            inputs = ", ".join(f"{name}={values[row]:g}" for name, values in self.items())
            raise MetaError(f"The target cannot be reached with {inputs}. {failure}")
        return solved

    def ratio(self) -> Floats:
        """τ² over the variance within a study, if `ratio` or `i2` gives it."""
        return self["i2"] / (100 - self["i2"]) if "i2" in self else self["ratio"]

    def ratio_columns(self, ratio: Floats) -> Columns:
        i2 = self["i2"] if "i2" in self else i2_of_tau2(ratio, np.ones_like(ratio))
        return {"ratio": ratio, "i2": i2}

    def sizes(self) -> tuple[Floats, Floats]:
        return self["n1"], self["n2" if "n2" in self else "n1"]

    def study(self) -> PlannedStudy:
        if sum(name in self for name in ("ratio", "i2", "tau2")) != 1:
            raise MetaError(
                "Give the heterogeneity as exactly one of ratio, i2 and tau2. For the fixed-effect "
                "model pass ``ratio=0``; 0.33, 0.67 and 1 are often called small, medium and large."
            )
        if "n1" not in self and ("variance" not in self or "n2" in self):
            raise MetaError(
                "Give the size of a typical study: n1 (and n2, if it differs) for a standardized "
                "mean difference, or its variance for any measure."
            )
        ratio, tau2 = np.nan_to_num(self.ratio()), np.nan_to_num(self["tau2"])
        if "variance" in self:
            return PlannedStudy(self["variance"], np.zeros(self.size), ratio, tau2)
        n1, n2 = self.sizes()
        return PlannedStudy(1 / n1 + 1 / n2, 1 / (2 * (n1 + n2)), ratio, tau2)

    def size_columns(self, studies: Floats) -> Columns:
        n1, n2 = self.sizes()
        return {"n1": n1, "n2": n2, "n": n1 + n2, "subjects": studies * (n1 + n2)}

    def variance_columns(self, study: PlannedStudy, effect: Floats) -> Columns:
        within, between = study.within(effect), study.between(effect)
        ratio = between / within if "tau2" in self else study.ratio
        return {"variance": within, "tau2": between, **self.ratio_columns(ratio)}


def _read(name: str, values: object) -> Floats:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    return np.array([number(name, one, *_RULES[name]) for one in as_list(values)], dtype=float)
