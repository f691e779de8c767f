"""`multivariate`, and the input of models with crossed, related or multivariate terms."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import metapandas as mp
from tests.models.dependent.brute_force import TREE, WITHIN, problem

FRAME = problem(1)
OUTCOMES = {"random": "outcome | study"}
KIN = {"random": "study + kin"}


def test_berkey_1998():
    """The five periodontal trials, against the REML fit of metafor 3.8.1."""
    frame = pd.DataFrame(
        {
            "study": np.repeat(range(5), 2),
            "outcome": ["PD", "AL"] * 5,
            "effect": [0.47, -0.32, 0.20, -0.60, 0.40, -0.12, 0.26, -0.31, 0.56, -0.39],
            "variance": np.array([75, 77, 57, 8, 21, 14, 29, 15, 148, 304]) / 1e4,
        }
    )
    covariance = np.array([30, 9, 7, 9, 72]) / 1e4
    frame["r"] = np.repeat(covariance / frame.groupby("study")["variance"].prod() ** 0.5, 2).array
    table = frame.meta.multivariate("outcome", r="r")
    assert table["outcome"].tolist() == ["AL", "PD"]
    expected = [[-0.3392152, 0.0879051, 0.0326513], [0.3534282, 0.0588486, 0.0117330]]
    assert_allclose(table[["effect", "se", "tau2"]], expected, rtol=1e-5)
    model = frame.meta.fit("0 + outcome", r="r", **OUTCOMES)
    assert_allclose(model.correlations["correlation"], 0.6087988, rtol=1e-5)
    limits = model.components.loc[0, ["variance_low", "variance_high"]].astype(float)
    assert_allclose(limits, [0.00949645, 0.2067766], rtol=1e-5)
    predicted = model.predict({"outcome": ["AL", "PD"]})
    assert_allclose(predicted["pi_high"], table["pi_high"])


@pytest.mark.parametrize("model", ["random", "fixed"])
def test_independent_outcomes_are_pooled_as_if_apart(model):
    found = FRAME.meta.multivariate("outcome", r=0, structure="diagonal", model=model)
    expected = FRAME.meta.pool(by="outcome", model=model)
    columns = expected.columns.drop(["pi_low", "pi_high"])
    assert_frame_equal(found[columns], expected[columns], rtol=1e-6)


def test_by_and_an_absent_outcome():
    frames = {"x": FRAME, "y": problem(2).query("outcome != 'a'")}
    found = pd.concat(frames, names=["topic"]).meta.multivariate("outcome", r=WITHIN, by="topic")
    expected = pd.concat([one.meta.multivariate("outcome", r=WITHIN) for one in frames.values()])
    assert_frame_equal(found.drop(columns="topic"), expected.reset_index(drop=True), rtol=1e-6)


def test_labels_may_be_in_the_index():
    found = FRAME.set_index(["study", "outcome"]).meta.multivariate("outcome", r=WITHIN)
    assert_frame_equal(found, FRAME.meta.multivariate("outcome", r=WITHIN))


def test_outcomes_that_no_study_has_together_get_no_correlation():
    apart = FRAME[FRAME["outcome"] != np.where(FRAME["study"] % 2, "a", "c")]
    model = apart.meta.fit("0 + outcome", r=0.3, **OUTCOMES)
    assert model.correlations["correlation"].isna().tolist() == [False, True, False]


def test_a_related_matrix_is_matched_by_label():
    shuffled = pd.read_csv(io.StringIO(TREE.iloc[::-1].to_csv()), index_col=0)
    frame = FRAME.query("kin != 2")
    found, expected = (
        frame.meta.regress("dose", related={"kin": tree}, **KIN)
        for tree in (shuffled, TREE.drop(index=2, columns=2))
    )
    assert_frame_equal(found, expected)


def test_time_points_in_text_order_draw_a_warning():
    weeks = FRAME.assign(outcome=FRAME["outcome"].map({"a": "2 wk", "b": "6 wk", "c": "12 wk"}))
    with pytest.warns(mp.MetaWarning, match="12 wk, 2 wk, 6 wk.*ordered categorical"):
        weeks.meta.multivariate("outcome", r=0.2, structure="ar1")
    weeks["outcome"] = pd.Categorical(weeks["outcome"], ["2 wk", "6 wk", "12 wk"])
    found, expected = (
        one.meta.multivariate("outcome", r=0.2, structure="ar1") for one in (weeks, FRAME)
    )
    assert_allclose(found["se"], expected["se"])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            {"outcome": lambda f: f["outcome"].replace("b", "a")},
            OUTCOMES,
            "may occur once in a study",
        ),
        (
            {"outcome": lambda f: f["outcome"].mask(f["row"] == 0, "z")},
            OUTCOMES,
            "only one study reports z",
        ),
        ({}, {"random": "row | study"}, "too many for a variance each"),
        ({}, {"random": "outcome | study + study"}, r"outcome \| study already holds it"),
        ({}, {"random": "outcome | study + kin | lab"}, "one term of the form"),
        ({}, {"random": "1 | study"}, "outermost inwards"),
        ({}, {"random": "species + kin"}, "each species has only one kin"),
        ({}, {"random": "study", "structure": "ar1"}, "structure describes a term"),
        ({}, {"random": "study", "r": WITHIN}, "labelled by the outcomes"),
        ({}, {**OUTCOMES, "r": WITHIN.iloc[:2, :2]}, "lacks these values of 'outcome': c"),
        ({}, {**OUTCOMES, "r": WITHIN.replace(-0.2, -0.9)}, "not positive definite"),
        ({}, {"random": "lab/study", "r": "r"}, "several correlations"),
        ({"r": np.nan}, {"random": "study", "r": "r"}, "r is missing"),
        ({"r": 1.0}, {"random": "study", "r": "r"}, "must be below 1"),
        ({}, {**KIN, "related": {"kin": TREE.iloc[1:, 1:]}}, "lacks these values of 'kin': 0"),
        ({}, {**KIN, "related": {"kin": TREE.replace(0.8, -0.8)}}, "not positive definite"),
        ({}, {**KIN, "related": {"kin": TREE / 2}}, "1 on its diagonal"),
        ({}, {**KIN, "related": {"kin": TREE.to_numpy()}}, "as a DataFrame"),
        ({}, {**KIN, "related": {"kind": TREE}}, "Did you mean 'kin'"),
        ({}, {**KIN, "cluster": "study"}, "one kin lies in several"),
        (
            {},
            {"random": "kin", "related": {"kin": TREE}, "cluster": "kin"},
            "related ties each kin",
        ),
        ({}, {"random": "study", "method": "GLMM"}, "GLMM"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(mp.MetaError, match=message):
        FRAME.assign(**change).meta.fit("outcome", **options)


def test_r_has_no_default():
    with pytest.raises(mp.MetaError, match="needs r"):
        FRAME.meta.multivariate("outcome")
