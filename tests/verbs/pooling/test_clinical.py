"""`studies`, `true_effects` and `absolute_risk`, against calculations from the pooled row."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas as mp

COUNTS = mp.load("book_counts")
ODDS = COUNTS.meta.effects("OR")


@pytest.mark.parametrize("method", ["IV", "MH", "Peto"])
def test_weights_and_terms_of_q_add_up_in_each_analysis(method):
    halves = ODDS.assign(half=list("ababab"))
    columns = ["weight_fixed", "weight_random", "q"]
    sums = halves.meta.studies(by="half", method=method).groupby("half")[columns].sum()
    np.testing.assert_allclose(sums[columns[:2]], 100)
    np.testing.assert_allclose(sums["q"], halves.meta.heterogeneity(by="half", method=method)["q"])


def test_a_pooled_variance_gives_each_study_its_t_test():
    means = mp.load("book_means")
    arms = means[["mean1", "sd1", "n1", "mean2", "sd2", "n2"]].to_numpy().T
    result = means.meta.effects("MD", variance="pooled").meta.studies()
    np.testing.assert_allclose(result["p_value"], stats.ttest_ind_from_stats(*arms).pvalue)


def test_under_the_fixed_model_every_study_shrinks_to_the_mean():
    np.testing.assert_allclose(
        ODDS.meta.studies(model="fixed")["shrunken"], ODDS.meta.pool()["estimate"][0]
    )


def test_studies_keeps_an_unusable_row_and_can_be_repeated():
    table = pd.DataFrame({"effect": [0.1, np.nan, 0.5], "se": 0.2})
    with pytest.warns(mp.MetaWarning, match="effect is missing"):
        result = table.meta.studies()
    assert result["excluded"].dropna().to_dict() == {1: "effect is missing"}
    np.testing.assert_allclose(result["weight_fixed"], [50, np.nan, 50])
    pd.testing.assert_frame_equal(result.meta.studies(), result)


def test_studies_refuses_to_overwrite_a_column():
    with pytest.raises(mp.MetaError, match="overwrite your own 'p_value'"):
        ODDS.assign(p_value=0.04).meta.studies()


@pytest.mark.parametrize(
    ("name", "measure", "transform"),
    [
        ("book_counts", "OR", np.log),
        ("book_correlations", "r", np.arctanh),
        ("book_means", "g", np.array),
    ],
)
def test_thresholds_are_on_the_reporting_scale(name, measure, transform):
    studies = mp.load(name).meta.effects(measure)
    row = studies.meta.pool().iloc[1]
    result = studies.meta.true_effects([0.8, 0.3])
    below = 100 * stats.norm.cdf(transform([0.8, 0.3]), row["effect"], row["tau"])
    np.testing.assert_allclose(result["share_below"], below)
    np.testing.assert_allclose(result["share_above"], 100 - below)


def test_without_heterogeneity_all_true_effects_are_on_one_side():
    assert ODDS.meta.true_effects([0.1, 1], tau2=0)["share_below"].tolist() == [0, 100]


def test_one_study_says_nothing_of_the_spread():
    row = ODDS[:1].meta.true_effects(1).iloc[0]
    assert np.isnan(row["share_below"])
    assert row["status"] == "needs at least 2 studies"


@pytest.mark.parametrize(
    ("threshold", "message"),
    [(-0.5, "scale that people report"), ("1", "finite numbers"), (np.nan, "finite numbers")],
)
def test_an_impossible_threshold_is_refused(threshold, message):
    with pytest.raises(mp.MetaError, match=message):
        ODDS.meta.true_effects(threshold)


def _from_odds(ratio, risk):
    return ratio * risk / (1 - risk + ratio * risk)


@pytest.mark.parametrize(
    ("measure", "treated"),
    [("OR", _from_odds), ("PetoOR", _from_odds), ("RR", np.multiply), ("RD", np.add)],
)
@pytest.mark.parametrize("model", ["fixed", "random"])
def test_absolute_risks(measure, treated, model):
    studies, baseline = COUNTS.meta.effects(measure), np.array([0.5, 0.2])
    row = studies.meta.pool(model=model).iloc[0]
    result = studies.meta.absolute_risk(baseline, model=model)
    np.testing.assert_allclose(result["risk"], treated(row["estimate"], baseline))
    np.testing.assert_allclose(result["nnt"], 1 / (baseline - result["risk"]))
    for limit in ("ci_low", "ci_high"):
        np.testing.assert_allclose(result[limit], treated(row[limit], baseline) - baseline)


def test_a_risk_outside_0_to_1_is_missing_with_its_reason():
    result = COUNTS.meta.effects("RD").meta.absolute_risk([0.01, 0.5])
    assert result["risk"].isna().tolist() == [True, False]
    assert "outside 0 to 1" in result["status"][0]


def test_absolute_risk_needs_a_fraction_and_a_measure_of_risks():
    with pytest.raises(mp.MetaError, match="fraction"):
        ODDS.meta.absolute_risk(20)
    means = mp.load("book_means").meta.effects("g")
    with pytest.raises(mp.MetaError, match="the measure is g"):
        means.meta.absolute_risk(0.2)
    both = pd.concat([ODDS, means]).meta.absolute_risk(0.2, by="measure")
    assert both["status"].tolist() == ["ok", "the measure is not one of risks"]


def test_the_default_baseline_is_the_median_control_risk_of_each_analysis():
    halves = ODDS.assign(half=list("aaabbb"))
    medians = (COUNTS["events2"] / COUNTS["n2"]).groupby(halves["half"]).median()
    np.testing.assert_allclose(halves.meta.absolute_risk(by="half")["baseline"], medians)
    bare = ODDS[["measure", "effect", "se"]].meta.absolute_risk().iloc[0]
    assert np.isnan(bare["risk"])
    assert "give a baseline" in bare["status"]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_limits_of_the_number_needed_to_treat(sign):
    """Altman (1998): a difference of 10% with limits of 5% and 15%, and then of -5% and 25%."""

    def row(margin):
        study = {"measure": ["RD"], "effect": sign * 0.1, "se": margin / stats.norm.ppf(0.975)}
        return pd.DataFrame(study).meta.absolute_risk(0.5).iloc[0]

    limits = ["nnt", "nnt_low", "nnt_high"]
    assert row(0.05)[limits].tolist() == pytest.approx([10, 1 / 0.15, 20])
    assert row(0.15)[limits].tolist() == pytest.approx([10, 4, np.inf])
    assert (row(0.05)["status"], row(0.15)["status"]) == (
        "ok",
        "the interval spans benefit and harm",
    )


@pytest.mark.parametrize("method", ["IV", "GLMM"])
def test_control_arms_without_events_count_in_the_baseline(method):
    trials = pd.DataFrame(
        {"events1": [30, 50, 0, 9], "events2": [20, 40, 0, 90], "n1": 100, "n2": 100}
    )
    with pytest.warns(mp.MetaWarning, match="no events"):
        studies = trials.meta.effects("OR")
    studies.loc[3, "excluded"] = "retracted"
    with pytest.warns(mp.MetaWarning, match="Left out"):
        assert studies.meta.absolute_risk(method=method)["baseline"][0] == pytest.approx(0.2)
