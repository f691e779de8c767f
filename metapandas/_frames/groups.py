"""The groups of `by=`: which rows each has, and the key columns of a result."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from metapandas._errors import MetaError
from metapandas._frames.columns import column, find_column
from metapandas._frames.tidy import Column, interleave, tidy
from metapandas._numerics.arrays import Ints, Labels, stable_order, starts_of
from metapandas._numerics.segments import Segments

By = str | Sequence[str] | None


@dataclass(frozen=True)
class Groups(Segments):
    """`rows` are the frame's rows, group after group; `keys` has a value per group."""

    rows: Ints
    keys: Mapping[Hashable, "pd.Series[Any]"]
    in_order: bool

    def arrange(self, per_row: NDArray[Any]) -> NDArray[Any]:
        """Values of the frame's rows, group after group."""
        return per_row if self.in_order else per_row.take(self.rows)

    def describe(self, group: int) -> str:
        """Words that place a message in this group; none without `by=`."""
        keys = ", ".join(f"{name} = {values.iloc[group]}" for name, values in self.keys.items())
        return f" where {keys}" if keys else ""

    def result(self, columns: Mapping[str, Column], owner: Ints | None = None) -> pd.DataFrame:
        """A tidy frame led by the keys. `owner` is each row's group; by default, a row each."""
        keys: dict[Hashable, Column] = {}
        for name, values in self.keys.items():
            if name in columns and name != "measure":
                raise MetaError(
                    f"``by={name!r}`` has the name of a result column. "
                    f"Rename it first: ``df.rename(columns={{{name!r}: 'by_{name}'}})``."
                )
            keys[name] = cells_of(values, np.arange(len(self)) if owner is None else owner)
        return tidy(keys | {name: values for name, values in columns.items() if name not in keys})

    def named_rows(self, column: str, rows: Mapping[str, Mapping[str, Column]]) -> pd.DataFrame:
        """For every group, a row from each of these tables, with the table's name in `column`."""
        named = [{column: Labels.constant(name, len(self)), **row} for name, row in rows.items()]
        return self.result(interleave(named), self.each(len(rows)))

    def each(self, rows_per_group: int) -> Ints:
        """The `owner` of a result that has this many rows for every group."""
        return np.arange(len(self)).repeat(rows_per_group)


def cells_of(values: "pd.Series[Any] | pd.Index[Any]", rows: Ints) -> NDArray[Any] | ExtensionArray:
    """These cells, in their own dtype. A row of -1 gives a missing cell."""
    cells = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    taken: NDArray[Any] | ExtensionArray = pd.api.extensions.take(cells, rows, allow_fill=True)
    return taken


def labels_at(
    values: "pd.Series[Any] | pd.Index[Any]", rows: Ints
) -> NDArray[Any] | ExtensionArray:
    """As `cells_of`, in a dtype that stays the same whether or not a cell is missing."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iub":
        return cells_of(pd.Series(pd.array(values.to_numpy())), rows)
    return cells_of(values, rows)


def key_columns(
    frame: pd.DataFrame, by: By, asked_by: str = "by"
) -> dict[Hashable, "pd.Series[Any]"]:
    """The columns, or else the index levels, that `by` names."""
    keys: dict[Hashable, pd.Series[Any]] = {}
    for name in [] if by is None else by if isinstance(by, list | tuple) else [by]:
        if isinstance(name, str) and name not in frame.columns and name in frame.index.names:
            keys[name] = pd.Series(frame.index.get_level_values(name))
        else:
            found = find_column(frame, name, asked_by)
            keys[found] = column(frame, found)
    return keys


def group_rows(frame: pd.DataFrame, by: By) -> Groups:
    keys = key_columns(frame, by)
    if not keys:
        return Groups(np.array([len(frame)]), np.arange(len(frame)), {}, in_order=True)
    if (first := _starts_if_sorted(list(keys.values()))) is not None:
        values = {name: cells.take(first) for name, cells in keys.items()}
        return Groups(np.diff(first, append=len(frame)), np.arange(len(frame)), values, True)
    codes = combined_codes(list(keys.values()))
    in_order = bool((codes[1:] >= codes[:-1]).all())
    rows = np.arange(len(frame)) if in_order else stable_order(codes)
    sizes = np.bincount(codes)
    sizes = sizes[sizes > 0]
    first = rows[starts_of(sizes)]
    return Groups(sizes, rows, {name: cells.take(first) for name, cells in keys.items()}, in_order)


def _starts_if_sorted(keys: Sequence["pd.Series[Any]"]) -> Ints | None:
    """Where each group begins, if the one key holds whole numbers in order."""
    key, *others = keys
    if others or not isinstance(key.dtype, np.dtype) or key.dtype.kind != "i" or len(key) == 0:
        return None
    values = key.to_numpy()
    if (values[1:] < values[:-1]).any():
        return None
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)


def combined_codes(keys: Sequence["pd.Series[Any]"]) -> Ints:
    """A small code for each combination of keys, in their sorted order."""
    codes = sorted_codes(keys[0])
    for key in keys[1:]:
        more = sorted_codes(key)
        codes = sorted_codes(pd.Series(codes * (more.max(initial=0) + 1) + more))
    return codes


def sorted_codes(key: "pd.Series[Any]") -> Ints:
    """A small code for each value, in the order of `groupby`, with missing values last.

    Some codes may go unused.
    """
    if isinstance(key.dtype, np.dtype) and key.dtype.kind == "i" and len(key):
        values = key.to_numpy()
        least = int(values.min())
        if int(values.max()) - least < 2 * len(values):
            return values.astype(np.intp, copy=False) - least
    try:
        codes, distinct = pd.factorize(key, sort=True)
    except TypeError as error:
        raise MetaError(
            f"The values of {key.name!r} cannot be sorted into groups ({error}). "
            "Convert them to one type, for example with astype(str)."
        ) from error
    return np.where(codes < 0, len(distinct), codes)
