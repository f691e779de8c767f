"""Checks of single arguments, each with an error that says what was wanted."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeGuard

import numpy as np

from metapandas._errors import MetaError
from metapandas._numerics.arrays import Floats


def number(name: str, value: object, accepts: Callable[[float], bool], wanted: str) -> float:
    """`value` as a float, if it is a finite number that `accepts` passes."""
    parsed = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if math.isfinite(parsed) and accepts(parsed):
        return parsed
    raise MetaError(f"{name} must be {wanted}, not {value!r}.")


def is_list(values: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(values, Iterable) and not isinstance(values, str)


def as_list(values: object) -> list[Any]:
    """An argument that may be one value or several."""
    return [*values] if is_list(values) else [values]


def numbers(name: str, values: object) -> Floats:
    """One finite number or several, as an array."""
    return np.array(
        [number(name, one, lambda _: True, "finite numbers") for one in as_list(values)]
    )


def fraction(name: str, value: object) -> float:
    wanted = "a fraction between 0 and 1, such as 0.95 for 95%"
    return number(name, value, lambda x: 0 < x < 1, wanted)


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise MetaError(f"{name} must be True or False, not {value!r}.")
