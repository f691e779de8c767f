"""Tables and reports as Word, Markdown and LaTeX."""

import pickle
import re
import shutil
import subprocess

import docx
import pandas as pd
import pytest

import metapandas as mp
from metapandas._report.document import Document, as_document
from tests.report.test_report import HOSTILE, simulated
from tests.tables import in_roles

LABEL = HOSTILE + r" \input{x} 100% #1 ~^"


@pytest.fixture(scope="module")
def studies():
    trials = in_roles("bcg")
    trials.loc[0, "study"] = LABEL + "\x1b\x00"
    return trials.meta.effects("RR")


@pytest.fixture(scope="module")
def report(studies):
    return studies[:2].meta.report(title=LABEL, arms=("vaccine", "placebo"))


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_a_result_is_a_word_table_with_its_caption(studies, tmp_path):
    result, path = studies.meta.regress("latitude"), tmp_path / "t.docx"
    printed = result.meta.table()
    for frame in (result, printed):
        frame.meta.to_docx(path, caption="A <b>caption</b>")
        document = docx.Document(path)
        assert cells(document.tables[0]) == [list(printed), *printed.to_numpy().tolist()]
        first = document.paragraphs[0]
        assert (first.style.name, first.text) == ("Caption", "A <b>caption</b>")


def test_any_other_frame_is_written_as_it_is(tmp_path):
    frame = pd.DataFrame({"my_name": ["a", None], "dose": [1.5, 20.0], "empty": None})
    frame.meta.to_docx(tmp_path / "t.docx")
    assert cells(docx.Document(tmp_path / "t.docx").tables[0]) == [
        ["my_name", "dose", "empty"],
        ["a", "1.5", ""],
        ["", "20.0", ""],
    ]


def test_a_table_too_wide_for_the_page_continues_below(tmp_path):
    wide = pd.DataFrame({f"column {n}": ["some words"] for n in range(30)})
    wide.meta.to_docx(tmp_path / "t.docx")
    headings = [cells(table)[0] for table in docx.Document(tmp_path / "t.docx").tables]
    assert len(headings) > 1
    assert {part[0] for part in headings} == {"column 0"}
    assert [name for part in headings for name in part[1:]] == list(wide)[1:]


def test_the_word_report_has_real_headings_captions_and_pictures(report, tmp_path):
    report.to_docx(tmp_path / "r.docx")
    document = docx.Document(tmp_path / "r.docx")

    def styled(style):
        lines = [line._p for line in document.paragraphs if line.style.name == style]
        return ["".join(line.xpath(".//w:t/text()")) for line in lines]

    assert styled("Title") == [LABEL]
    assert styled("Heading 1")[:4] == ["Summary", "Results", "Methods", "References"]
    numbers = [caption.partition(". ")[0] for caption in styled("Caption")]
    assert numbers[:4] == ["Figure 1", "Table 1", "Table 2", "Table A1"]
    assert len(document.inline_shapes) == sum(number.startswith("Figure") for number in numbers)
    assert any(row[0] == LABEL for table in document.tables for row in cells(table))


def test_a_tall_forest_plot_has_a_picture_for_each_page(tmp_path):
    document = simulated(70).meta.report()._document
    forest = Document([block for block in document.body if hasattr(block, "draw")][:1])
    forest.write("docx", tmp_path / "r.docx")
    heights = [shape.height.inches for shape in docx.Document(tmp_path / "r.docx").inline_shapes]
    assert len(heights) == 2
    assert max(heights) < 9


def test_labels_stay_text_in_latex(studies):
    text = as_document(studies).files("tex")[0].decode()
    assert r"\textless{}script\textgreater{}x" in text
    assert r"\textbackslash{}input\{x\} 100\% \#1 \textasciitilde{}\textasciicircum{}" in text
    assert (
        len({len(re.findall(r"(?<!\\)&", line)) for line in text.splitlines() if "/1" in line}) == 1
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_report_compiles(report, tmp_path):
    report.to_latex(tmp_path / "a 100% review.tex")
    shutil.move(tmp_path / "a 100% review.tex", tmp_path / "review.tex")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode"]
    run = subprocess.run([*command, "review.tex"], cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-2000:]


def test_an_explanation_is_a_string_that_shows_as_prose():
    studies = simulated(6).assign(arm=["<b>x</b>", "$y$"] * 3)
    text = studies.meta.explain(subgroup="arm")
    assert isinstance(text, str)
    assert "for <b>x</b>" in text
    assert repr(text) == text == pickle.loads(pickle.dumps(text))
    assert text._repr_html_().count("<p>") == text.count("\n\n") + 1
    assert "<b>" not in text._repr_html_()
    assert r"for \<b>x\</b>" in text._repr_markdown_()


def test_a_report_does_not_see_later_edits():
    studies = simulated(1)
    report, expected = studies.meta.report(), studies.meta.report().to_html()
    studies.loc[0, "effect"] = 9
    assert pickle.loads(pickle.dumps(report)).to_html() == expected


def test_a_frame_without_columns_is_refused(tmp_path):
    with pytest.raises(mp.MetaError, match="no columns"):
        pd.DataFrame().meta.to_docx(tmp_path / "t.docx")
