"""A Parquet file, whose size in memory is worked out before it is read."""

import io
from typing import Any

import pandas as pd

from metapandas._errors import MetaError
from metapandas._io import limits
from metapandas._io.isolated import read_in_isolation


def read_parquet(data: bytes, stored: int) -> pd.DataFrame:
    """The table, unless it would take more memory than a file of `stored` bytes may."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise MetaError('Parquet needs pyarrow: pip install "metapandas[files]".') from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        limits.enforce(about.num_rows * about.num_columns, limits.PARQUET_CELLS, "cells")
        chunks = [
            about.row_group(group).column(place)
            for group in range(about.num_row_groups)
            for place in range(about.num_columns)
        ]
        most = limits.table_bytes(stored)
        size = _stated_size(file.schema, chunks)
        limits.enforce(size, most, "bytes after decompression")
        if not _can_be_measured(file.schema, chunks):
            isolated: pd.DataFrame = read_in_isolation("parquet", data, stored)
            return isolated
        _enforce_text_size(data, chunks, most - size)
        frame: pd.DataFrame = file.read().to_pandas()
    except MetaError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise MetaError(f"The Parquet file is damaged or cut short ({error}).") from None
    return frame


def _stated_size(schema: Any, chunks: list[Any]) -> int:
    """The bytes of the pages, and of the values once runs are spelled out. Text is not counted."""
    widths = {column.path: max(8, column.length) for column in schema}
    return sum(
        max(chunk.total_uncompressed_size, chunk.num_values * widths[chunk.path_in_schema])
        for chunk in chunks
    )


def _can_be_measured(schema: Any, chunks: list[Any]) -> bool:
    """Whether there are no lists, and no texts that are stored as the start of the one before."""
    is_flat = all(
        column.path == column.name and not column.max_repetition_level for column in schema
    )
    return is_flat and not any("DELTA_BYTE_ARRAY" in chunk.encodings for chunk in chunks)


def _enforce_text_size(data: bytes, chunks: list[Any], most: int) -> None:
    """Add up the texts while they are still codes: a long one is stored once for all its rows."""
    import pyarrow as pa
    from pyarrow import compute, parquet

    coded = [c for c in chunks if c.physical_type == "BYTE_ARRAY" and c.has_dictionary_page]
    if sum(chunk.num_values * chunk.total_uncompressed_size for chunk in coded) <= most:
        return
    names = list({chunk.path_in_schema for chunk in coded})
    size = 0
    for column in parquet.ParquetFile(io.BytesIO(data), read_dictionary=names).read(names).columns:
        for part in column.chunks:
            if isinstance(part, pa.DictionaryArray):
                lengths = compute.binary_length(part.dictionary).take(part.indices)
                size += compute.sum(lengths).as_py() or 0
    limits.enforce(size, most, "bytes of text after decompression")
