"""A text file as people save it gives the clean table, or a message that names the cause."""

import codecs
import gzip
import io
import sys

import numpy as np
import pandas as pd
import pytest

from metapandas import MetaError, MetaWarning
from metapandas._io.read import read_studies

CLEAN = "study,n1,effect,se\n007,1200,0.25,0.1\nNA,85,-1.5,\nMüller,40,0.125,0.3\n"
EXPECTED = pd.DataFrame(
    {
        "study": ["007", "NA", "Müller"],
        "n1": [1200, 85, 40],
        "effect": [0.25, -1.5, 0.125],
        "se": [0.1, np.nan, 0.3],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Trials of tutoring\n\n" + CLEAN,
    "padded title": "Table 1, revised;;;\n;;;\n" + EUROPEAN,
    "blank rows": CLEAN.replace("\nNA", "\n,,,\n  \n-,-,-,-\nNA") + ",,,\n",
    "blank columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "headers": CLEAN.replace("study,n1,effect,se", " Study ,N1\xa0,EFFECT,SE"),
    "repeated header": CLEAN.replace("\nNA", "\nstudy,n1,effect,se\nNA"),
    "spaces": CLEAN.replace(",", " , "),
    "minus": CLEAN.replace("-", "−"),
    "full width": CLEAN.replace("85", "８５"),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    **{f"missing {m}": CLEAN.replace("5,\n", f"5,{m}\n") for m in ("NR", "n/a", "-", "NA", ".")},
}


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_studies(io.BytesIO(data), **options)


def assert_clean(frame):
    pd.testing.assert_frame_equal(frame, EXPECTED, check_exact=True)


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_file_gives_the_clean_table(name):
    assert_clean(read(SAVED[name]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "cp1252: line 4 has 'Müller'"),
        (CLEAN.encode("mac_roman"), "mac_roman: line 4 has 'Müller'"),
        ("Exported,2024-01-05\nVersion,2\n\n" + CLEAN, "Line 4 was taken as the header"),
        ("Review,by,Jo Roe,Leeds\n" + CLEAN, "Line 2 was taken as the header"),
        ("Trial,,Result,\n" + CLEAN, "Line 2 was taken as the header"),
        (CLEAN.replace("se\n", "se\n,people,log,log\n"), "Line 2 .* units"),
        (CLEAN + "Total,1325,,\n", "Line 5 .* totals"),
        (CLEAN.replace("5,\n", "5\n"), "Line 3: more or fewer cells"),
    ],
)
def test_a_judgement_is_announced(content, message):
    with pytest.warns(MetaWarning, match=message):
        assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message", "options", "column", "values"),
    [
        (
            "study;effect\nA;1,234\nB;2,500\n",
            'decimal=","',
            {"decimal": ","},
            "effect",
            [1.234, 2.5],
        ),
        ("study;size\nA;1.234\nB;250\n", "line 2", {"thousands": "."}, "size", [1234, 250]),
        ('study,mean1\nA,"1,234"\nB,0.5\n', "1234 with", {"decimal": "."}, "mean1", [1234, 0.5]),
        ("study,n1,se\nA,1.200,0.1\nB,85,0.2\n", "'n1'", {"decimal": "."}, "n1", [1.2, 85]),
        (
            "study,n\nИванов,1\n".encode("cp1251"),
            "encoding=",
            {"encoding": "cp1251"},
            "study",
            ["Иванов"],
        ),
        ("study,2019,2020\nA,1,2\n", "header_line=1", {"header_line": 1}, "2020", [2]),
        ("study,n\nA,10\nB, 2001,20\n", "Line 3 has 3 cells", {"ragged": "keep"}, "n", [10, 2001]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, options, column, values):
    with pytest.raises(MetaError, match=message):
        read(content)
    assert read(content, **options)[column].tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("A,0.1,0.2\nB,0.3,0.4\n", "looks like data"),
        ('study,n\n"A,1\nB,2\n', "Line 2 opens a quote"),
        ('study,n\n"A,1\n"B",2\nC,3\n', "Line 2 opens a quote"),
        ("study,effect,se\nA,0,5,0,1\nB,0,7,0,2\n", "wrong names"),
        ("study,effect,se,note\nA, 2001,0.1,0.2,\nB,0.3,0.1,x\n", "wrong names"),
        ("study,effect,se\nA,1,2\n\nstudy,se,effect\nB,2,1\n", "Line 4 starts another table"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x01", "not a text table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (codecs.BOM_UTF16_LE + b"a\0b", "not valid utf-16"),
    ],
)
def test_a_broken_file_is_refused(content, message):
    with pytest.raises(MetaError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"separator": ";;"},
        {"encoding": "base64"},
        {"header_line": 0},
        {"header_line": 99},
        {"sheet": "Data"},
        {"text": ["dose"]},
        {"ragged": "drop"},
    ],
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(MetaError, match=next(iter(options))):
        read(CLEAN, **options)


def test_labels_stay_as_typed():
    frame = read(
        "analysis,site,region,dose,note\n1.1,01,NA,1.50,=1+1\n1.10,2,EU,2,-\n", text="dose"
    )
    assert frame.to_numpy().tolist() == [
        ["1.1", "01", "NA", "1.50", "=1+1"],
        ["1.10", "2", "EU", "2", "-"],
    ]


def test_a_stray_word_keeps_its_column_as_text_in_plain_notation():
    content = "study;n1;se\nA;1.200;0,5\nB;about 50;0,5\nC;NR;0,5\n"
    with pytest.warns(MetaWarning, match="'about 50' on line 3"):
        assert read(content)["n1"].fillna("").tolist() == ["1200", "about 50", ""]
    assert read(content, missing=["about 50"])["n1"].dropna().tolist() == [1200]


def test_a_trial_named_total_is_kept_and_a_pooled_row_can_be_skipped():
    content = CLEAN + "TOTAL,500,0.7,0.2\n"
    with pytest.warns(MetaWarning, match=r"skip_lines=\[5\]"):
        assert len(read(content)) == 4
    assert_clean(read(content, skip_lines=[5]))


@pytest.mark.parametrize("row", ["Mean,442,,", "RE Model,,0.1,0.1", ",1325,,", "# Roe,9,1,1"])
def test_a_row_that_may_be_no_study_is_named(row):
    with pytest.warns(MetaWarning, match=r"skip_lines=\[5\]"):
        assert len(read(CLEAN + row)) == 4
    assert_clean(read(CLEAN + row, skip_lines=[5]))


@pytest.mark.parametrize("slip", ["LOW RISK", "low risk.", "ｌｏｗ risk", "low\xa0risk"])
def test_labels_that_differ_by_a_slip_are_named_and_kept(slip):
    content = f"bias,effect\nlow risk,1\n{slip},2\n"
    with pytest.warns(MetaWarning, match="count as different labels"):
        assert read(content)["bias"].tolist() == ["low risk", slip]
    assert read(content, text=["bias"])["bias"].tolist() == ["low risk", slip]


def test_a_missing_code_is_matched_as_a_number():
    assert (
        read("study;effect\nA;-999,0\nB;0,5\n", missing=[-999], decimal=",")["effect"].count() == 1
    )
    assert read("study;effect\nA;-999,0\nB;0,5\n", missing=[-999])["effect"].count() == 1


def test_na_from_r_excludes_no_row():
    assert read("effect,se,excluded\n1,1,NA\nNA,NA,no data\n")["excluded"].count() == 1


def test_a_repeated_name_fills_no_role():
    with pytest.warns(MetaWarning, match="repeats"):
        assert list(read("study,mean,mean\nA,1,2\n")) == ["study", "mean (1)", "mean (2)"]


def test_a_surplus_cell_is_kept():
    with pytest.warns(MetaWarning, match="column_3"):
        assert read("study,n\nA,1\nB,2,see note\n").loc[1, "column_3"] == "see note"


def test_semicolons_in_notes_are_not_the_separator():
    assert read("study,n,note\nA,1,a;b\nB,2,c;d\nC,3,e;f\n")["n"].tolist() == [1, 2, 3]


def test_a_saved_frame_comes_back_exactly():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"study": [f'S, "{i}"\n{i}' for i in range(200)]})
    frame["effect"] = rng.normal(size=200) * 10.0 ** rng.integers(-300, 300, 200)
    frame = frame.assign(n1=40.0, n2=41, adjusted=frame["effect"] > 0, ci_high=np.inf, df=np.nan)
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False)), frame, check_exact=True)


def test_every_kind_of_source(tmp_path, monkeypatch):
    path = tmp_path / "my trials.TXT"
    path.write_bytes(CLEAN.encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    for source in (path, str(path), "-", io.StringIO(CLEAN)):
        assert_clean(read_studies(source))
    with pytest.raises(MetaError, match=r"no such file\. Did you mean 'my trials\.TXT'"):
        read_studies(tmp_path / "my trial.txt")
