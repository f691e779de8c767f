"""What the forest plot says of its rows and its models, beyond their estimates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metapandas as mp
from tests.plots.pictures import bcg, clashes, example, forest, line_of, made_up, part, parts, texts


def notes(ax):
    return " ".join(texts(ax))


def test_an_outdated_row_is_marked_under_one_warning():
    studies = bcg().head(3)
    assert "Outdated" not in notes(forest(studies))
    with pytest.warns(mp.MetaWarning) as caught:
        ax = forest(studies.assign(events1=[40, 6, 3]))
    assert len(caught) == 1
    assert line_of(ax, "Aronson 1948")[:3] == ["Aronson 1948", "outdated", "40"]
    assert "outdated" not in line_of(ax, "Rosenthal et al 1960")
    assert "Outdated: edited after" in notes(ax)


def test_rows_that_do_not_come_from_the_printed_data_say_so():
    arms = {"n1": 30, "n2": 30, "mean1": [5, None, None], "mean2": [4, None, None]}
    arms |= {"sd1": [2, None, None], "sd2": [2, None, None]}
    medians = {"median1": 5, "min1": 1, "max1": 9, "median2": 4, "min2": 0, "max2": 9}
    reported = {"reported": 1.0, "reported_low": 0.1, "reported_high": 1.9}
    sheet = pd.DataFrame(arms, list("ABC"))
    sheet.loc["B", list(medians)] = list(medians.values())
    sheet.loc["C", list(reported)] = list(reported.values())
    ax = forest(sheet.meta.effects("MD"))
    assert [line_of(ax, name)[1] for name in "ABC"] == ["5", "*", "†"]
    assert "* Estimated from medians and ranges" in texts(ax)
    assert "† From the reported estimate and interval" in texts(ax)


def test_a_reversed_row_and_a_withdrawn_one_say_so():
    studies = example("MD").head(3).assign(study=list("ABC"), direction=[1, -1, 1])
    with pytest.warns(mp.MetaWarning):
        ax = forest(studies.meta.effects("MD").assign(excluded=[None, None, "retracted"]))
    assert "* Direction reversed" in texts(ax)
    assert line_of(ax, "C")[-1] == "Excluded"


@pytest.mark.parametrize("measure", ["proportion", "proportion_raw", "proportion_ft"])
def test_no_events_are_printed_as_none(measure):
    """The upper exact limit of 0 in 12 is 1 − 0.025^(1/12) = 0.2646."""
    counts = pd.DataFrame({"events": [0, 5, 9], "n": [12, 40, 50]}, list("ABC"))
    ax = forest(counts.meta.effects(measure), show_pooled=False, decimals=3)
    assert line_of(ax, "A") == ["A", "0", "12", "0.000", "[0.000, 0.265]"]
    assert "correction" not in notes(ax)


def test_a_rate_of_zero_is_drawn_at_zero():
    """With no events, the upper exact limit is −ln(0.025) = 3.689 events."""
    counts = pd.DataFrame({"events": [0, 15, 19], "time": [1000, 4000, 5000]}, list("ABC"))
    ax = forest(counts.meta.effects("rate"), per=1000, decimals=2)
    assert line_of(ax, "A")[3:5] == ["0.00", "[0.00, 3.69]"]
    assert ax.get_xlim()[0] == part(ax, "boxes").get_offsets()[0, 0] == 0


@pytest.mark.parametrize("measure", ["proportion", "RD"])
def test_per_scales_the_marks_and_the_text(measure):
    studies = example(measure)
    ax, pooled = forest(studies, per=1000, decimals=1), studies.meta.pool().iloc[1]
    corners = 1000 * pooled[["ci_low", "estimate", "ci_high"]].to_numpy(float)
    assert_allclose(part(ax, "random").get_xy()[:3, 0], corners)
    assert f"{corners[1]:.1f}".replace("-", "−") in line_of(ax, "Random effects (IV, REML)")
    assert "per 1,000" in ax.get_xlabel().replace("\n", " ")
    with pytest.raises(mp.MetaError, match="per rescales"):
        forest(bcg(), per=100)


def test_one_group_is_tested_only_against_a_given_null():
    studies = example("proportion")
    assert "z =" not in notes(forest(studies))
    z = studies.meta.pool(null=0.1)["statistic"].iloc[1]
    wanted = f"Test against 10 (random): z = {z:.2f}".replace("-", "−")
    assert wanted in notes(forest(studies, null=0.1, per=100))


def test_each_subgroup_has_its_test_and_a_long_prediction_does_not_stretch_the_axis():
    studies = bcg()
    ax = forest(studies, subgroup="allocation", model="random")
    table = studies.meta.subgroups("allocation", model="random").query("not overall")
    for z in table["statistic"]:
        assert f"Effect (random): z = {z:.2f}".replace("-", "−") in notes(ax)
    assert ax.get_xlim()[1] < table["pi_high"].max()
    *minor, overall = part(ax, "predictions").get_linewidths()
    assert max(minor) < overall / 2


def test_no_tau2_beside_some_i2_is_explained():
    studies = pd.DataFrame({"effect": [0, 0, 0.9, -0.9], "se": [0.05, 0.05, 0.6, 0.6]})
    assert "τ² = 0; I² = 33%" in notes(forest(studies))
    assert "I² comes from Q" in notes(forest(studies))
    assert "I² comes from Q" not in notes(forest(made_up(4).assign(effect=0.2)))


def test_a_change_score_heads_its_data_with_after_and_before():
    change = {"n": [20, 30], "paired_r": 0.6, "mean1": 5.0, "mean2": 4.0, "sd1": 2.0, "sd2": 2.0}
    studies = pd.DataFrame(change).meta.effects("SMC")
    assert {"After", "Before"} <= set(texts(forest(studies)))
    assert "Treatment" in texts(forest(studies, arms=("Treatment", "Control")))


def test_a_glmm_counts_the_zeros_that_effects_left_out():
    counts = pd.DataFrame({"events": [0, 2, 3], "n": [30, 40, 50]}, list("ABC"))
    with pytest.warns(mp.MetaWarning, match="Left out 1"):
        studies = counts.meta.effects("proportion", correct="none")
    ax = forest(studies, method="GLMM", decimals=2)
    assert line_of(ax, "Fixed effect (GLMM)")[1:4] == ["5", "120", "0.04"]
    assert line_of(ax, "A")[3] == "0.00"


def test_a_glmm_has_no_weights():
    studies = example("proportion")
    ax, pooled = forest(studies, method="GLMM"), studies.meta.pool(method="GLMM").iloc[1]
    assert_allclose(part(ax, "random").get_xy()[1, 0], pooled["estimate"])
    assert "Random effects (GLMM)" in texts(ax)
    assert not {"Weight (%)", "100.0"} & set(texts(ax))
    assert np.ptp(part(ax, "boxes").get_sizes()) == 0


@pytest.mark.parametrize(
    ("style", "wanted"),
    [
        ("revman", ["Study or Subgroup", "M-H, Random, DL", "Total (95% CI)", "Favours BCG"]),
        ("JAMA", ["Source", "(0.13-1.26)", "Favors BCG"]),
    ],
)
def test_a_style_changes_the_words_and_no_number(style, wanted):
    options = {"preset": "revman5", "model": "random", "favours": ("BCG", "none")}
    ax, usual = forest(bcg(), style=style, **options), forest(bcg(), **options)
    assert set(wanted) <= set(texts(ax))
    assert_allclose(part(ax, "random").get_xy()[:, 0], part(usual, "random").get_xy()[:, 0])
    (estimate,) = [text for text in ax.texts if text.get_text() == "0.41"]
    assert estimate.get_window_extent().x1 < ax.bbox.x0
    assert clashes(ax.figure) == []


@pytest.mark.parametrize(
    "measure", ["VR", "CVR", "glass", "IRD", "proportion_log", "sensitivity", "DOR"]
)
def test_a_further_measure_shows_its_data(measure):
    data = {"n1": 41, "mean1": 7.5, "sd1": [2.5, 3.5], "n2": 43, "mean2": 6.5, "sd2": 1.5}
    shown = {"41", "2.5", "1.5"}
    if measure == "IRD":
        data, shown = (
            {"events1": [11, 19], "time1": 310, "events2": 13, "time2": 290},
            {"11", "290"},
        )
    if measure == "proportion_log":
        data, shown = {"events": [11, 19], "n": 310}, {"11", "310"}
    if measure in ("sensitivity", "DOR"):
        data, shown = {"tp": [21, 33], "fp": 7, "fn": 9, "tn": 80}, {"21", "30"}
    ax = forest(pd.DataFrame(data, ["A", "B"]).meta.effects(measure))
    assert shown <= set(line_of(ax, "A"))
    assert len(parts(ax, "random")) == 1
