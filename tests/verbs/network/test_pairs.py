import pandas as pd
import pytest

import metapandas as mp

ARMS = pd.DataFrame(
    {
        "study": ["b", "a", "a", "b", "a"],
        "drug": ["x", "y", "placebo", "waitlist", "x"],
        "year": [2001, 1999, 1999, 2001, 1999],
        "dose": [1, 2, 0, 0, 3],
        "events": [1, 2, 3, 4, 5],
        "n": [10, 20, 30, 40, 50],
    }
)


def test_every_two_arms_get_a_row_with_the_earlier_one_first():
    table = ARMS.meta.pairs("drug")
    columns = ["study", "year", "treatment1", "treatment2", "events1", "n1", "events2", "n2"]
    assert table.columns.tolist() == columns
    assert table.to_numpy().tolist() == [
        ["a", 1999, "y", "placebo", 2, 20, 3, 30],
        ["a", 1999, "y", "x", 2, 20, 5, 50],
        ["a", 1999, "placebo", "x", 3, 30, 5, 50],
        ["b", 2001, "x", "waitlist", 1, 10, 4, 40],
    ]


def test_the_control_is_the_first_listed_label_that_a_study_has():
    table = ARMS.meta.pairs("drug", control=["placebo", "x", "waitlist"])
    assert table[["n1", "n2"]].to_numpy().tolist() == [[20, 30], [50, 30], [40, 10]]


def test_a_study_with_no_control_stays_but_is_not_analysed():
    with pytest.warns(mp.MetaWarning, match="1 study with one arm or no control: b"):
        table = ARMS.meta.pairs("drug", control="placebo")
    assert table["treatment2"].isna().tolist() == [False, False, True, True]
    with pytest.warns(mp.MetaWarning, match="Left out 2 of 4"):
        assert table.meta.effects("RR")["effect"].count() == 2


def test_an_arm_that_the_user_excluded_is_in_no_pair():
    table = ARMS.assign(excluded=[None, "off label", None, None, None]).meta.pairs("drug")
    assert table.dropna(subset="treatment2")["treatment1"].tolist() == ["placebo", "x"]
    assert table.dropna(subset="excluded")["treatment1"].tolist() == ["y"]


def test_a_role_of_the_study_may_stand_on_one_arm():
    table = ARMS.assign(direction=[None, None, -1, 1, None]).meta.pairs("drug")
    assert table["direction"].tolist() == [-1, -1, -1, 1]


def test_outcomes_are_kept_apart():
    both = pd.concat([ARMS.assign(outcome=name) for name in ("pain", "sleep")])
    assert both.meta.pairs("drug", by="outcome")["outcome"].value_counts().tolist() == [4, 4]


def test_the_advice_to_merge_arms_can_be_followed():
    arms = ARMS.replace({"y": "x"})
    with pytest.raises(mp.MetaError, match=r"study: a\..*collapse\(\['study', 'drug'\]\)"):
        arms.meta.pairs("drug")
    merged = arms.meta.collapse(["study", "drug"]).meta.pairs("drug", control=["placebo", "x"])
    assert merged.loc[0, ["events1", "n1"]].tolist() == [7, 70]


@pytest.mark.parametrize(
    ("arms", "options", "message"),
    [
        (ARMS.drop(columns="events"), {}, "needs a row per arm"),
        (ARMS.replace({"y": None}), {}, "An arm has no drug in: a"),
        (ARMS, {"control": "Placebo"}, "Did you mean 'placebo'"),
        (ARMS.assign(direction=[1, 1, -1, 1, 1]), {}, "differs in: a"),
        (ARMS.assign(n1=3), {}, "overwrite your own 'n1'"),
    ],
)
def test_wrong_input(arms, options, message):
    with pytest.raises(mp.MetaError, match=message):
        arms.meta.pairs("drug", **options)
