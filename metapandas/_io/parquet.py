"""A Parquet file, which states its own types."""

import io

import pandas as pd

from metapandas._errors import MetaError
from metapandas._io import limits
from metapandas._io.header import column_names


def read_parquet(data: bytes) -> pd.DataFrame:
    """The table, with tidy names. An index that has a name becomes a column."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise MetaError("Parquet needs pyarrow: pip install pyarrow.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        limits.enforce(about.num_rows * about.num_columns, limits.PARQUET_CELLS, "cells")
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.enforce(size, limits.FILE_BYTES, "bytes after decompression")
        frame: pd.DataFrame = file.read().to_pandas()
    except MetaError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise MetaError(f"The Parquet file is damaged or cut short ({error}).") from None
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    return frame.set_axis(column_names(frame.columns), axis="columns")
