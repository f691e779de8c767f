"""The formats of other programs, and JSON."""

import bz2
import io
import lzma

import numpy as np
import pandas as pd
import pytest

from metapandas import MetaError, MetaWarning, read_studies
from metapandas._io import isolated
from tests.io.files import SAMPLES, zipped


@pytest.mark.parametrize("name", ["effects.xls", "effects.ods"])
def test_other_workbooks_are_read_as_xlsx_is(name):
    pytest.importorskip("python_calamine")
    expected = {
        "study": ["Alder", "Birch", "Cedar"],
        "effect": [0.3, 0.5, 0.1],
        "se": [0.2, 0.25, 0.15],
    }
    pd.testing.assert_frame_equal(read_studies(SAMPLES / name), pd.DataFrame(expected))


def test_an_r_frame_keeps_its_missing_values_and_labels():
    pytest.importorskip("rdata")
    frame = read_studies(SAMPLES / "trials.rds", missing=["-999"])
    assert frame["study"].tolist() == ["Müller", "007", "C"]
    np.testing.assert_array_equal(
        frame[["n", "effect"]].T, [[10, np.nan, 30], [0.3, np.nan, 1.234]]
    )
    assert frame["design"].dropna().tolist() == ["trial", "cohort"]
    assert frame["note"].dropna().tolist() == ["NA", "x"]
    assert frame["day"].dropna().astype(str).tolist() == ["2001-01-02", "1999-12-31"]


def test_a_frame_of_an_r_workspace_is_chosen_by_name():
    pytest.importorskip("rdata")
    frame = read_studies(SAMPLES / "workspace.rda", sheet="other")
    assert frame.to_dict("records") == [{"column_1": "Abel", "effect": 1, "se": 2}]


def test_stata_gives_the_numbers_as_typed_and_labels_for_codes():
    saved = pd.DataFrame(
        {
            "Effect": np.float32([0.3, 0.1]),
            "n": np.int8([100, 90]),
            "arm": [1, 2],
            "note": ["", "x"],
        }
    )
    stream = io.BytesIO()
    labels = {"arm": {1: "drug", 2: "diet"}, "n": {100: "full", 90: "short"}}
    saved.to_stata(stream, write_index=False, value_labels=labels)
    frame = read_studies(io.BytesIO(stream.getvalue()))
    assert frame["effect"].tolist() == [0.3, 0.1]
    assert (frame["n"] * 2).tolist() == [200, 180]
    assert frame["arm"].tolist() == ["drug", "diet"]
    assert frame["note"].isna().tolist() == [True, False]


def test_spss_obeys_its_own_missing_codes(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    pyreadstat.write_sav(
        pd.DataFrame({"effect": [0.3, 99.0], "arm": [1.0, 2.0], "n1": [20.0, 999.0]}),
        str(tmp_path / "trials.sav"),
        missing_ranges={"effect": [99.0]},
        variable_value_labels={"arm": {1: "drug", 2: "diet"}, "n1": {999: "unknown"}},
    )
    with pytest.warns(MetaWarning, match="999 for 'unknown'"):
        frame = read_studies(tmp_path / "trials.sav")
    np.testing.assert_array_equal(frame["effect"], [0.3, np.nan])
    assert frame["arm"].tolist() == ["drug", "diet"]


def test_an_absent_library_names_the_extra(monkeypatch):
    monkeypatch.setattr(isolated, "find_spec", lambda name: None)
    with pytest.raises(MetaError, match=r"python-calamine.*metapandas\[files\]"):
        read_studies(SAMPLES / "effects.ods")


def test_json_rows_keep_their_types():
    saved = """[{"study": "007", "n": 3, "ci_high": "inf", "ok": true, "excluded": null},
                {"study": "1", "n": 4, "ci_high": 0.1, "ok": false, "excluded": null}]"""
    expected = {"study": ["007", "1"], "n": [3, 4], "ci_high": [np.inf, 0.1], "ok": [True, False]}
    frame = read_studies(io.StringIO(saved))
    pd.testing.assert_frame_equal(frame, pd.DataFrame(expected).assign(excluded=np.nan))
    with pytest.raises(MetaError, match='orient="records"'):
        read_studies(io.StringIO(frame.to_json()))


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda b: zipped({"a": b}).read()])
def test_other_compressions(pack):
    assert read_studies(io.BytesIO(pack(b"study,n\nA,3\n")))["n"].tolist() == [3]


def test_parquet_obeys_or_refuses_each_option():
    saved = pd.DataFrame(
        {"effect": np.float32([-99.9, 1]), "n": [-999, 5], "arm": ["none", "a"], "dose": [1, 2]}
    ).to_parquet()
    frame = read_studies(io.BytesIO(saved), missing=["-999", "-99.9", "none"], text=["dose"])
    assert frame.isna().to_numpy().tolist() == [[True, True, True, False], [False] * 4]
    assert frame["dose"].tolist() == ["1", "2"]
    with pytest.raises(MetaError, match="has no lines"):
        read_studies(io.BytesIO(saved), skip_lines=[2])
    with pytest.warns(MetaWarning, match="decimal= cannot affect"):
        read_studies(io.BytesIO(saved), decimal=",")


def test_parquet_with_lists_is_read():
    saved = pd.DataFrame({"effect": [0.1, 0.2], "tags": [["a"], ["b", "c"]]}).to_parquet()
    assert read_studies(io.BytesIO(saved))["tags"].map(list).tolist() == [["a"], ["b", "c"]]


def test_json_with_a_row_on_each_line():
    assert read_studies(io.StringIO('{"n": 1}\n{"n": 2}\n'))["n"].tolist() == [1, 2]
