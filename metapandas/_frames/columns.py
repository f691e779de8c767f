"""Reads the columns of a user's frame as arrays."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from metapandas._errors import MetaError, listing, suggestion
from metapandas._measures.sheet import Sheet
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing

_FEW_CELLS = 100


def find_column(frame: pd.DataFrame, name: object, asked_by: str) -> Hashable:
    """The column of this name, or the only one that differs from it by case or padding."""
    if not isinstance(name, Hashable):
        raise MetaError(f"{asked_by} takes the name of a column, not a {type(name).__name__}.")
    refuse_nested_columns(frame)
    if name in frame.columns:
        column(frame, name)
        return name
    plain = str(name).strip().lower()
    alike = [found for found in frame.columns if str(found).strip().lower() == plain]
    if len(alike) == 1:
        return alike[0]
    raise MetaError(
        f"{asked_by} names the column {name!r}, which the frame lacks."
        f"{suggestion(name, frame.columns)} This frame has: {listing(frame.columns, 20)}."
    )


def refuse_nested_columns(frame: pd.DataFrame) -> None:
    if isinstance(frame.columns, pd.MultiIndex):
        raise MetaError(
            f"The columns have {frame.columns.nlevels} levels, as after pivot or agg, but a role "
            f"is one name. Join the levels first: "
            "``df.set_axis([' '.join(map(str, name)).strip() for name in df], axis=1)``."
        )


def column(frame: pd.DataFrame, name: Hashable) -> "pd.Series[Any]":
    found: pd.Series[Any] | pd.DataFrame = frame[name]
    if isinstance(found, pd.DataFrame):
        refuse_nested_columns(frame)
        raise MetaError(
            f"The frame has several columns named {name!r}. Rename or drop all but one."
        )
    return found


def parse_numbers(cells: "pd.Series[Any]") -> tuple[Floats, Bools | None]:
    """The cells as floats, and which of them held something else (None if none can have)."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fiub":
        return np.asarray(cells.to_numpy(), dtype=float), None
    if cells.dtype.kind in "fiub":
        return cells.to_numpy(dtype=float, na_value=np.nan), None
    if cells.dtype.kind in "mMc":
        return missing(len(cells)), cells.notna().to_numpy()
    codes, distinct = pd.factorize(cells.astype(object).map(_hashable))
    parsed = [_parse_cell(cell) for cell in distinct]
    numbers = np.array([*(np.nan if cell is None else cell for cell in parsed), np.nan])
    return numbers[codes], np.array([*(cell is None for cell in parsed), False])[codes]


def _hashable(cell: object) -> object:
    return cell if types.is_hashable(cell) else str(cell)


def _parse_cell(cell: Any) -> float | None:
    if isinstance(cell, str) and not cell.strip():
        return np.nan
    try:
        # Python would read "1_000" as a number.
        return None if isinstance(cell, str) and "_" in cell else float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def read_sheet(frame: pd.DataFrame, roles: Iterable[str]) -> Sheet:
    """Those of the roles that the frame has."""
    refuse_nested_columns(frame)
    columns, text, names = {}, {}, frame.columns
    for role in [role for role in roles if role in names]:
        columns[role], is_text = parse_numbers(column(frame, role))
        if is_text is not None:
            text[role] = is_text
    return Sheet(columns, text, len(frame))


def read_labels(frame: pd.DataFrame, name: str) -> Labels:
    """A column as text. Blank cells are missing, and so is all of an absent column."""
    if name not in frame.columns:
        return Labels.blank(len(frame))
    codes, distinct = factorize(column(frame, name))
    names = [str(cell).strip() for cell in distinct.tolist()]
    if not all(names):
        codes = np.where(Labels(codes, names).among(""), -1, codes)
    return Labels(codes, names)


def is_true(frame: pd.DataFrame, name: str) -> Bools:
    """The rows in which a column says True, as a boolean or as the text of a saved one."""
    if name not in frame.columns:
        return np.zeros(len(frame), bool)
    return read_labels(frame, name).among("True", "TRUE", "true")


def study_labels(frame: pd.DataFrame, rows: Ints) -> "pd.Index[Any]":
    """The label of each of these rows: its `study`, else its index."""
    if "study" in frame.columns:
        labels: pd.Index[Any] = pd.Index(column(frame, "study").take(rows))
        return labels
    return frame.index.take(rows).to_flat_index()


def refuse_overwriting(frame: pd.DataFrame, names: Iterable[str], verb: str) -> None:
    if taken := [name for name in names if name in frame.columns]:
        renames = {name: f"own_{name}" for name in taken}
        raise MetaError(
            f"{verb} would overwrite your own {listing(map(repr, taken))}. "
            f"Rename first: ``df.rename(columns={renames})``."
        )


def factorize(cells: "pd.Series[Any]") -> tuple[Ints, Any]:
    """The code of each cell and the distinct values, without the cost of building an Index."""
    if isinstance(cells.dtype, pd.StringDtype) and (quick := _factorize_text(cells)) is not None:
        return quick
    try:
        return pd.factorize(cells.to_numpy() if isinstance(cells.dtype, np.dtype) else cells.array)
    except TypeError as error:
        raise MetaError(
            f"The column {cells.name!r} must hold one plain value in each cell ({error}). "
            "Convert it first, for example with astype(str)."
        ) from error


def _factorize_text(cells: "pd.Series[Any]") -> tuple[Ints, Any] | None:
    """Quicker than hashing in pandas for a few cells, and for many that all say the same."""
    if len(cells) <= _FEW_CELLS:
        places: dict[str, int] = {}
        codes = [
            places.setdefault(c, len(places)) if isinstance(c, str) else -1 for c in cells.tolist()
        ]
        return np.array(codes, np.intp), np.array(list(places), object)
    text = cells.array
    if isinstance(first := text[0], str) and isinstance(text[-1], str) and text[-1] == first:
        same = text == first
        if isinstance(same, np.ndarray) and same.all():
            return np.zeros(len(cells), np.intp), np.array([first], object)
    return None


def is_blank(cells: "pd.Series[Any]") -> Bools:
    """Missing cells, and text with nothing in it."""
    if cells.dtype.kind in "fiubmM":
        return np.asarray(cells.isna())
    codes, distinct = factorize(cells)
    empty = [isinstance(one, str) and not one.strip() for one in distinct.tolist()]
    return np.array([*empty, True])[codes]
