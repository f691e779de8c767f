"""Each format, and what becomes of the file that -o names."""

import json
import os
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import metapandas as mp
from metapandas._cli import tables
from metapandas._cli.readable import readable

SHEET = "study,effect,=note\n=1+1,0.30000000000000004,<b>\n#N/A,-inf,\n"


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.CSV.gz", "a.xlsx", "a.parquet"])
def test_a_written_table_reads_back_exactly(run, name):
    assert run(f"effects means.csv g -o {name}") == (0, "", "")
    expected = mp.load("book_means").meta.effects("g").drop(columns="excluded")
    found = mp.read_studies(name)[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_dtype=False)


def test_a_formula_stays_text_in_a_workbook(run):
    run("read_studies - -o out.xlsx", SHEET)
    sheet = openpyxl.load_workbook("out.xlsx").active
    cells = [(sheet[place].value, sheet[place].data_type) for place in ("C1", "A2", "A3", "B2")]
    assert cells == [("=note", "s"), ("=1+1", "s"), ("#N/A", "s"), (0.1 + 0.2, "n")]


def test_a_formula_is_guarded_in_a_csv_file_and_not_in_a_pipe(run):
    run("read_studies - -o out.csv", SHEET)
    assert Path("out.csv").read_text() == SHEET.replace("=", "'=")
    assert run("read_studies out.csv").out == SHEET


def test_json_is_strict_and_exact(run):
    assert json.loads(run("read_studies - --format json", SHEET).out) == [
        {"study": "=1+1", "effect": 0.1 + 0.2, "=note": "<b>"},
        {"study": "#N/A", "effect": "-inf", "=note": None},
    ]


def test_html_escapes_labels(run):
    run("read_studies - -o out.html", SHEET)
    assert "<td>0.3000</td><td>&lt;b&gt;</td>" in Path("out.html").read_text()


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_run_leaves_the_file_and_no_draft(run, monkeypatch, fault):
    def fail_halfway(table, stream):
        stream.write(b"half")
        raise fault

    Path("out.csv").write_text("earlier")
    before = sorted(os.listdir())
    assert run("pool counts.csv -o out.csv").status == 1
    monkeypatch.setitem(tables.WRITERS, "csv", fail_halfway)
    assert run("pool counts.csv --measure OR -o out.csv").status in (1, 130)
    assert Path("out.csv").read_text() == "earlier"
    assert sorted(os.listdir()) == before


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX modes and links")
def test_a_replaced_file_keeps_its_mode_and_its_links(run):
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    run("load bcg -o link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600
    assert Path("real.csv").read_text().startswith("trial,")


def test_a_control_character_is_spelled_out_in_a_workbook(run):
    pd.DataFrame({"study": ["a\x07\uffff"]}).to_parquet("bell.parquet")
    assert run("read_studies bell.parquet -o out.xlsx").status == 0
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == r"a\x07\uffff"


def test_text_that_a_worksheet_cannot_hold_is_refused(run):
    pd.DataFrame({"study": ["a" * 40_000]}).to_parquet("long.parquet")
    assert "too long" in run("read_studies long.parquet -o out.xlsx").err


def test_whole_numbers_have_no_decimals(run):
    sheet = "n,effect\n762,1e+22\n,0.5\n"
    assert run("read_studies -", sheet).out == sheet
    assert '{"n": 762, "effect": 1e+22}' in run("read_studies - --format json", sheet).out


@pytest.mark.parametrize(
    "line",
    [
        "pool counts.csv --measure OR -o counts.csv",
        "pool counts.csv --measure OR -o link.csv",
        "effects counts.csv OR --query 'n1 > 100' -o counts.csv",
        "effects counts.csv OR --format html -o counts.csv",
        "fit means.csv n1 --measure g --predict counts.csv -o counts.csv",
    ],
)
def test_an_input_is_not_replaced_by_less(run, line):
    os.link("counts.csv", "link.csv")
    before = Path("counts.csv").read_text()
    assert "would replace an input" in run(line).err
    assert Path("counts.csv").read_text() == before


def test_a_sheet_may_gain_columns_in_place_unless_its_workbook_has_others(run):
    assert run("effects counts.csv OR -o counts.csv").status == 0
    assert "effect" in pd.read_csv("counts.csv")
    with pd.ExcelWriter("two.xlsx") as book:
        for name in "ab":
            mp.load("book_counts").to_excel(book, sheet_name=name, index=False)
    assert "would replace" in run("effects two.xlsx OR --sheet a -o two.xlsx").err


def test_a_readable_table_is_folded_and_says_what_it_leaves_out():
    frame = pd.DataFrame({"study": ["李", "b\x1b", *"cdef"], "p": 1.23456e-9, "n": 12345.0})
    lines = readable(frame.assign(empty=None), width=18, most_rows=5).splitlines()
    assert lines[:3] == ["study          p", "李     1.235e-09", "b\\x1b  1.235e-09"]
    assert lines[7:9] == ["study      n", "李     12345"]
    assert lines[-1].startswith("The first 5 of 6 rows")


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_a_plot(run, name, start):
    line = "plot forest counts.csv --measure OR --no-show-data --columns n1=Size --xlim 0.1 10"
    assert run(f"{line} --dpi 40 -o {name}") == (0, "", "")
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(("labels", "count"), [("", 6), ("2", 2), ("Saint", 1), ("Day Lane", 2)])
def test_a_flag_that_takes_nothing_a_number_or_names(run, labels, count):
    picture = run(f"plot funnel counts.csv --measure OR --format svg --labels {labels}").out
    assert sum(name in picture for name in mp.load("book_counts")["study"]) == count


@pytest.mark.parametrize("ending", ["", "| power plot -"])
def test_power_is_drawn(run, ending):
    done = run(f"power heterogeneity --k 5 10 --i2 50 {ending} --format svg")
    assert "<svg" in done.out


def test_a_markdown_report_has_its_plots_beside_it(run):
    assert run("report counts.csv --measure OR -o review.md").status == 0
    plots = [plot.as_posix() for plot in Path("review_files").iterdir()]
    assert plots
    assert all(f"({plot})" in Path("review.md").read_text(encoding="utf-8") for plot in plots)
