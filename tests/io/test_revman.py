"""RevMan's three formats, on a made-up review."""

import io
import math
import zipfile

import pytest

from metapandas import MetaError, MetaWarning
from metapandas._io.read import read_studies
from tests.io.files import zipped

ROW = '<DICH_DATA STUDY_ID="STD-a" EVENTS_1="5" TOTAL_1="20" EVENTS_2="10" TOTAL_2="20" {}/>'
SETTINGS = """\
Analysis group,Analysis number,Analysis name,Data type,Effect measure,Overall estimates,\
Heterogeneity df
1,1,Death,Dichotomous,Risk Ratio,true,1
1,10,Relapse,Contrast level,Hazard Ratio,false,
"""
DATA_ROWS = """\
Analysis group,Analysis number,Analysis name,Subgroup,Applicability,Study,GIV Mean,GIV SE,\
Experimental mean,Experimental cases,Experimental N,Control cases,Control N,Variance,\
Mean,CI start,CI end
1,1,Death,Adults,SUBGROUP_AND_OVERALL,Abel,0.0,0.0,0.0,5,20,10,20,0.0,0.5,0.2,1.25
1,1,Death,Elderly,SUBGROUP_ONLY,Abel,0.0,0.0,0.0,0,8,2,9,0.0,0.2,0.01,4
1,10,Relapse,,SUBGROUP_AND_OVERALL,Baird,-0.5,0.2,0.0,0,0,0,0,0.0,0.6065,0.4098,0.8976
"""
EXPORT = """\
Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Statistical Method,Effect Measure,\
Events 1,Mean 1,Total 1,Events 2,Total 2,Effect Estimate,SE,CI Start,CI End,Weight
1,0,0,Drug,,,,,,,,,,,,,
1,1,0,Death,DIC,PETO,OR,5,,20,10,20,0.35,,0.1,1.2,100
1,1,1,Adults,,,,5,,20,10,20,0.35,,0.1,1.2,100
1,1,1,Abel,,,,5,0,20,10,20,0.35,0.6,0.1,1.2,100
1,1,2,Children,,,,0,,0,0,0,0,,0,0,0
1,2,0,Relapse,IV,IV,Hazard Ratio,0,,0,0,0,0.5,,0.25,1,100
1,2,0,Baird,,,,0,0,0,0,0,0.5,0.35,0.25,1,100
"""


def review(outcome, prolog=""):
    xml = f"""<?xml version="1.0" encoding="ISO-8859-1"?>{prolog}<COCHRANE_REVIEW>
    <STUDY ID="STD-a" NAME="Åberg 2001" YEAR="2001a"/>
    <COMPARISON NO="2"><NAME>Drug</NAME>{outcome}</COMPARISON></COCHRANE_REVIEW>"""
    return read_studies(io.BytesIO(xml.encode("latin-1")))


def filled(frame, row=0):
    """The data of a row: its roles that have a value."""
    return frame.loc[row, "in_overall":"revman_measure"].iloc[1:-1].dropna().to_dict()


def test_rm5_counts_in_subgroups_without_a_total():
    frame = review(
        '<DICH_OUTCOME NO="10" EFFECT_MEASURE="PETO_OR" TOTALS="SUB"><NAME>PaO<SUB>2</SUB></NAME>'
        f"<DICH_SUBGROUP><NAME>Adults</NAME>{ROW.format('')}</DICH_SUBGROUP></DICH_OUTCOME>"
    )
    labels = ["2.10", "PaO2", "Drug", "Adults", "Åberg 2001", 2001, "PetoOR", False]
    assert frame.loc[0, :"in_overall"].tolist() == labels
    assert filled(frame) == {"events1": 5, "n1": 20, "events2": 10, "n2": 20}


@pytest.mark.parametrize(
    ("shown", "events"),
    [
        ("", 15),
        ('EFFECT_SIZE="1.5" CI_START="0.9" CI_END="2.5"', 15),
        ('EFFECT_SIZE="0.5" CI_START="0.2" CI_END="1.2"', 5),
    ],
)
def test_events_are_swapped_once(shown, events):
    outcome = '<DICH_OUTCOME NO="1" EFFECT_MEASURE="RR" SWAP_EVENTS="YES">{}</DICH_OUTCOME>'
    assert review(outcome.format(ROW.format(shown))).loc[0, "events1"] == events


def test_rm5_means_effects_and_observed_minus_expected():
    frame = review(
        '<CONT_OUTCOME NO="1" EFFECT_MEASURE="SMD"><CONT_DATA STUDY_ID="STD-a" MEAN_1="0" SD_1="2" '
        'TOTAL_1="9" MEAN_2="3" SD_2="4" TOTAL_2="8" SE="0.5"/></CONT_OUTCOME>'
        '<IV_OUTCOME NO="2"><EFFECT_MEASURE>Rate Ratio</EFFECT_MEASURE><IV_DATA STUDY_ID="STD-a" '
        'ESTIMATE="-0.5" SE="0.2" TOTAL_1="0" TOTAL_2="0"/></IV_OUTCOME>'
        '<IPD_OUTCOME NO="3"><EFFECT_MEASURE>Hazard Ratio</EFFECT_MEASURE><IPD_DATA O_E="-8" '
        'VAR="16" STUDY_ID="STD-a" EVENTS_1="3" EVENTS_2="4" TOTAL_1="9" TOTAL_2="8"/>'
        "</IPD_OUTCOME>"
    )
    assert frame["measure"].tolist() == ["g", "IRR", "HR"]
    assert filled(frame, 0) == {"n1": 9, "mean1": 0, "sd1": 2, "n2": 8, "mean2": 3, "sd2": 4}
    assert filled(frame, 1) == {"effect": -0.5, "se": 0.2}
    assert filled(frame, 2) == {"n1": 9, "n2": 8, "effect": -0.5, "se": 0.25}


def test_a_ratio_that_was_pooled_without_logs_is_not_called_a_ratio():
    with pytest.warns(MetaWarning, match=r"2\.1 \(Risk Ratio\)"):
        frame = review(
            '<IV_OUTCOME NO="1"><EFFECT_MEASURE>Risk Ratio</EFFECT_MEASURE><IV_DATA ESTIMATE="0.8" '
            'SE="0.1" EFFECT_SIZE="0.8" CI_START="0.604" CI_END="0.996"/></IV_OUTCOME>'
        )
    assert frame.loc[0, ["measure", "effect"]].tolist() == ["generic", 0.8]


def test_entities_are_never_expanded():
    with pytest.raises(MetaError, match="entities"):
        review("&a;", prolog='<!DOCTYPE r [<!ENTITY a "text">]>')


@pytest.mark.parametrize("content", [EXPORT, EXPORT.replace(",", ";").replace(".", ",")])
def test_the_export_gives_its_study_rows_alone(content):
    frame = read_studies(io.StringIO(content))
    assert frame[["analysis", "subgroup", "study", "measure"]].fillna("").to_numpy().tolist() == [
        ["1.1", "Adults", "Abel", "PetoOR"],
        ["1.2", "", "Baird", "HR"],
    ]
    assert filled(frame, 0) == {"events1": 5, "n1": 20, "events2": 10, "n2": 20}
    assert filled(frame, 1) == {"effect": math.log(0.5), "se": 0.35}


def test_a_package_reads_alike_in_every_form(tmp_path):
    files = {"CD1-data-rows.csv": DATA_ROWS, "CD1-overall-estimates-and-settings.csv": SETTINGS}
    (tmp_path / "CD2-overall-estimates-and-settings.csv").write_text("another review")
    with zipfile.ZipFile(tmp_path / "CD1.zip", "w") as archive:
        for name, content in files.items():
            (tmp_path / name).write_text(content)
            archive.writestr(f"CD1-analysis-data/{name}", content)
    with pytest.warns(MetaWarning, match="1.1 has rows that count only in their subgroup"):
        frame = read_studies(io.StringIO(DATA_ROWS), settings=io.StringIO(SETTINGS))
    assert frame["analysis"].tolist() == ["1.1", "1.1", "1.10"]
    assert frame["measure"].tolist() == ["RR", "RR", "HR"]
    assert frame["in_overall"].tolist() == [True, False, False]
    assert filled(frame, 1) == {"events1": 0, "n1": 8, "events2": 2, "n2": 9}
    assert filled(frame, 2) == {"effect": -0.5, "se": 0.2}
    for name in (*files, "CD1.zip"):
        with pytest.warns(MetaWarning, match="in_overall"):
            assert read_studies(tmp_path / name).equals(frame)


def test_data_rows_need_their_own_settings():
    with pytest.raises(MetaError, match="settings="):
        read_studies(io.StringIO(DATA_ROWS))
    with pytest.raises(MetaError, match="one review"):
        read_studies(
            io.StringIO(DATA_ROWS), settings=io.StringIO(SETTINGS.replace("Death", "Pain"))
        )


@pytest.mark.parametrize(("shown", "events"), [(",,", 35), ("0.43,0.13,1.39", 5)])
def test_a_measure_of_non_events(shown, events):
    """Unless RevMan's own estimate shows that the counts were swapped before the export."""
    export = (
        "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Effect Measure,Events 1,"
        "Total 1,Events 2,Total 2,Effect Estimate,CI Start,CI End\n"
        f"1,1,0,Death,DIC,Odds Ratio (Non-event),5,40,10,40,,,\n1,1,0,Abel,,,5,40,10,40,{shown}\n"
    )
    frame = read_studies(io.StringIO(export))
    assert frame[["measure", "events1"]].to_numpy().tolist() == [["OR", events]]


def test_the_package_inside_a_download():
    package = {
        "1-data-rows.csv": "Analysis group,Analysis number,Study,Experimental cases,"
        "Experimental N,Control cases,Control N\n1,1,Abel,5,40,10,40\n",
        "1-overall-estimates-and-settings.csv": "Analysis group,Analysis number,Data type,"
        "Effect measure\n1,1,Dichotomous,Odds Ratio\n",
    }
    download = zipped({"1-article.pdf": "%PDF-", "1-files/1-data.zip": zipped(package).read()})
    assert read_studies(download)["events2"].tolist() == [10]
