"""Brings the rows of each analysis into one partition, in the order that they had."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from metapandas._frames.groups import key_columns

_HASH, _POSITION = "__metapandas_hash", "__metapandas_position"


def shuffled(frame: Any, keys: list[Hashable]) -> Any:
    tagged = frame.map_partitions(_tagged, keys, meta=_tagged(frame._meta, keys))
    return tagged.shuffle(on=_HASH).map_partitions(
        _in_order, meta=frame._meta, clear_divisions=True
    )


def _tagged(
    rows: pd.DataFrame, keys: list[Any], partition_info: Mapping[str, int] | None = None
) -> pd.DataFrame:
    """The rows with their place in the whole frame, which a shuffle would lose."""
    first = (partition_info["number"] if partition_info else 0) << 40
    hashes = pd.DataFrame(dict(enumerate(map(_hashed, key_columns(rows, keys).values()))))
    tags = {
        _HASH: pd.util.hash_pandas_object(hashes, index=False).to_numpy(),
        _POSITION: first + np.arange(len(rows), dtype=np.int64),
    }
    return rows.assign(**tags)


def _hashed(key: "pd.Series[Any]") -> Any:
    """Equal for keys that pandas groups together: 1 and 1.0, 0.0 and -0.0, None and NaN."""
    codes, distinct = pd.factorize(key)
    values = np.asarray(distinct)
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        values = np.array([_canonical(value) for value in values], dtype=object)
    elif values.dtype.kind in "biuf":
        values = values.astype(float) + 0.0
    return np.append(pd.util.hash_array(values, categorize=False), np.uint64(0))[codes]


def _canonical(value: Any) -> str:
    return str(float(value) + 0.0 if isinstance(value, Real) else value)


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    order = np.argsort(rows[_POSITION].to_numpy(), kind="stable")
    return rows.drop(columns=[_HASH, _POSITION]).iloc[order]
