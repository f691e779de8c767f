"""Tells groups apart by shape as well as by colour, and sizes markers by area."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, choose, listing
from metapandas._frames.columns import is_blank
from metapandas._frames.groups import key_columns, sorted_codes
from metapandas._plots.drawing.wording import MISSING_GROUP, plain

SHAPES = ("o", "s", "^", "D", "v", "P", "X", "*")
SIZES = ("weight", "n", "equal")
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")


def subgroup_key(frame: pd.DataFrame, subgroup: str) -> tuple[Hashable, "pd.Series[Any]"]:
    keys = key_columns(frame, subgroup, "subgroup")
    if len(keys) != 1:
        raise MetaError(f"subgroup takes one column, not [{listing(keys)}]. Join them into one.")
    return next(iter(keys.items()))


def group_positions(key: "pd.Series[Any]") -> Iterator[tuple[Any, str, list[int]]]:
    """The value, the name and the positions of each group, in the order of `groupby`."""
    key = key.mask(is_blank(key))
    codes = sorted_codes(key)
    for code in np.unique(codes):
        positions = np.flatnonzero(codes == code).tolist()
        value = key.iloc[positions[0]]
        yield (None if pd.isna(value) else value), level_name(key.name, value), positions


def level_name(column: Hashable, value: Any) -> str:
    """A number or a truth value means nothing without the name of its column."""
    if isinstance(value, int | float | np.number | np.bool_) and not pd.isna(value):
        return f"{plain(column)} = {plain(value)}"
    return plain(value) or MISSING_GROUP


def relative_areas(studies: pd.DataFrame, size: str) -> "pd.Series[float]":
    """Each study's share of the largest marker. Where the model has no weights, all are equal."""
    size = choose("size", size, SIZES)
    if size == "equal" or (size == "weight" and studies["weight"].isna().all()):
        return pd.Series(1.0, studies.index)
    values = studies[size]
    if size == "n" and not (values > 0).all():
        raise MetaError(
            '``size="n"`` needs the size of every study (n, or n1 and n2), but these have none: '
            f'{listing(studies["label"][~(values > 0)], 5)}. Add it, or pass ``size="weight"``.'
        )
    shares: pd.Series[float] = (values / values.max()).fillna(0).clip(lower=0)
    return shares


def refuse_many_groups(count: int, way_out: str) -> None:
    if count > len(SHAPES):
        raise MetaError(
            f"{count} groups could not be told apart; the most is {len(SHAPES)}. {way_out}"
        )
