"""Risk-of-bias judgements, beside a forest plot and on their own."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import metapandas as mp
from tests.plots.pictures import bcg, clashes, forest, legend, part, parts, texts, tick_labels

SHEET = pd.DataFrame(
    {
        "study": ["A", "B", "C", "D"],
        "RoB 1": ["Low risk of bias", "UNCLEAR", " high ", "low"],
        "RoB 2": ["low", "Some concerns", "some_concerns", "High risk"],
        "ROBINS-I": ["Moderate", "critical", "NI", None],
    }
)


def draw(frame, *columns, **options):
    return frame.meta.plot.risk_of_bias(*columns, ax=Figure(), **options)


def test_each_judgement_has_its_symbol_at_its_study_and_domain():
    ax = draw(SHEET)
    symbols = {text.get_position(): text.get_text() for text in ax.texts}
    rows = [" ".join(symbols.get((x, y), "_") for x in range(3)) for y in range(4)]
    assert rows == ["+ + !", "? ! ×", "− ! NI", "+ − _"]
    assert tick_labels(ax.yaxis) == list("ABCD")
    assert legend(ax)[:2] == ["Low (+)", "Some concerns (!)"]
    assert clashes(ax.figure) == []


def test_bars_count_each_study_once_and_leave_no_gap():
    ax = draw(pd.concat([SHEET, SHEET.head(1)]), ["RoB 1", "ROBINS-I"], kind="bar")
    widths = {
        name: [bar.get_width() for bar in parts(ax, name)] for name in ("Low", "Not assessed")
    }
    assert widths == {"Low": [50, 0], "Not assessed": [0, 25]}
    assert sum(bar.get_width() for bar in ax.patches) == 200
    assert clashes(ax.figure) == []


def test_bars_can_be_shares_of_the_weight():
    studies = SHEET.assign(effect=0.2, variance=[1, 1 / 2, 1 / 3, 1 / 4])
    ax = draw(studies, "RoB 1", kind="bar", weighted=True, model="fixed")
    assert_allclose(
        [part(ax, name).get_width() for name in ("Low", "Unclear", "High")], [50, 20, 30]
    )


def test_the_marks_of_a_forest_plot_stay_with_their_sorted_rows():
    studies = bcg().head(3).assign(blinding=["low", "high", "unclear"])
    ax = forest(studies, risk_of_bias={"blinding": "Blinding $x_{"}, sort="estimate")
    discs = part(ax, "judgements").get_offsets()[:3]
    assert_allclose(discs[:, 1], part(ax, "boxes").get_offsets()[:, 1])
    symbols = {text.get_position(): text.get_text() for text in ax.texts}
    assert [symbols[tuple(disc)] for disc in discs] == ["−", "?", "+"]
    assert {"Risk of bias", "(A) Blinding $x_{", "Low", "Unclear", "High"} <= set(texts(ax))
    assert clashes(ax.figure) == []


def test_long_names_and_many_studies_stay_clear():
    names = [f"A very long name of a trial, with its year and its country {i}" for i in range(25)]
    domains = {f"Bias due to deviations from intended interventions {i}": "low" for i in range(8)}
    for kind in ("traffic_light", "bar"):
        ax = draw(pd.DataFrame({"study": names, **domains}), kind=kind, title="$1 or $2_{")
        assert clashes(ax.figure) == []


def test_colours_can_be_named_for_judgements():
    colours = part(draw(SHEET, "RoB 1", color={"HIGH": "black"}), "judgements").get_facecolors()
    assert colours[2].tolist() == [0, 0, 0, 1]
    assert len(np.unique(colours, axis=0)) == 3


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (SHEET.assign(x=["low", "hihg", "low", "low"]), {"columns": "x"}, "'hihg'.*'B'.*'High'"),
        (SHEET[["study"]], {}, "no column holds judgements"),
        (SHEET, {"weighted": True}, 'kind="bar"'),
        (SHEET, {"color": ["red", "green"]}, "one for each of"),
    ],
)
def test_a_wrong_call_names_the_way_out(frame, options, message):
    with pytest.raises(mp.MetaError, match=message):
        draw(frame, **options)
