"""What the forest plot draws and prints is what the verbs return."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import metapandas as mp
from tests.plots.pictures import (
    bcg,
    example,
    forest,
    line_of,
    made_up,
    part,
    parts,
    points,
    texts,
    tick_labels,
)

LIMITS = ["ci_low", "ci_high"]
CORNERS = ["ci_low", "estimate", "ci_high"]


def intervals(ax, gid="intervals"):
    return np.array(part(ax, gid).get_segments())[:, :, 0]


def diamonds(ax, model):
    return [diamond.get_xy()[:3, 0] for diamond in parts(ax, model)]


@pytest.fixture(scope="module")
def drawn():
    return forest(bcg(), tau2="DL", favours=("vaccine", "control"), columns=["latitude"])


@pytest.mark.parametrize("measure", ["OR", "MD", "r", "proportion", "proportion_ft"])
def test_marks_stand_where_the_verbs_put_them(measure):
    studies = example(measure)
    ax, pooled = forest(studies, show_data=False), studies.meta.pool().set_index("model")
    assert_allclose(points(ax, "boxes")[:, 0], studies["estimate"])
    limits = studies[LIMITS]
    if "proportion" in measure:
        counts = studies[["events", "n"]].to_numpy(int)
        limits = [stats.binomtest(*pair).proportion_ci() for pair in counts]
    assert_allclose(intervals(ax), np.clip(limits, *ax.get_xlim()))
    for model in ("fixed", "random"):
        assert_allclose(diamonds(ax, model), [pooled.loc[model, CORNERS].tolist()])
    prediction = pooled.loc["random", ["pi_low", "pi_high"]].tolist()
    assert_allclose(intervals(ax, "predictions"), [np.clip(prediction, *ax.get_xlim())])
    assert ax.get_xscale() == ("log" if measure == "OR" else "linear")
    assert len(parts(ax, "null")) == ("proportion" not in measure)


def test_rows_print_the_data_the_estimate_and_the_weights(drawn):
    row = ["Aronson 1948", "44", "4", "123", "11", "139", "0.41", "[0.13, 1.26]", "0.5", "5.0"]
    assert line_of(drawn, "Aronson 1948") == row
    totals = ["1065", "191064", "1510", "166283"]
    assert line_of(drawn, "Fixed effect (IV)") == [
        "Fixed effect (IV)",
        *totals,
        "0.65",
        "[0.60, 0.70]",
        "100.0",
    ]
    assert line_of(drawn, "Random effects (IV, DL)")[1:] == ["0.49", "[0.34, 0.70]", "100.0"]
    assert "Heterogeneity: τ² = 0.31; I² = 92%; Q = 152.23, df = 12, p < 0.001" in texts(drawn)


def test_each_box_is_level_with_its_label(drawn):
    heights = {text.get_text(): text.get_position()[1] for text in drawn.texts}
    assert_allclose(
        [heights[name] for name in bcg()["study"]], points(drawn, "boxes")[:, 1], atol=4
    )


def test_ratios_get_round_ticks(drawn):
    assert tick_labels(drawn.xaxis) == ["0.05", "0.1", "0.2", "0.5", "1", "2", "5", "10"]


@pytest.mark.parametrize("xlim", [None, (0.2, 1.01), (0.99, 9)])
def test_favours_labels_keep_to_their_side_of_no_effect(xlim):
    ax = forest(bcg().head(2), favours=("vaccine", "control"), xlim=xlim, show_data=False)
    boxes = {text.get_text().split()[-1]: text.get_window_extent() for text in ax.texts}
    assert boxes["vaccine"].x1 < ax.transData.transform((1, 0))[0] < boxes["control"].x0


@pytest.mark.parametrize(
    ("options", "column"),
    [({}, "weight_random"), ({"model": "fixed"}, "weight_fixed"), ({"size": "n"}, "n")],
)
def test_the_area_of_a_box_is_the_weight_or_the_size(options, column):
    studies = bcg().head(4)
    wanted = studies.meta.studies(preset="revman5").eval("n = n1 + n2")[column]
    areas = part(forest(studies, preset="revman5", **options), "boxes").get_sizes()
    assert_allclose(areas / areas.max(), wanted / wanted.max())


def test_arrows_mark_exactly_the_intervals_that_leave_the_axis():
    studies = bcg()
    ax = forest(studies, xlim=(0.22, 1.5), show_pooled=False, show_data=False)
    heights = np.array(part(ax, "intervals").get_segments())[:, 0, 1]
    assert_allclose(points(ax, "arrows_left")[:, 1], heights[studies["ci_low"] < 0.22])
    assert_allclose(points(ax, "arrows_right")[:, 1], heights[studies["ci_high"] > 1.5])
    assert len(points(ax, "boxes")) == studies["estimate"].between(0.22, 1.5).sum() == 10
    assert parts(ax, "random") == []


def test_one_vague_study_does_not_squeeze_the_rest():
    ax = forest(made_up(6).assign(se=[0.2] * 5 + [80]))
    assert np.ptp(ax.get_xlim()) < 6
    assert len(points(ax, "arrows_left")) == len(points(ax, "arrows_right")) == 1


def test_an_excluded_row_is_shown_and_left_out_of_the_totals():
    counts = {"events1": [0, 3, 5], "n1": [10, 20, 30], "events2": [0, 6, 4], "n2": [11, 21, 31]}
    with pytest.warns(mp.MetaWarning, match="Left out 1"):
        studies = pd.DataFrame(counts, index=list("ABC")).meta.effects("RR")
    ax = forest(studies)
    assert line_of(ax, "A") == ["A", "0", "10", "0", "11", "Not estimable"]
    assert line_of(ax, "Fixed effect (IV)")[1:5] == ["8", "50", "10", "52"]


def test_a_row_without_a_subgroup_is_shown_under_one_warning():
    studies = made_up(5).assign(dose=[1, 1, 2, 2, None])
    with pytest.warns(mp.MetaWarning, match="dose is missing") as caught:
        ax = forest(studies, subgroup="dose", model="random")
    assert len(caught) == 1
    assert {"dose = 1", "dose = 2", "(missing)", "No subgroup"} <= set(texts(ax))
    assert_allclose(diamonds(ax, "random")[-1], studies.head(4).meta.pool()[CORNERS].iloc[1])


@pytest.mark.parametrize("options", [{"method": "MH"}, {"pooled_tau2": True, "test": "knha_floor"}])
def test_subgroups_have_their_own_diamonds_and_a_test(options):
    studies = bcg()
    ax = forest(studies, subgroup="allocation", show_data=False, **options)
    table = studies.meta.subgroups("allocation", **options)
    for model, rows in table.groupby("model"):
        assert_allclose(diamonds(ax, model), rows[CORNERS])
    assert {f"{weight:.1f}" for weight in table["weight"]} <= set(texts(ax))
    between = studies.meta.anova("allocation", **options).query("source == 'between'").iloc[0]
    statistic = (
        f"F(2, 10) = {between.f:.2f}" if "test" in options else f"Q = {between.q:.2f}, df = 2"
    )
    assert f"Between subgroups (random): {statistic}, p = {between.p_value:.3f}" in " ".join(
        texts(ax)
    )


def test_rows_are_sorted_without_parting_from_their_data():
    studies = bcg().head(5).set_axis([7, 7, 3, 3, 1])
    before = studies.copy()
    ax = forest(studies, sort="latitude", ascending=False)
    wanted = studies.sort_values("latitude", ascending=False)
    assert_allclose(points(ax, "boxes")[:, 0], wanted["estimate"])
    assert line_of(ax, "Hart & Sutherland 1977")[1:3] == ["62", "13598"]
    assert np.all(np.diff(points(forest(made_up(4), sort="estimate"), "boxes")[:, 0]) > 0)
    pd.testing.assert_frame_equal(studies, before)


def test_the_level_reaches_the_studies_too():
    ax = forest(made_up(3), level=0.8, xlim=(-9, 9))
    assert_allclose(np.diff(intervals(ax)).ravel(), 2 * 1.2815515655 * made_up(3)["se"])
    assert "[80% CI]" in texts(ax)


@pytest.mark.parametrize(
    ("verb", "heading"), [("cumulative", "Study added"), ("leave_one_out", "Study left out")]
)
def test_steps_are_drawn_as_they_stand(verb, heading):
    steps = getattr(bcg().head(5).meta, verb)(level=0.9, test="t")
    ax = forest(steps)
    assert_allclose(points(ax, "boxes")[:, 0], steps["estimate"])
    assert_allclose(intervals(ax), np.clip(steps[LIMITS], *ax.get_xlim()))
    assert {heading, "[90% CI]"} <= set(texts(ax))
    whole = bcg().head(5).meta.pool(level=0.9, test="t", model="random")
    assert_allclose(diamonds(ax, "random"), whole[CORNERS])
    assert_allclose(part(ax, "centre").get_xdata(), whole["estimate"].iloc[0])
    # The record outlasts what hides the pattern of k.
    assert heading in texts(forest(steps.iloc[[3, 0]]))


def as_released(results):
    """Release 0.1 kept no record of the verb that made a frame."""
    return results.loc[:, :"status"].drop(columns="k_studies", errors="ignore")


@pytest.mark.parametrize(
    ("verb", "heading"), [("cumulative", "Study added"), ("leave_one_out", "Study left out")]
)
def test_steps_that_the_release_stored_are_recognised(verb, heading):
    assert heading in texts(forest(as_released(getattr(bcg().head(5).meta, verb)())))


def test_leaving_out_clusters_is_recognised():
    studies = made_up(12).assign(team=[*"abcdefgh", *"abcd"])
    assert "Study left out" in texts(forest(studies.meta.leave_one_out(cluster="team")))


@pytest.mark.parametrize("labels", ["aabbcc", "abbccc"])
def test_results_by_study_are_not_taken_for_steps(labels):
    results = made_up(6).assign(key=list(labels)).meta.pool(by="key", model="random")
    results = results.rename(columns={"key": "study"})
    assert "Study" in texts(forest(results))
    results = as_released(results)
    for frame in (results, results.iloc[::-1] if labels == "aabbcc" else results):
        with pytest.warns(mp.MetaWarning, match="Say which"):
            assert "Study" in texts(forest(frame))
    assert "Study" in texts(forest(results, kind="results"))


def test_the_dotted_line_of_a_reversed_cumulation_is_that_of_all_studies():
    ax = forest(made_up(4).meta.cumulative().iloc[::-1], kind="cumulative")
    whole = made_up(4).meta.pool(model="random")["estimate"].iloc[0]
    assert_allclose(part(ax, "centre").get_xdata(), whole)


def test_a_continuity_correction_is_owned_up_to():
    counts = pd.DataFrame({"events": [0, 3], "n": [40, 50]})
    assert "Continuity correction in 1 study" in texts(forest(counts.meta.effects("proportion")))


def test_pooled_rows_are_drawn_as_diamonds_or_pooled_again():
    table = bcg().meta.subgroups("allocation", model="random")
    ax = forest(table)
    assert_allclose(diamonds(ax, "random"), table[CORNERS])
    assert {"alternate", "systematic", "Overall"} <= set(texts(ax))
    groups = bcg().meta.pool(by="allocation", model="fixed")
    again = forest(groups, kind="studies", model="fixed")
    assert_allclose(diamonds(again, "fixed"), bcg().meta.pool(model="fixed")[CORNERS])


def test_a_result_that_does_not_exist_is_not_printed_as_numbers():
    counts = pd.DataFrame({"events1": 0, "n1": [10, 20], "events2": [2, 3], "n2": [10, 20]})
    with pytest.warns(mp.MetaWarning, match="Continuity corrections"):
        ax = forest(counts.meta.effects("OR"), method="MH", show_data=False)
    assert line_of(ax, "Fixed effect (M-H)") == ["Fixed effect (M-H)", "Not estimable"]
    assert "Heterogeneity: not estimable" in texts(ax)


def test_a_limit_is_not_rounded_to_minus_zero():
    studies = pd.DataFrame({"effect": [195.8, 300], "se": 100}, ["A", "B"])
    assert line_of(forest(studies), "A")[1:3] == ["196", "[−0.2, 392]"]


def test_small_effects_keep_their_digits():
    studies = pd.DataFrame({"effect": [0.0012, -0.0031], "se": [0.001, 0.002]}, ["A", "B"])
    assert line_of(forest(studies), "B")[1:3] == ["−0.0031", "[−0.0070, 0.0008]"]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (made_up(501), {}, "could not be read.*subgroups.*funnel"),
        (made_up(0), {}, "nothing to plot"),
        (bcg(), {"xlim": (-1, 1)}, "must be above 0"),
        (bcg(), {"xlim": (2, 1)}, "larger right end"),
        (bcg(), {"xlim": (2, 3), "favours": ("a", "b")}, "must include"),
        (bcg(), {"favours": "vaccine"}, "two names"),
        (bcg(), {"columns": ["latitud"]}, "Did you mean 'latitude'"),
        (bcg(), {"xticks": [0.1, 1, 1.001]}, "too close"),
        (bcg(), {"show_data": "no"}, "True or False"),
        (made_up(2), {"width": 1}, "Give it more room"),
        (made_up(2), {"size": "n"}, "needs the size of every study"),
        (example("proportion"), {"favours": ("a", "b")}, "favours neither"),
        (bcg().meta.cumulative(), {"tau2": "DL"}, "already pooled"),
        (pd.concat([example("RR"), example("OR")]).meta.pool(by="measure"), {}, "several measures"),
    ],
)
def test_a_wrong_call_names_the_way_out(frame, options, message):
    with pytest.raises(mp.MetaError, match=message):
        forest(frame, **options)
