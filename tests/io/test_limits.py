"""Small files that would take gigabytes are refused before they do."""

import gzip
import io
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from metapandas import MetaError, read_studies
from metapandas._io import limits
from tests.io.files import SAMPLES, edited, open_document, workbook, zipped

SMALL = b"study,effect,se\nA,.1,.1\nB,.3,.2\n"
ROWS = [["study", "effect", "se"], ["A", 0.1, 0.1]]


def gzipped(data):
    return io.BytesIO(gzip.compress(data, 6))


def parquet(rows, text, **options):
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    cells = pa.DictionaryArray.from_arrays(pa.array(np.zeros(rows, "int32")), [text])
    stream = io.BytesIO()
    pq.write_table(pa.table({"note": cells}), stream, store_schema=False, **options)
    return io.BytesIO(stream.getvalue())


BOMBS = {
    "blank lines": lambda: gzipped(SMALL + b"\n" * 5_000_000),
    "one wide row": lambda: io.BytesIO(SMALL + b"1," * 100_000),
    "a wide row among many": lambda: io.BytesIO(SMALL + b"1," * 19_000 + b"\nC,1,1" * 500),
    "short rows": lambda: gzipped(SMALL + b"C\n" * 2_000_000),
    "a dictionary of one long text": lambda: parquet(30_000, "x" * 200_000, compression="zstd"),
    "empty XML elements": lambda: edited(
        workbook(Data=ROWS), b"</sheetData>", b"<row>" + b"<c/>" * 600_000 + b"</row></sheetData>"
    ),
    "a review of empty elements": lambda: gzipped(b"<COCHRANE_REVIEW>" + b"<a/>" * 600_000),
    "R's missing values": lambda: gzipped(b'"a","b"\n' + b"NA,NA\n" * 1_100_000),
    "JSON rows": lambda: gzipped(b'[{"a": 1}' + b",{}" * 2_000_000 + b"]"),
    "a zip in a zip": lambda: zipped({"data.zip": zipped({"a.csv": b"0" * 2**26 + b"0"}).read()}),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_in_little_memory(name):
    file = BOMBS[name]()
    tracemalloc.start()
    try:
        with pytest.raises(MetaError, match="beyond the limit"):
            read_studies(file)
        assert tracemalloc.get_traced_memory()[1] < 100 * 2**20
    finally:
        tracemalloc.stop()


def test_blank_lines_within_the_limit_are_passed_over():
    frame = read_studies(gzipped(SMALL + b"\n" * 200_000))
    pd.testing.assert_frame_equal(frame, read_studies(io.BytesIO(SMALL)))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_another_library_cannot_take_all_the_memory(monkeypatch):
    monkeypatch.setattr(limits, "FREE_TABLE_BYTES", 2**25)
    pytest.importorskip("rdata")
    with pytest.raises(MetaError, match=r"beyond the limit of .* bytes of memory"):
        read_studies(SAMPLES / "billions.rds")


def test_another_library_cannot_take_for_ever(monkeypatch):
    pytest.importorskip("rdata")
    monkeypatch.setattr(limits, "FREE_SECONDS", 0)
    with pytest.raises(MetaError, match="beyond the limit of 0 seconds"):
        read_studies(SAMPLES / "trials.rds")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_a_cell_repeated_over_a_whole_sheet_is_refused(monkeypatch):
    pytest.importorskip("python_calamine")
    monkeypatch.setattr(limits, "FREE_TABLE_BYTES", 2**25)
    rows = (
        '<table:table-row table:number-rows-repeated="5000"><table:table-cell office:value="1" '
        'office:value-type="float" table:number-columns-repeated="16000"/></table:table-row>'
    )
    with pytest.raises(MetaError, match="beyond the limit"):
        read_studies(open_document(rows))
