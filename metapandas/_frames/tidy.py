"""Builds result frames from arrays."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from metapandas._numerics.arrays import Ints, Labels

try:
    from pandas.api.internals import create_dataframe_from_blocks  # type: ignore[import-not-found]
except ImportError:
    create_dataframe_from_blocks = None

Column = NDArray[Any] | Labels | ExtensionArray
Columns = dict[str, Column]

# The dtype that this version of pandas gives to text: `str` from 3.0, and `object` before.
_TEXT: Any = pd.Series(["text"]).dtype


_FEW_ROWS = 64


def text_array(labels: Labels) -> NDArray[Any] | ExtensionArray:
    if isinstance(_TEXT, np.dtype):
        return np.array([*labels.names, np.nan], dtype=object)[labels.codes]
    if len(labels) <= _FEW_ROWS:
        names = [*labels.names, None]
        return _texts(tuple([names[code] for code in labels.codes.tolist()])).copy()
    return _texts(tuple(labels.names) or ("",)).take(labels.codes, allow_fill=True)


@lru_cache(maxsize=64)
def _texts(texts: tuple[str | None, ...]) -> ExtensionArray:
    """Results repeat the same few words, and pandas is slow to make an array of them."""
    array: ExtensionArray = pd.array(list(texts), dtype=_TEXT)
    return array


@lru_cache(maxsize=64)
def _header(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(names)


def arrays(columns: Mapping[Any, Column]) -> dict[Any, NDArray[Any] | ExtensionArray]:
    return {
        name: text_array(values) if isinstance(values, Labels) else values
        for name, values in columns.items()
    }


def tidy(columns: Mapping[Any, Column]) -> pd.DataFrame:
    """A frame with a RangeIndex. Its columns can be edited, and no two share memory."""
    if (small := _small_frame(columns)) is not None:
        return small
    data, seen = arrays(columns), set()
    for name, values in data.items():
        if id(values) in seen or (isinstance(values, np.ndarray) and not values.flags.writeable):
            data[name] = values.copy()
        seen.add(id(values))
    return pd.DataFrame(data, copy=False)


def _small_frame(data: Mapping[Any, Column]) -> pd.DataFrame | None:
    """A few rows of numbers and text, in a tenth of the time of the DataFrame constructor.

    That constructor would be the slowest step of a small analysis. pandas 3 offers this way round.
    """
    size = len(next(iter(data.values()), ()))
    if (
        create_dataframe_from_blocks is None
        or isinstance(_TEXT, np.dtype)
        or not 0 < size <= _FEW_ROWS
    ):
        return None
    blocks: list[tuple[Any, Ints]] = []
    numbers: dict[np.dtype[Any], dict[int, Any]] = {}
    for place, (name, values) in enumerate(data.items()):
        if not isinstance(name, str) or len(values) != size:
            return None
        if isinstance(values, Labels):
            blocks.append((text_array(values), np.array([place])))
        elif isinstance(values, np.ndarray):
            numbers.setdefault(values.dtype, {})[place] = values
        else:
            return None
    if any(dtype.kind not in "fib" for dtype in numbers):
        return None
    blocks += [(np.array([*alike.values()]), np.array([*alike])) for alike in numbers.values()]
    header = _header(tuple(data)).view()
    frame: pd.DataFrame = create_dataframe_from_blocks(blocks, pd.RangeIndex(size), header)
    return frame


def with_columns(frame: pd.DataFrame, columns: Mapping[str, Column]) -> pd.DataFrame:
    """The frame with these columns added or replaced, by position whatever its index."""
    return frame.assign(**arrays(columns))


def stack(parts: Sequence[Mapping[str, Column]], order: Ints | None = None) -> Columns:
    """The rows of the parts one after another, then put in this order."""
    stacked: Columns = {}
    for name in parts[0]:
        pieces: list[Any] = [part[name] for part in parts]
        is_text = isinstance(pieces[0], Labels)
        whole = Labels.concatenate(pieces) if is_text else np.concatenate(pieces)
        stacked[name] = whole if order is None else whole[order]
    return stacked


def interleave(parts: Sequence[Mapping[str, Column]]) -> Columns:
    """The first row of every part, then the second row of every part, and so on."""
    if len(parts) == 1:
        return dict(parts[0])
    size = len(next(iter(parts[0].values())))
    return stack(parts, np.arange(size * len(parts)).reshape(len(parts), size).T.ravel())
