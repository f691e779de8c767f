"""Rows that are excluded with a reason, and calls that are refused with a remedy."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

COUNTS, MEANS, CORRELATIONS = "book_counts", "book_means", "book_correlations"


def spoiled(name, **cells):
    """The table, with these values in its second row."""
    table = mp.load(name).astype(dict.fromkeys(cells, object))
    for column, value in cells.items():
        table.loc[1, column] = value
    return table


@pytest.mark.parametrize(
    ("name", "measure", "cells", "reason"),
    [
        (COUNTS, "OR", {"events1": "NR"}, "events1 holds text"),
        (COUNTS, "OR", {"n2": None}, "n2 is missing"),
        (COUNTS, "RR", {"n2": np.inf}, "n2 is infinite"),
        (COUNTS, "RD", {"events2": -1}, "events2 is negative"),
        (COUNTS, "PetoOR", {"events1": 41}, "events1 is above n1"),
        (COUNTS, "OR", {"n1": 0, "events1": 0}, "n1 is not positive"),
        (COUNTS, "OR", {"events1": 0, "events2": 0}, "no events in either arm"),
        (COUNTS, "RR", {"events1": 40, "events2": 40}, "only events in both arms"),
        (MEANS, "MD", {"mean1": -np.inf}, "mean1 is infinite"),
        (MEANS, "MD", {"n2": -5}, "n2 is not positive"),
        (MEANS, "g", {"sd1": -2}, "sd1 is negative"),
        (MEANS, "g", {"sd1": 0, "sd2": 0}, "the SDs are 0"),
        (MEANS, "MD", {"sd1": 0, "sd2": 0}, "the variance is not positive"),
        (MEANS, "ROM", {"mean2": 0}, "needs positive means"),
        (MEANS, "ROM", {"mean1": -3, "mean2": -4}, "needs positive means"),
        (CORRELATIONS, "r", {"r": 1}, "between -1 and 1"),
        (CORRELATIONS, "r_raw", {"r": -1.2}, "between -1 and 1"),
        (CORRELATIONS, "r", {"n": 3}, "n above 3"),
    ],
)
def test_an_unusable_row_stays_with_its_reason(name, measure, cells, reason):
    table = spoiled(name, **cells)
    message = f"{reason}.*{table['study'][1]}"
    with pytest.warns(mp.MetaWarning, match=message) as caught:
        studies = table.meta.effects(measure)
    assert [warning.filename for warning in caught] == [__file__]
    assert studies["excluded"].dropna().index.tolist() == [1]
    assert reason in studies["excluded"][1]
    assert studies.loc[1, ["effect", "variance", "se", "estimate"]].isna().all()
    without = mp.load(name).drop(index=1).meta.effects(measure)
    pd.testing.assert_frame_equal(studies.meta.pool(), without.meta.pool())
    with pytest.raises(mp.MetaError, match=message):
        table.meta.effects(measure, errors="raise")


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"effect": "n.s."}, "effect holds text"),
        ({"effect": np.nan}, "effect is missing"),
        ({"effect": np.inf}, "effect is infinite"),
        ({"variance": np.inf}, "variance is infinite"),
        ({"variance": 0}, "variance is not positive"),
        ({"variance": -0.1}, "variance is not positive"),
    ],
)
def test_an_unusable_ready_made_effect_is_left_out(cells, reason):
    table = spoiled("tutoring", **cells)
    with pytest.warns(mp.MetaWarning, match=f"{reason}.*Kendall"):
        pooled = table.meta.pool()
    pd.testing.assert_frame_equal(pooled, mp.load("tutoring").drop(index=1).meta.pool())
    with pytest.raises(mp.MetaError, match=reason):
        table.meta.pool(errors="raise")


def test_a_negative_se_is_not_squared_into_use():
    with pytest.warns(mp.MetaWarning, match="se is not positive"):
        pooled = pd.DataFrame({"effect": [1, 2], "se": [0.5, -0.5]}).meta.pool()
    assert pooled["effect"].tolist() == [1, 1]


def test_several_faults_share_one_warning():
    table = spoiled(COUNTS, events1="NR").assign(n2=[65, 40, 0, 400, 40, np.nan])
    with pytest.warns(mp.MetaWarning, match="3 of 6 rows") as caught:
        table.meta.effects("OR")
    assert len(caught) == 1


def test_one_sd_of_zero_is_usable():
    assert spoiled(MEANS, sd1=0).meta.effects("MD")["variance"][1] == pytest.approx(22**2 / 65)


def test_a_row_marked_in_excluded_is_left_out():
    studies = mp.load(COUNTS).meta.effects("OR")
    marked = studies.assign(excluded=["retracted", *[None] * 5])
    with pytest.warns(mp.MetaWarning, match="marked in the column excluded.*Saint"):
        pd.testing.assert_frame_equal(marked.meta.pool(), studies[1:].meta.pool())


@pytest.mark.parametrize("marks", [["retracted", None], [True, False], [1, 0], ["yes", "No"]])
def test_a_mark_counts_beside_ready_made_effects_too(marks):
    studies = mp.load("tutoring")
    with pytest.warns(mp.MetaWarning, match="1 of 10 rows: marked in the column excluded"):
        pooled = studies.assign(excluded=marks[:1] + marks[1:] * 9).meta.pool()
    pd.testing.assert_frame_equal(pooled, studies[1:].meta.pool())


def test_a_count_of_excluded_subjects_is_no_mark():
    assert mp.load("tutoring").assign(excluded=range(10)).meta.pool()["k"].tolist() == [10, 10]


@pytest.mark.parametrize("step", [lambda x: x.meta.effects("RR"), lambda x: x.meta.convert("d")])
def test_a_mark_survives_recomputation(step):
    marked = mp.load(COUNTS).meta.effects("OR").assign(excluded=["retracted", *[None] * 5])
    again = step(marked).meta.effects()
    assert again["excluded"].dropna().tolist() == ["retracted"]
    with pytest.warns(mp.MetaWarning, match="marked"):
        assert again.meta.pool()["k"].tolist() == [5, 5]


def test_a_missing_role_is_named_with_the_way_to_map_it():
    with pytest.raises(mp.MetaError, match=r"Missing: events2\..*roles\(events2="):
        mp.load(COUNTS).drop(columns="events2").meta.effects("RR")
    with pytest.raises(mp.MetaError, match="Missing: variance or se"):
        mp.load("tutoring").drop(columns="variance").meta.pool()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tua2": "DL"}, "Did you mean 'tau2'"),
        ({"tau2": "RELM"}, "Did you mean 'REML'"),
        ({"preset": "revman"}, "Did you mean 'revman5'"),
        ({"by": "gruop"}, "Did you mean 'group'"),
        ({"tau2": -1}, "0 or more"),
        ({"level": 95}, "0.95 for 95%"),
        ({"method": "MH"}, "pools the counts"),
        ({"method": "Peto"}, "pools the counts"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(mp.MetaError, match=message):
        mp.load("tutoring").meta.pool(**options)


def test_unknown_names_get_a_suggestion():
    with pytest.raises(mp.MetaError, match="Did you mean 'proportion'"):
        mp.load(COUNTS).meta.effects("proportions")
    with pytest.raises(mp.MetaError, match="Did you mean 'events1'"):
        mp.load("bcg").meta.roles(event1="vaccinated_tb")
    with pytest.raises(mp.MetaError, match="Did you mean 'bcg'"):
        mp.load("bgc")


def test_measures_may_differ_between_analyses_only():
    mixed = pd.concat([mp.load(COUNTS).meta.effects(measure) for measure in ("OR", "RR")])
    with pytest.raises(mp.MetaError, match=r"cannot mix measures.*OR, RR"):
        mixed.meta.pool()
    assert mixed.meta.pool(by="measure", model="fixed")["measure"].tolist() == ["OR", "RR"]


def test_without_counts_a_preset_falls_back_and_a_batch_gets_a_status():
    counted = mp.load(COUNTS).meta.effects("OR")
    bare = counted[["measure", "effect", "variance"]]
    with pytest.raises(mp.MetaError, match="these rows have none"):
        bare.meta.pool(method="MH")
    both = pd.concat([counted.assign(part=1), bare.assign(part=2)])
    assert both.meta.pool(by="part", model="fixed", preset="revman5")["method"].tolist() == [
        "MH",
        "IV",
    ]
    explicit = both.meta.pool(by="part", model="fixed", method="MH")
    assert explicit["status"].tolist() == ["ok", "no counts that MH can pool"]
    assert explicit["effect"].isna().tolist() == [False, True]


def test_se_and_variance_may_differ_by_rounding_only():
    rounded = pd.DataFrame({"effect": [0.3], "se": [0.18], "variance": [0.03]})
    assert rounded.meta.pool()["variance"][0] == pytest.approx(0.03)
    with pytest.raises(mp.MetaError, match="se and variance disagree"):
        rounded.assign(variance=0.18).meta.pool()


def test_effects_neither_overwrites_nor_relabels():
    with pytest.raises(mp.MetaError, match="overwrite your own column 'effect'"):
        mp.load(COUNTS).assign(effect=0.5).meta.effects("OR")
    with pytest.raises(mp.MetaError, match="overwrite your own 'estimate'"):
        mp.load(COUNTS).assign(estimate=0.5).meta.effects("OR")
    with pytest.raises(mp.MetaError, match="hold an effect as OR"):
        mp.load("tutoring").assign(measure="OR").meta.effects("RR")


@pytest.mark.parametrize(
    ("column", "call"),
    [
        ("study", lambda x: x.meta.pool()),
        ("group", lambda x: x.meta.anova("group")),
        ("group", lambda x: x.meta.regress("group")),
    ],
)
def test_a_list_in_a_cell_is_named(column, call):
    studies = mp.load("tutoring").assign(**{column: [["a"], ["b"]] * 5})
    with pytest.raises(mp.MetaError, match=f"'{column}' must hold one plain value"):
        call(studies)
