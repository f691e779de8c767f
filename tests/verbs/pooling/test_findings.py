"""`findings`, against each outcome's own `pool` and risks worked out here."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

COUNTS = mp.load("book_counts")
REVIEW = pd.concat(
    [
        COUNTS.assign(name="death", measure="OR", grade="low"),
        mp.load("book_means").assign(name="pain", measure="MD", grade=["high", *[None] * 5]),
        COUNTS[:4].assign(name="relapse", measure="RR"),
    ],
    ignore_index=True,
)


def test_each_outcome_has_its_own_measure_and_risks():
    result = REVIEW.meta.findings("name", per=100, certainty="grade", tau2="DL")
    pooled = REVIEW.meta.effects().meta.pool(by="name", model="random", tau2="DL")
    shared = ["measure", "k", "n", "estimate", "ci_low", "ci_high"]
    pd.testing.assert_frame_equal(result[shared], pooled[shared])
    assert result["outcome"].tolist() == ["death", "pain", "relapse"]
    assert result["certainty"].fillna("").tolist() == ["low", "high", ""]
    assert set(result["status"]) == {"ok"}
    control = COUNTS["events2"] / COUNTS["n2"]
    first, last = control.median(), control[:4].median()
    np.testing.assert_allclose(result["baseline"], [100 * first, np.nan, 100 * last])
    for ratio, end in (("estimate", ""), ("ci_low", "_low"), ("ci_high", "_high")):
        odds = pooled[ratio][0] * first / (1 - first)
        risks = 100 * np.array([odds / (1 + odds), np.nan, pooled[ratio][2] * last])
        np.testing.assert_allclose(result["risk" + end], risks)
        np.testing.assert_allclose(result["difference" + end], risks - result["baseline"])


def test_a_baseline_is_a_number_a_column_or_a_dict():
    def baselines(baseline):
        review = REVIEW.assign(own=[0.3, *[None] * 15])
        return review.meta.findings("name", baseline=baseline)["baseline"].to_numpy()

    median = baselines(None)[2]
    np.testing.assert_allclose(baselines(0.1), [100, np.nan, 100])
    np.testing.assert_allclose(baselines("own"), [300, np.nan, median])
    np.testing.assert_allclose(baselines({"death": 0.05}), [50, np.nan, median])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"baseline": 20}, "fraction"),
        ({"baseline": [0.1, 0.2]}, "one baseline for each outcome"),
        ({"baseline": {"deaths": 0.1}}, "Did you mean 'death'"),
        ({"certainty": "study"}, "one value for each outcome"),
        ({"per": 0}, "number of people"),
        ({"by": "name"}, "per outcome already"),
    ],
)
def test_a_wrong_call_names_its_fix(call, message):
    with pytest.raises(mp.MetaError, match=message):
        REVIEW.meta.findings("name", **call)


def test_a_revman_review_keeps_its_analyses_apart_and_counts_each_study_once():
    review = COUNTS.assign(
        analysis=["1.1"] * 3 + ["2.1"] * 3,
        analysis_name="Death",
        measure="RR",
        in_overall=[True] * 5 + [False],
    )
    with pytest.warns(mp.MetaWarning, match="only in its subgroup"):
        result = review.meta.findings("analysis_name")
    assert result[["outcome", "k"]].to_numpy().tolist() == [["Death (1.1)", 3], ["Death (2.1)", 2]]


def test_the_columns_are_the_same_for_every_input():
    whole, none = (rows.meta.effects().meta.findings("name") for rows in (REVIEW, REVIEW[:0]))
    pd.testing.assert_series_equal(whole.dtypes, none.dtypes)
    assert REVIEW.assign(half=1).meta.findings("name", by="half").columns[:2].tolist() == [
        "half",
        "outcome",
    ]
