import numpy as np
import pandas as pd
import pytest

import metapandas as mp

DEATHS = {"events1": "treated_deaths", "events2": "control_deaths"}
TABLES = {
    "bcg": (
        "RR",
        {
            "events1": "vaccinated_tb",
            "n1": "vaccinated_n",
            "events2": "control_tb",
            "n2": "control_n",
        },
    ),
    "book_correlations": ("r", {}),
    "book_counts": ("OR", {}),
    "book_means": ("g", {}),
    "cholesterol": (
        "RD",
        DEATHS | {"nonevents1": "treated_survivors", "nonevents2": "control_survivors"},
    ),
    "dental": (
        "MD",
        {
            stem + arm: f"{paste}_{stem}"
            for arm, paste in [("1", "naf"), ("2", "smfp")]
            for stem in ("n", "mean", "sd")
        },
    ),
    "letter_knowledge": ("r", {}),
    "mitral_valve": ("proportion", {"events": "deaths", "n": "patients"}),
    "passive_smoking": (
        "RR",
        {"reported": "risk_ratio", "reported_low": "lower_limit", "reported_high": "upper_limit"},
    ),
    "reading_math": ("g", {}),
    "streptokinase": ("RR", DEATHS | {"n1": "treated_n", "n2": "control_n"}),
    "tutoring": ("g", {}),
    "work_sample": ("r", {}),
}
MEDIANS = {"n1": 80, "lower_quartile1": 3, "median1": 5}
INTERVAL = {"measure": "HR", "reported": 0.8, "reported_low": 0.64, "reported_high": 1.0}


def table(name):
    return mp.load(name).meta.roles(**TABLES[name][1])


def with_slip(name, **cells):
    frame = table(name).astype(dict.fromkeys(cells, float))
    frame.loc[1, list(cells)] = list(cells.values())
    return frame


@pytest.mark.parametrize("name", TABLES)
def test_published_tables_raise_no_alarm(name):
    assert table(name).meta.check().empty
    assert table(name).meta.effects(TABLES[name][0]).meta.check().empty


@pytest.mark.parametrize(
    ("name", "cells", "column", "problem"),
    [
        ("book_means", {"sd2": 2.7}, "sd2", "under a third"),
        ("book_means", {"sd1": 1.5, "sd2": 1.6}, "sd1", "more than 3 SDs apart"),
        ("dental", {"sd1": 0.35}, "sd1", "SE typed as an SD"),
        ("book_counts", {"events1": 40, "n1": 8}, "events1", "swapped"),
        ("book_counts", {"events2": 25.5}, "events2", "percentage"),
        ("book_counts", {"n2": -40}, "n2", "not positive"),
        ("mitral_valve", {"events": 106, "n": 6}, "events", "swapped"),
        ("passive_smoking", {"reported": 1.85}, "reported", "off the centre"),
        ("passive_smoking", {"reported": 2.45}, "reported", "outside"),
        ("passive_smoking", {"reported_low": 2.2}, "reported_low", "not below"),
    ],
)
def test_a_planted_slip_is_found_in_its_row(name, cells, column, problem):
    frame = with_slip(name, **cells)
    before, found = frame.copy(), frame.meta.check()
    assert set(found["study"]) == {frame["study"][1]}
    assert found[found["column"] == column]["problem"].str.contains(problem).any()
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("row", "column", "problem"),
    [
        ({"measure": "g", "effect": -3.4, "variance": 0.2}, "effect", "beyond ±3"),
        ({"measure": "OR", "effect": 6.0, "se": 0.2}, "effect", "must be its log"),
        ({"measure": "RD", "effect": -4.5, "se": 2}, "effect", "percentage"),
        ({"measure": "proportion_raw", "effect": 12, "se": 2}, "effect", "percentage"),
        ({"r": 35, "n": 40}, "r", "percentage"),
        ({"effect": 0.3, "se": 0.2, "direction": -1}, "direction", "ignored"),
        ({"effect": 0.3, "se": 0.2, "icc": 0.1, "cluster_size": 9}, "icc", "ignored"),
        ({"reported_t": -2.1, "n1": 9, "n2": 9, "direction": -1}, "reported_t", "positive effect"),
        ({"reported": -2.1, "reported_p": 0.1, "direction": -1}, "reported", "its own sign"),
        ({"events1": 20, "nonevents1": 80, "n1": 250}, "events1", "percentages"),
        ({"events1": "12 (4%)", "n1": 300}, "events1", "holds text"),
        (MEDIANS | {"upper_quartile1": 14}, "median1", "skewed"),
        (MEDIANS | {"upper_quartile1": 4}, "median1", "above upper_quartile1"),
        (
            INTERVAL | {"reported": -0.2, "reported_low": -0.4, "reported_high": 0},
            "reported",
            "logs",
        ),
        (
            INTERVAL | {"reported": 2, "reported_low": 0.5, "reported_high": 3.5},
            "reported",
            "centre",
        ),
    ],
)
def test_one_row_gives_one_finding(row, column, problem):
    [found] = pd.DataFrame([row]).meta.check().itertuples()
    assert found.column == column
    assert problem in found.problem


@pytest.mark.parametrize(
    "row",
    [
        MEDIANS | {"upper_quartile1": 8},
        MEDIANS | {"upper_quartile1": 14, "mean1": 8, "mean2": 7},
        INTERVAL | {"reported": 1.01, "reported_low": 1.0, "reported_high": 1.01},
        {"events1": 30, "n1": 10, "time1": 55.5},
    ],
)
def test_innocent_rows(row):
    assert pd.DataFrame([row]).meta.check().empty


def test_a_p_value_whose_direction_contradicts_the_means():
    row = {
        "mean1": 4,
        "mean2": 6,
        "n1": 20,
        "n2": 20,
        "reported_p": [0.03, 0.04],
        "direction": [1, -1],
    }
    found = pd.DataFrame(row).meta.effects("g").meta.check()
    assert found[["study", "column"]].to_numpy().tolist() == [[0, "direction"]]


def test_an_sd_typed_as_an_se():
    means = table("book_means")
    ses = means.assign(se1=means["sd1"] / np.sqrt(means["n1"])).drop(columns="sd1")
    ses.loc[2, "se1"] = means["sd1"][2]
    assert ses.meta.check()[["study", "column"]].to_numpy().tolist() == [["Peck", "se1"]]


def test_other_units_are_a_slip_only_for_a_mean_difference():
    frame = with_slip("book_means", mean1=9.8, sd1=2.1, mean2=9.2, sd2=2.2)
    assert frame.meta.effects("g").meta.check().empty
    assert frame.meta.effects("MD").meta.check()["column"].tolist() == ["sd1", "sd2"]


@pytest.mark.parametrize("name", ["bcg", "book_counts", "passive_smoking", "streptokinase"])
def test_ratios_without_logs(name):
    studies = table(name).meta.effects("RR")
    assert studies[["measure", "effect", "se"]].meta.check().empty
    unlogged = studies[["measure", "se"]].assign(effect=studies["estimate"])
    assert unlogged.meta.check()["column"].tolist() == ["effect"] * len(studies)


@pytest.mark.parametrize(
    ("mean", "k", "most_false_alarms", "fewest_found"),
    [
        (-1.5, 6, 0, 0.85),
        (-1, 13, 0, 0.85),
        (0, 13, 0, 0.95),
        (0.3, 13, 0.05, 0.95),
        (0.7, 30, 0.25, 0.95),
    ],
)
def test_ratios_and_logs_are_told_apart(mean, k, most_false_alarms, fewest_found):
    rng, reviews = np.random.default_rng(7), 300
    se = np.exp(rng.uniform(np.log(0.08), np.log(0.6), reviews * k))
    logs = pd.DataFrame({"review": np.repeat(range(reviews), k), "measure": "RR", "se": se})
    logs["effect"] = rng.normal(mean, np.hypot(se, 0.25))

    def named(frame):
        return frame.meta.check(by="review")["review"].nunique() / reviews

    assert named(logs) <= most_false_alarms
    assert named(logs.assign(effect=np.exp(logs["effect"]))) >= fewest_found


def test_ratios_without_variances_are_judged_by_their_median():
    ratios = pd.DataFrame({"measure": "OR", "effect": [0.7, 1.1, 1.6]})
    assert len(ratios.meta.check()) == 3
    assert ratios.assign(effect=ratios["effect"] / 4).meta.check().empty


@pytest.mark.parametrize("name", ["book_counts", "book_correlations", "reading_math"])
def test_duplicates_count_within_an_analysis(name):
    frame = table(name)
    twice = pd.concat([frame.assign(wave=1), frame.tail(1).assign(wave=1), frame.assign(wave=2)])
    [found] = twice.meta.check(by="wave").itertuples()
    assert (found.wave, found.study) == (1, frame["study"].iloc[-1])
    assert "duplicates" in found.problem


def test_one_trial_under_two_names():
    counts = table("book_counts")
    [found] = pd.concat([counts, counts.head(1).assign(study="Other")]).meta.check().itertuples()
    assert found.study == "Other"
    assert "(Saint)" in found.problem
    rare = pd.DataFrame({"study": ["A", "B"], "events1": 0, "n1": 20, "events2": 1, "n2": 20})
    assert rare.meta.check().empty


def test_columns_and_dtypes_never_vary():
    found = with_slip("book_counts", events1=0.5).meta.check()
    assert list(found) == ["study", "column", "problem"]
    for frame in (table("book_counts"), table("book_counts").head(0)):
        pd.testing.assert_series_equal(frame.meta.check().dtypes, found.dtypes)


def test_a_frame_without_roles_is_not_called_clean():
    with pytest.raises(mp.MetaError, match="roles"):
        mp.load("bcg").meta.check()


def test_positive_logs_are_not_taken_for_ratios():
    ratios = np.array([2.1, 2.6, 3.05, 1.9, 2.4])
    logs = pd.DataFrame({"measure": "OR", "effect": np.log(ratios), "se": 0.25})
    assert logs.meta.check().empty
    assert logs.round(2).assign(odds_ratio=ratios).meta.check().empty
    assert logs.round(2).meta.check()["problem"].str.contains("all is well").tolist() == [True] * 5


def test_a_limit_rounded_to_zero_is_not_blamed_on_logs():
    row = {"reported": [0.12], "reported_low": 0, "reported_high": 2.1, "measure": "HR"}
    assert "rounded" in pd.DataFrame(row).meta.check()["problem"].item()


def test_a_correlation_beside_two_means_is_doubted():
    row = {"mean1": [3.1], "mean2": 3.5, "sd1": 0.5, "sd2": 0.6, "n": 30, "r": 0.7}
    found = pd.DataFrame(row).meta.effects("g", convert=True).meta.check()
    assert "paired_r" in found["problem"].item()
