import base64
import re
import sys
from html.parser import HTMLParser

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import metapandas as mp
from metapandas._measures.table import MEASURES
from metapandas._report import pictures
from metapandas._report.blocks import Plot
from metapandas._report.writers.html_figure import figure
from tests.tables import in_roles

HOSTILE = "<script>x</script> | $5 vs $10_{ *a* [b](c) &amp;"


class Page(HTMLParser):
    """The tags of a report, and the rows of each table by its caption."""

    def __init__(self, report):
        super().__init__()
        self.tags, self.tables, self.open, self.in_caption = [], {}, None, False
        self.feed(report.to_html())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.open = tag
        self.in_caption |= tag == "caption"
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.open = None
        self.in_caption &= tag != "caption"

    def handle_data(self, text):
        if self.in_caption and self.open is None:
            self.rows = self.tables[text.strip()] = []
        elif self.open in ("td", "th"):
            self.rows[-1][-1] += text

    def table(self, caption):
        head, *rows = self.tables[caption]
        return pd.DataFrame(rows, columns=head)

    @property
    def pictures(self):
        return [attributes for tag, attributes in self.tags if tag == "img"]


def section(text, heading):
    return re.split(f"## (?:Appendix .. )?{heading}\n", text)[1].partition("\n## ")[0]


def simulated(k):
    rng = np.random.default_rng(3)
    variance = rng.uniform(0.01, 0.3, k)
    return pd.DataFrame({"effect": rng.normal(0.2, np.sqrt(variance + 0.1)), "variance": variance})


@pytest.fixture(scope="module")
def full():
    trials = in_roles("bcg")
    trials.loc[0, "study"] = HOSTILE
    trials.loc[1, "allocation"] = None
    studies = trials.meta.effects("RR")
    return studies.meta.report(title=HOSTILE, subgroup="allocation", formula="latitude")


def test_the_tables_hold_the_figures_of_ncss_chapter_454():
    studies = in_roles("cholesterol").meta.effects("OR", preset="ncss")
    page = Page(studies.meta.report(preset="ncss", plots=False))
    combined = page.table("The combined effect in detail")["Odds ratio (95% CI)"]
    assert combined.tolist() == ["0.847 (0.796 to 0.903)", "0.886 (0.780 to 1.007)"]
    assert page.tables["Rows and subjects"][1][:3] == ["34", "34", "0"]
    assert page.table("Rows and subjects")["Participants"].tolist() == ["57,076"]
    assert page.tables["Tests"][1][2:4] == ["89.61 (33)", "< 0.001"]
    indices = page.table("Measures of heterogeneity")
    assert indices["τ (95% CI)"][0] == "0.218 (0.109 to 0.430)"
    assert indices["I² (95% CI)"][0] == "63.2% (46.8% to 74.5%)"
    assert indices["H (95% CI)"][0] == "1.65 (1.37 to 1.98)"
    assert indices["s"][0] == "0.202"


def test_the_intervals_of_studies_follow_the_level_of_the_report():
    study = pd.DataFrame({"effect": [1.0], "se": [1.0]}).meta.effects()
    table = Page(study.meta.report(level=0.9, plots=False)).table("Each study's effect and weight")
    assert table["Effect (90% CI)"].tolist() == ["1.00 (-0.64 to 2.64)"]


def test_the_page_has_every_plot_and_needs_no_other_file(full):
    page = Page(full)
    kinds = ["Forest", "Forest plot by", "The effect against", "The estimated", "Radial", "L'Abbé"]
    for picture, start in zip(page.pictures, [*kinds, "Baujat", "Funnel"], strict=True):
        assert picture["alt"].startswith(start)
        assert b"<svg" in base64.b64decode(
            picture["src"].removeprefix("data:image/svg+xml;base64,")
        )
    assert all(attributes["href"].startswith("#") for tag, attributes in page.tags if tag == "a")


def test_labels_stay_text_in_html(full):
    page = Page(full)
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.table("Each study's effect and weight")["Study"][0] == HOSTILE
    assert "<script" not in full._repr_html_()
    assert "<html" not in full._repr_html_()


def test_labels_stay_text_in_markdown():
    studies = simulated(3).assign(
        study=[HOSTILE, "two\nlines\\", "a_b"], kind=["x|y", "x|y", "```"]
    )
    text = studies.meta.report(subgroup="kind", plots=False).to_markdown()
    assert r"\<script>x\</script> \| \$5 vs \$10\_\{ \*a\* \[b\](c) \&amp;" in text
    tables = re.findall(r"(?:^\|.*\n)+", text, flags=re.MULTILINE)
    assert len(tables) > 8
    for table in tables:
        assert len({re.sub(r"\\.", "", line).count("|") for line in table.splitlines()}) == 1


def test_a_warning_stands_once_in_the_part_that_it_concerns(full):
    text = full.to_markdown()
    assert text.count("allocation is missing") == 1
    assert "> **Warning.** Left out 1 of 13 rows: allocation" in section(text, "Subgroups")
    few = simulated(4).assign(study=list("aabc")).meta.report(plots=False).to_markdown()
    assert "several rows in one analysis" in section(few, "Summary")
    assert "fewer than 10 studies" in section(few, "Small-study effects")


def test_exclusions_and_doubts_are_listed():
    sheet = mp.load("book_means").astype({"sd1": float, "n2": float})
    sheet.loc[0, "sd1"], sheet.loc[1, "n2"] = 2.8, np.nan
    with pytest.warns(mp.MetaWarning):
        studies = sheet.meta.effects("g")
    page = Page(studies.meta.report(plots=False))
    assert page.table("Each study's data")["Treatment: mean (SD)"][:2].tolist() == [
        "94 (2.8)",
        "98 (21.0)",
    ]
    assert page.tables["Excluded rows"][1:] == [["Grant", "n2 is missing"]]
    assert page.tables["Inputs to check against the papers"][1][:2] == ["Carroll", "sd1"]


def test_files_are_written(full, tmp_path):
    full.to_html(tmp_path / "a review.html")
    assert (tmp_path / "a review.html").read_text(encoding="utf-8") == full.to_html()
    full.to_markdown(str(tmp_path / "a review.md"))
    text = (tmp_path / "a review.md").read_text(encoding="utf-8")
    linked = set(re.findall(r"\]\(a%20review_files/(.+)\)", text))
    assert len(linked) == 8
    assert linked == {path.name for path in (tmp_path / "a review_files").iterdir()}
    assert "![" not in full.to_markdown()
    with pytest.raises(mp.MetaError, match="there is no folder"):
        full.to_html(tmp_path / "absent" / "review.html")


def test_the_printed_code_reproduces_the_report():
    counts = mp.load("book_counts").assign(kind=list("aabbab"))
    counts.loc[0, "events1"] = 0
    studies = counts.meta.effects("RD", correction=0.25, correct_effect=True)
    first = studies.meta.report(
        preset="revman5", subgroup="kind", thresholds=np.array([0.0]), plots=False
    )
    code = first.to_markdown().split("```python")[1].partition("```")[0]
    names = {"studies": counts}
    exec(code.replace("studies.meta.report(", "again = studies.meta.report(plots=False,"), names)
    assert names["again"].to_html() == first.to_html()


def test_plots_are_the_same_each_time_and_leave_matplotlib_alone():
    style, studies = dict(mpl.rcParams.copy()), simulated(1)
    pyplot = sys.modules.get("matplotlib.pyplot")
    figures = pyplot and pyplot.get_fignums()
    assert studies.meta.report().to_html() == studies.meta.report().to_html()
    assert sys.modules.get("matplotlib.pyplot") is pyplot
    assert (pyplot and pyplot.get_fignums()) == figures
    assert dict(mpl.rcParams.copy()) == style


def sheet_for(measure):
    """The roles of the measure's best route."""
    counts, means = mp.load("book_counts"), mp.load("book_means")
    first, second, size = counts["events1"], counts["events2"], counts["n1"]
    share = first / size
    sheet = means.assign(events1=first, events2=second, time1=size, time2=size, paired_r=0.5)
    sheet = sheet.assign(events=first, n=size, time=size, mean=means["mean1"], sd=means["sd1"])
    sheet = sheet.assign(r=share, reported=share, reported_low=share / 2, reported_high=share * 1.5)
    sheet = sheet.assign(
        tp=size, fp=first, fn=second, tn=size, items=8, predictors=2, mean_diff=first
    )
    sheet = sheet.assign(o_minus_e=first - second, o_minus_e_variance=size / 4)
    return sheet[["study", *MEASURES[measure].routes[0].roles]]


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_has_a_whole_report(measure):
    studies = sheet_for(measure).meta.effects(measure)
    before = studies.copy()
    report = studies.meta.report(plots=False)
    text = report.to_markdown()
    assert not re.search(r"\bnan\b|cannot be computed|as supplied", text, flags=re.IGNORECASE)
    shown = Page(report).table("The combined effect").filter(like="(95% CI)").iloc[:, 0]
    shown = shown.str.split().str[0].astype(float)
    np.testing.assert_allclose(shown, studies.meta.pool()["estimate"], atol=0.005)
    pd.testing.assert_frame_equal(studies, before)


@pytest.mark.parametrize(("k", "pictures"), [(0, 0), (1, 1), (2, 2)])
def test_the_fewest_studies(k, pictures):
    report = simulated(k).meta.report()
    assert len(Page(report).pictures) == pictures
    assert not re.search(r"\bnan\b|cannot be computed", report.to_markdown())


@pytest.mark.parametrize("k", [0, 1, 2])
def test_moderators_with_the_fewest_studies(k):
    studies = simulated(k).assign(kind=np.array(["a", "b"])[:k])
    text = studies.meta.report(subgroup="kind", formula="1", plots=False).to_markdown()
    assert "has no slope" in text
    assert not re.search(r"\bnan\b|cannot be computed", text)


def test_too_many_studies_to_plot_or_list():
    report = simulated(1200).meta.report()
    text = report.to_markdown()
    assert "There is no forest plot." in text
    assert "A further 700 rows are not shown." in section(text, "Studies")
    assert Page(report).table("Each study's data")["Study"].iloc[-1] == "Total"
    assert Page(report).pictures[-1]["src"].startswith("data:image/png")


def test_a_column_of_the_users_own_is_no_obstacle():
    studies = simulated(5)
    own = studies.assign(p_value="n.s.", q=1, excluded="no", status="published", k=3)
    assert str(own.meta.report(plots=False)) == str(studies.meta.report(plots=False))


def test_by_gives_a_chapter_to_each_analysis():
    text = mp.load("tutoring").meta.report(by="group", plots=False).to_markdown()
    assert re.findall("^## (.*)", text, flags=re.MULTILINE) == [
        *("Overview", "group = A", "group = B", "References"),
        *("Appendix: group = A", "Appendix: group = B"),
    ]
    assert text.count("pools 5 studies") == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"subgroup": "grop"}, "Did you mean 'group'"),
        ({"formula": "dose"}, "which the frame lacks"),
        ({"method": "MH"}, "pools the counts"),
        ({"thresholds": "big", "model": "fixed"}, "thresholds"),
        ({"risk_of_bias": ["blinding"]}, "blinding"),
        ({"arms": "vaccine"}, "two names"),
        ({"baseline": 0.1}, "absolute_risk needs"),
        ({"plots": "no"}, "True or False"),
    ],
)
def test_a_wrong_call_is_an_error_not_a_paragraph(call, message):
    with pytest.raises(mp.MetaError, match=message):
        mp.load("tutoring").meta.report(**call)


def test_every_one_sided_p_value_is_headed_as_one():
    studies = in_roles("bcg").meta.effects("RR")
    report = studies.meta.report(
        plots=False, alternative="less", subgroup="allocation", formula="latitude"
    )
    headed = [name for name, rows in Page(report).tables.items() if "One-sided p" in rows[0]]
    assert headed == [
        "The combined effect",
        "The effect by allocation",
        "Coefficients on the log scale",
        "Each study's effect and weight",
        "The combined effect in detail",
        "The result without each study, random effects",
        "The effect under adjustments for publication bias",
    ]


def test_a_tall_forest_plot_is_printed_in_leaves_that_end_between_rows():
    studies = simulated(70)
    (drawn,) = pictures.drawn(Plot("forest", "Forest", studies.meta.plot.forest), "svg")
    views = [view.split() for view in re.findall(r'viewBox="(.*?)"', figure(drawn))]
    tops, heights = np.array(views[1:], float).reshape(-1, 3, 4)[:, 1, [1, 3]].T
    ax = studies.meta.plot.forest(ax=Figure()).axes[0]
    assert len(tops) == 2
    assert [tops[0], *(tops + heights)] == pytest.approx([*tops, ax.get_ylim()[0]], abs=0.02)
    assert tops[0] == pytest.approx(ax.get_ylim()[1], abs=1.02)
    (boxes,) = [marks for marks in ax.collections if marks.get_gid() == "boxes"]
    assert np.abs(boxes.get_offsets()[:, 1] - tops[1]).min() > 6


def test_the_report_opens_with_the_finding_the_forest_plot_and_the_absolute_effects(full):
    page = full.to_html()
    marks = ["Contents", "The mean risk ratio is 0.49", "Figure 1.", "Table 1.</strong> Absolute"]
    marks += [">Methods</h2>", ">References</h2>", "Appendix 1. Studies</h2>", "Table A1."]
    places = [page.index(mark) for mark in marks]
    assert places == sorted(places)


def test_the_references_are_those_of_the_methods_used():
    def references(**options):
        studies = mp.load("book_counts").meta.effects("OR")
        return section(studies.meta.report(plots=False, **options).to_markdown(), "References")

    usual, other = references(), references(tau2="PM", test="knha", method="MH")
    for author in ("Paule RC", "Knapp G", "Mantel N"):
        assert (author in usual, author in other) == (False, True)
    assert "Egger M" in usual


def test_with_arms_nothing_says_group_1():
    studies = in_roles("bcg").meta.effects("RR")
    words = {"arms": ("vaccine", "placebo"), "favours": ("Favours vaccine", "Favours placebo")}
    page = studies.meta.report(baseline=[0.01, 0.1], **words).to_html()
    pictures = re.findall('base64,(.*?)"', page)
    text = re.sub('base64,.*?"', "", page) + "".join(base64.b64decode(p).decode() for p in pictures)
    assert not re.search(r"[Gg]roup [12]|Treatment|Control", text)
    assert "the risk in the vaccine group is 51% lower than in the placebo group" in text
    assert "on the side that favours vaccine." in text
    assert "49 per 1,000 (34 to 70)" in text
