"""`summarize` and `collapse`, against pandas on the participants themselves."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

NAMES = {"study": "site", "arm": "arm", "outcome": "score"}


@pytest.fixture
def people():
    rng = np.random.default_rng(3)
    return pd.DataFrame(
        {
            "site": rng.choice(list("ABC"), 600),
            "sex": rng.choice(["f", "m"], 600),
            "arm": rng.choice(["low", "high", "placebo"], 600),
            "score": rng.normal(1e6, 2, 600),
            "died": rng.random(600) < 0.3,
        }
    )


def summary(people, **options):
    return people.meta.summarize(**NAMES | {"treated": ["low", "high"]} | options)


def arms(**columns):
    rows = {"study": "A", "events1": [3, 5], "n1": [10, 20], "events2": [4, 6], "n2": [12, 15]}
    return pd.DataFrame(rows | columns)


def test_continuous_outcome(people):
    result = summary(people, treated="high", control="placebo")
    for group, arm in [("1", "high"), ("2", "placebo")]:
        expected = (
            people[people["arm"] == arm].groupby("site")["score"].agg(["size", "mean", "std"])
        )
        found = result[[stem + group for stem in ("n", "mean", "sd")]]
        np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert result["study"].tolist() == ["A", "B", "C"]
    assert result["events1"].isna().all()


def test_binary_outcome_in_any_coding(people):
    expected = people[people["arm"] == "placebo"].groupby("site")["died"].sum().tolist()
    for coded, event in [
        (people["died"], None),
        (people["died"].astype("Int64"), None),
        (people["died"].map({True: "dead", False: "alive"}).astype("category"), "dead"),
    ]:
        result = summary(people.assign(score=coded), event=event)
        assert result["events2"].tolist() == expected
        assert result.meta.effects("OR")["effect"].notna().all()


def test_each_analysis_is_binary_or_not(people):
    long = people.assign(died=people["died"] * 1.0).melt(["site", "arm"], ["died", "score"])
    result = summary(long, outcome="value", by="variable")
    assert result["events1"].notna().tolist() == [True] * 3 + [False] * 3


def test_missing_participants_are_named_and_an_empty_arm_stays():
    people = pd.DataFrame(
        {"site": ["A", "A", "A", None], "arm": [1, 0, None, 1], "score": [2, None, 3, 4]}
    )
    with pytest.warns(mp.MetaWarning, match=r"3 of 4 rows.*score is missing \(1\)"):
        result = summary(people, treated=1)
    assert result[["n1", "mean1", "n2"]].to_numpy().tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treated": "High"}, "Did you mean 'high'"),
        ({"treated": "high"}, "Name the control"),
        ({"control": "low"}, "different values"),
        ({"outcome": "sex"}, "name the event"),
    ],
)
def test_wrong_summaries(people, options, message):
    with pytest.raises(mp.MetaError, match=message):
        summary(people, **options)


def test_empty_frames_keep_their_columns(people):
    full, empty = summary(people), summary(people.head(0))
    pd.testing.assert_series_equal(empty.dtypes, full.dtypes)
    pd.testing.assert_series_equal(empty.meta.collapse().dtypes, full.meta.collapse().dtypes)


@pytest.mark.parametrize("outcome", ["score", "died"])
def test_collapsed_parts_are_the_whole(people, outcome):
    whole = summary(people, outcome=outcome)
    subgroups = summary(people, outcome=outcome, by="sex")
    pd.testing.assert_frame_equal(subgroups.meta.collapse(), whole, rtol=1e-9)
    doses = [
        summary(people, outcome=outcome, treated=d, control="placebo") for d in ("low", "high")
    ]
    merged = pd.concat(doses).meta.collapse(shared_control=True)
    pd.testing.assert_frame_equal(merged, whole, rtol=1e-9)


def test_standard_errors_are_merged_through_their_sds(people):
    def with_se(rows):
        return rows.assign(se1=rows["sd1"] / np.sqrt(rows["n1"])).drop(columns="sd1")

    merged = with_se(summary(people, by="sex")).meta.collapse()
    pd.testing.assert_frame_equal(merged, with_se(summary(people)), rtol=1e-9)


@pytest.mark.parametrize("suffix", ["", "_diff"])
def test_one_group_and_matched_samples(people, suffix):
    def described(keys):
        stats = {"n": "size", "mean" + suffix: "mean", "sd" + suffix: "std"}
        return people.groupby(keys)["score"].agg(**stats).reset_index().astype({"n": float})

    merged = described(["site", "sex"]).meta.collapse("site")
    pd.testing.assert_frame_equal(merged, described(["site"]), rtol=1e-9)


def test_a_control_group_may_be_written_once():
    row = arms(events2=[4, None], n2=[12, None]).meta.collapse(shared_control=True).iloc[0]
    assert [row.events1, row.n1, row.events2, row.n2] == [8, 30, 4, 12]


def test_a_control_group_counted_twice_gives_a_warning():
    with pytest.warns(mp.MetaWarning, match="shared_control=True"):
        assert arms(events2=4, n2=12).meta.collapse()["n2"][0] == 24


@pytest.mark.parametrize(
    ("columns", "role", "message"),
    [
        ({"events1": [3, None]}, "events1", "some rows lack the data for events1"),
        ({"events1": [11, 5]}, "events1", "events1 is above n1"),
        ({"events1": [-1, 5]}, "events1", "events1 is negative"),
        ({"events1": ["NR", 5]}, "events1", "holds text"),
        ({"median1": [4, 4]}, "median1", "median1 cannot be merged"),
    ],
)
def test_a_sum_hides_no_fault(columns, role, message):
    with pytest.warns(mp.MetaWarning, match=message):
        assert arms(**columns).meta.collapse()[role].isna().all()
    with pytest.raises(mp.MetaError, match=message):
        arms(**columns).meta.collapse(errors="raise")


def test_a_study_of_one_row_keeps_all_its_data():
    alone = pd.DataFrame([{"study": "B", "reported": 0.8, "reported_p": 0.04}])
    result = pd.concat([arms(), alone]).meta.collapse().meta.effects("OR")
    assert result["computed_from"].tolist() == ["counts", "estimate and p"]


def test_wrong_collapses():
    for frame, options, message in [
        (arms(), {"shared_control": True}, "n2 varies"),
        (arms(direction=[1, -1]), {}, "differ in direction"),
        (arms().meta.effects("OR"), {}, "before effects"),
        (mp.load("reading_math"), {}, "use composite"),
    ]:
        with pytest.raises(mp.MetaError, match=message):
            frame.meta.collapse(**options)


def test_a_stray_outcome_is_not_silently_a_non_event():
    people = pd.DataFrame({"site": "A", "arm": [1, 1, 0, 0], "end": ["dead", "Dead", "alive", "?"]})
    call = {"study": "site", "arm": "arm", "outcome": "end", "treated": 1}
    with pytest.warns(mp.MetaWarning, match="'Dead', 'alive'.* counts as no event"):
        people.meta.summarize(**call, event="dead")
    assert people.meta.summarize(**call, event=["dead", "Dead"])["events1"].tolist() == [2]
