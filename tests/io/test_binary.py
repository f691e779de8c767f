"""Workbooks, Parquet, archives and the limits on them."""

import datetime
import gzip
import io
import zipfile

import pandas as pd
import pytest

from metapandas import MetaError, MetaWarning
from metapandas._io import limits
from metapandas._io.read import read_studies
from tests.io.files import workbook, zipped

TABLE = [["Study", "n1", "effect"], ["007", 10, 1.234], ["NA", "20", 2.345]]
EXPECTED = pd.DataFrame({"study": ["007", "NA"], "n1": [10, 20], "effect": [1.234, 2.345]})


def test_the_table_is_found_behind_a_cover_sheet_and_a_title():
    rows = [["Table 1"], [], *([None, *row] for row in TABLE)]
    frame = read_studies(workbook(Notes=[["Read me"], ["Version", 2]], Data=rows))
    pd.testing.assert_frame_equal(frame, EXPECTED)


def test_sheets_are_chosen_by_name_or_position():
    sheets = {"First": TABLE[:2], "Second": TABLE}
    with pytest.warns(MetaWarning, match="'Second'. Pass sheet="):
        assert len(read_studies(workbook(**sheets))) == 1
    for sheet in ("second", 1):
        pd.testing.assert_frame_equal(read_studies(workbook(**sheets), sheet=sheet), EXPECTED)
    with pytest.raises(MetaError, match="'First', 'Second'"):
        read_studies(workbook(**sheets), sheet="Third")


def test_a_stored_number_is_not_read_again_as_text():
    assert read_studies(workbook(Data=TABLE), decimal=",")["effect"].tolist() == [1.234, 2.345]


def test_merged_and_zero_padded_labels_read_as_they_show():
    def edit(sheet):
        sheet["A2"] = 7
        sheet["A2"].number_format = "000"
        sheet.merge_cells("A2:A3")

    assert read_studies(workbook(edit, Data=TABLE))["study"].tolist() == ["007", "007"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "C4 have no saved result"), (datetime.date(2020, 1, 5), "'2020-01-05' on line 4")],
)
def test_a_cell_that_lost_its_number_is_named(cell, message):
    with pytest.warns(MetaWarning, match=message):
        read_studies(workbook(Data=[*TABLE, ["C", 5, cell]]))


def test_entities_in_a_workbook_are_refused():
    with zipfile.ZipFile(workbook(Data=TABLE)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    members[name] = b'<!DOCTYPE w [<!ENTITY a "1">]>' + members[name].replace(b"1.234", b"&a;")
    with pytest.raises(MetaError, match="entities"):
        read_studies(zipped(members))


def test_parquet_keeps_a_named_index():
    data = EXPECTED.rename(columns={"effect": "Effect "}).set_index("study").to_parquet()
    pd.testing.assert_frame_equal(read_studies(io.BytesIO(data)), EXPECTED)
    with pytest.raises(MetaError, match="cut short"):
        read_studies(io.BytesIO(data[:-20]))


def test_an_archive_must_hold_one_table():
    table = EXPECTED.to_csv(index=False)
    frame = read_studies(zipped({"a.csv": table, "__MACOSX/._a.csv": "x"}))
    pd.testing.assert_frame_equal(frame, EXPECTED)
    with pytest.raises(MetaError, match=r"a\.csv, b\.csv"):
        read_studies(zipped({"a.csv": table, "b.csv": table}))
    with pytest.raises(MetaError, match="damaged"):
        read_studies(io.BytesIO(zipped({"a.csv": table}).read(40)))


@pytest.mark.parametrize(
    ("limit", "make"),
    [
        ("FILE_BYTES", lambda: io.BytesIO(b"a,b\n1,2\n")),
        ("FREE_EXPANSION_BYTES", lambda: io.BytesIO(gzip.compress(b"0" * 10**6))),
        ("FREE_EXPANSION_BYTES", lambda: zipped({"a.csv": b"0" * 10**6})),
        ("ZIP_BYTES", lambda: workbook(Data=TABLE)),
        ("ZIP_MEMBERS", lambda: workbook(Data=TABLE)),
        ("SHEET_CELLS", lambda: workbook(Data=TABLE)),
        ("XML_BYTES", lambda: io.BytesIO(b"<COCHRANE_REVIEW/>")),
        ("PARQUET_CELLS", lambda: io.BytesIO(EXPECTED.to_parquet())),
    ],
)
def test_each_limit_holds(monkeypatch, limit, make):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(MetaError, match="beyond the limit"):
        read_studies(make())
