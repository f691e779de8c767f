"""The bivariate model of diagnostic accuracy, from a frame to its result."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import metapandas as mp
from metapandas import MetaError, MetaWarning
from metapandas._verbs.accuracy.consequences import consequences

FOUR = pd.DataFrame(
    {
        "tp": [85, 17, 60, 75],
        "fp": [120, 19, 44, 34],
        "fn": [29, 24, 23, 11],
        "tn": [121, 97, 59, 127],
    }
).assign(study=list("ABCD"))
NO_MISSES = pd.DataFrame(
    {
        "tp": [8, 14, 12, 13, 11, 13, 11, 14],
        "fp": [39, 14, 3, 32, 21, 19, 20, 29],
        "fn": 0,
        "tn": [143, 73, 51, 57, 144, 172, 136, 52],
    }
)
RAPID = mp.load("rapid_tests")
both_methods = pytest.mark.parametrize("method", ["GLMM", "IV"])


def test_the_binomial_model_against_a_quadrature_of_81_by_81_nodes():
    result = FOUR.meta.accuracy()
    assert_allclose(result["estimate"][:4], [0.7130656, 0.6909067, 2.3069589, 0.4153013], 1e-6)
    assert_allclose(result["se"][:4], [0.3952482, 0.3444102, 0.2312119, 0.2700894], 1e-5)
    assert_allclose(result["tau2"], [0.549481, 0.4356896, np.nan, np.nan, np.nan], 1e-5)
    assert_allclose(result["correlation"], -0.3297908, 1e-5)
    margin = stats.t.ppf(0.975, 2) * np.sqrt(0.549481 + 0.3952482**2)
    assert_allclose(result["pi_low"][0], special.expit(special.logit(0.7130656) - margin), 1e-4)


def test_the_normal_model_against_metafor():
    """rma.mv with struct="UN", by REML, and by ML for the test."""
    result = RAPID.meta.accuracy("IV", compare="test").dropna(subset="tau2")
    assert result["subgroup"].tolist() == ["saliva", "saliva", "swab", "swab"]
    assert result["k"].tolist() == [8, 8, 12, 12]
    assert_allclose(result["effect"], [0.9192835, 2.3401703, 1.8296956, 3.0035108], 1e-6)
    assert_allclose(result["se"], [0.2078708, 0.2071820, 0.1817555, 0.1815963], 1e-5)
    assert_allclose(result["tau2"][:2], [0.2669635, 0.2667905], 1e-5)
    assert_allclose(result["correlation"], -0.6712507, 1e-5)
    tests = RAPID.meta.accuracy_tests("test", "IV")
    assert_allclose(tests.loc[2, ["statistic", "df"]].tolist(), [19.5854733, 2], 1e-6)


def test_compared_tests_lie_near_the_laplace_fit_of_lme4():
    result = RAPID.meta.accuracy(compare="test").dropna(subset="tau2")
    assert_allclose(result["effect"], [0.963059, 2.370047, 1.897591, 3.052728], 1e-3)
    assert_allclose(RAPID.meta.accuracy_tests("test")["statistic"][2], 18.63, 0.02)


@pytest.mark.parametrize(
    ("cells", "absent", "reason"),
    [
        ("tp fp fn tn", ["sensitivity", "lr_negative", "dor"], "false negatives"),
        ("tn fn fp tp", ["specificity", "lr_positive", "dor"], "false positives"),
        ("fn fp tp tn", ["sensitivity", "lr_positive", "dor"], "true positives"),
    ],
)
def test_a_cell_that_is_always_zero(cells, absent, reason):
    result = NO_MISSES.set_axis(cells.split(), axis=1).meta.accuracy().set_index("parameter")
    assert result.index[result["estimate"].isna()].tolist() == absent
    assert result.loc[absent, "status"].eq(f"no study has any {reason}").all()
    other = result.drop(absent)
    assert other["status"].eq("ok").all()
    assert_allclose(other.iloc[0][["estimate", "se"]].tolist(), [0.8300903, 0.2447009], 1e-5)
    ratios = {"false negatives": 1 / 0.1699097, "false positives": 0.1699097}
    assert_allclose(other["estimate"].iloc[1], ratios.get(reason, 1 / 0.8300903), 1e-5)


def test_an_estimate_made_of_corrections_is_named():
    with pytest.warns(MetaWarning, match="made of continuity corrections"):
        NO_MISSES.meta.accuracy("IV")


@both_methods
def test_each_group_is_its_own_analysis(method):
    frame = pd.concat(
        [RAPID.assign(g=2), FOUR.assign(g=3, test="x"), FOUR[:2].assign(g=1, test="y")]
    )
    frame = frame.sample(frac=1, random_state=1)
    for verb, options in [
        ("accuracy", {"compare": "test"}),
        ("accuracy_tests", {"column": "test"}),
    ]:
        batch = getattr(frame.meta, verb)(method=method, by="g", **options)
        for key, rows in frame.groupby("g"):
            alone = getattr(rows.meta, verb)(method=method, **options)
            own = batch[batch["g"] == key].drop(columns="g").reset_index(drop=True)
            pd.testing.assert_frame_equal(own, alone, rtol=1e-5)


@both_methods
def test_too_few_studies_give_a_status(method):
    result = FOUR[:2].meta.accuracy(method)
    assert result["estimate"].isna().all()
    assert result["status"].eq("needs at least 3 studies").all()
    assert FOUR[:0].meta.accuracy(method).dtypes.equals(result.dtypes)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"tp": -1}, "tp is negative"),
        ({"fn": 2.5}, "fn is not a whole number"),
        ({"fp": np.inf}, "fp is not a whole number"),
        ({"tn": np.nan}, "tn is missing"),
        ({"tn": "many"}, "tn holds text, not a number"),
        ({"tp": 0, "fn": 0}, "no subject has the condition"),
        ({"fp": 0, "tn": 0}, "no subject is free of the condition"),
        ({"excluded": "retracted"}, "retracted"),
    ],
)
def test_a_table_that_cannot_be_used_is_named(cells, reason):
    frame = pd.concat([FOUR[:1].assign(study="Odd", **cells), FOUR])
    with pytest.warns(MetaWarning, match=rf"{reason} \(Odd\)"):
        pd.testing.assert_frame_equal(frame.meta.accuracy(), FOUR.meta.accuracy())
    with pytest.raises(MetaError, match=reason):
        frame.meta.accuracy(errors="raise")


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_table_that_has_no_odds_ratio_still_counts():
    frame = pd.concat([FOUR, FOUR[:1].assign(study="E", tp=0, fp=0)], ignore_index=True)
    assert frame.meta.effects("DOR").meta.accuracy()["k"][0] == 5


def test_capitals_need_no_mapping_and_a_lacking_cell_is_named():
    pd.testing.assert_frame_equal(
        FOUR.rename(columns=str.upper).meta.accuracy(), FOUR.meta.accuracy()
    )
    with pytest.raises(MetaError, match="Missing: fn"):
        FOUR.drop(columns="fn").meta.accuracy()


def test_a_study_may_have_one_table_of_each_test():
    twice = pd.concat([FOUR.assign(test="a"), FOUR.assign(test="b")])
    assert twice.meta.accuracy(compare="test")["k"].eq(4).all()
    with pytest.warns(MetaWarning, match="several tables"):
        twice.meta.accuracy()


def test_a_correction_cannot_affect_the_binomial_model():
    with pytest.warns(MetaWarning, match="correct= cannot affect"):
        FOUR.meta.accuracy(correct="all")


def test_consequences_for_a_thousand_people():
    summary = pd.DataFrame(
        {"parameter": ["sensitivity", "specificity"], "estimate": [0.8, 0.9]}
    ).assign(ci_low=[0.7, 0.85], ci_high=[0.9, 0.95])
    row = consequences(summary, 0.1).iloc[0]
    assert_allclose(row[["missed", "missed_low", "missed_high"]], [20, 10, 30])
    assert_allclose(row[["false_alarms", "ppv", "npv"]], [90, 80 / 170, 810 / 830])


def test_clustering_is_not_ignored_in_silence():
    with pytest.warns(MetaWarning, match="does not apply icc"):
        FOUR.assign(icc=0.05, cluster_size=20).meta.accuracy()
