"""Builds result frames from arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from metapandas._numerics.arrays import Ints, Labels

Column = NDArray[Any] | Labels | ExtensionArray
Columns = dict[str, Column]

# The dtype that this version of pandas gives to text: `str` from 3.0, and `object` before.
_TEXT: Any = pd.Series(["text"]).dtype


def text_array(labels: Labels) -> NDArray[Any] | ExtensionArray:
    if isinstance(_TEXT, np.dtype):
        return np.array([*labels.names, np.nan], dtype=object)[labels.codes]
    names: ExtensionArray = pd.array(list(labels.names) or [""], dtype=_TEXT)
    return names.take(labels.codes, allow_fill=True)


def arrays(columns: Mapping[Any, Column]) -> dict[Any, NDArray[Any] | ExtensionArray]:
    return {
        name: text_array(values) if isinstance(values, Labels) else values
        for name, values in columns.items()
    }


def tidy(columns: Mapping[Any, Column]) -> pd.DataFrame:
    """A frame with a RangeIndex. No two of its columns share memory."""
    data, seen = arrays(columns), set()
    for name, values in data.items():
        if id(values) in seen:
            data[name] = values.copy()
        seen.add(id(values))
    return pd.DataFrame(data, copy=False)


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
