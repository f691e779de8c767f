"""Expected values are from escalc of metafor 3.8.1, unless a test derives its own."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import metapandas as mp
from metapandas._frames.study_columns import observed_intervals

MEANS = {"mean1": 14.2, "sd1": 3.1, "mean2": 11.5, "sd2": 4.4}
GROUPS, PAIRS = MEANS | {"n1": 25, "n2": 31}, MEANS | {"n": 25, "paired_r": 0.6}
RATES = {"events1": 12, "time1": 300, "events2": 25, "time2": 410}
TEST = pd.DataFrame({"tp": [20, 31, 9], "fp": [7, 3, 12], "fn": [4, 0, 3], "tn": [60, 44, 51]})


def first(measure, row, **options):
    return pd.DataFrame([row]).meta.effects(measure, **options).iloc[0]


@pytest.mark.parametrize(
    ("measure", "row", "effect", "variance"),
    [
        ("VR", GROUPS, -0.346035762766, 0.0375),
        ("VR", {"n1": 25, "n2": 31, "se1": 0.62, "se2": 4.4 / 31**0.5}, -0.346035762766, 0.0375),
        ("CVR", GROUPS, -0.556930692004, 0.0441286069451),
        ("SMCR", PAIRS, 0.594224120525, 0.0390620461083),
        ("ROMC", PAIRS, 0.210894929238, 0.00375263632167),
        ("IRD", RATES, -0.0209756097561, 0.000282054332738),
        ("IRD", RATES | {"events1": 0, "events2": 4}, -0.00930894308943, 3.23253354485e-05),
        ("PLN", {"events": 12, "n": 40}, -1.20397280433, 0.0583333333333),
        ("PLN", {"events": 0, "n": 40}, -4.40671924726, 1.9756097561),
        ("PLN", {"events": 40, "n": 40}, -0.0122700925918, 0.000301114122252),
        ("ABT", {"reported": 0.85, "items": 10, "n": 120}, 1.89711998489, 0.0188323917137),
        ("ABT", {"reported": -0.2, "items": 10, "n": 120}, -0.182321556794, 0.0188323917137),
        # metafor 3.8.1 has 1/55 for the variance. Fisher (1924) and its later versions have 1/54.
        ("ZPCOR", {"reported_t": 2.9, "n": 60, "predictors": 4}, 0.381699574131, 1 / 54),
    ],
)
def test_against_metafor(measure, row, effect, variance):
    found = first(measure, row, preset="metafor")
    assert (found.effect, found.variance) == pytest.approx((effect, variance), rel=1e-10)


def test_glass_delta_uses_the_sd_of_the_control():
    found, delta = first("glass", GROUPS), 2.7 / 4.4
    assert (found.effect, found.variance) == pytest.approx((delta, 1 / 25 + 1 / 31 + delta**2 / 60))


def test_the_variance_of_an_area_is_that_of_hanley_and_mcneil():
    area, n1, n2 = 0.893, 51, 58
    q1, q2 = area / (2 - area), 2 * area**2 / (1 + area)
    variance = area * (1 - area) + (n1 - 1) * (q1 - area**2) + (n2 - 1) * (q2 - area**2)
    found = first("AUC", {"reported": area, "n1": n1, "n2": n2})
    assert found.effect == pytest.approx(special.logit(area))
    assert found.se * area * (1 - area) == pytest.approx(np.sqrt(variance / (n1 * n2)))


def test_a_hazard_ratio_from_the_log_rank_statistic():
    found = first("HR", {"o_minus_e": -12.4, "o_minus_e_variance": 41.2})
    assert (found.estimate, found.variance) == pytest.approx((np.exp(-12.4 / 41.2), 1 / 41.2))


@pytest.mark.parametrize("method", ["IV", "GLMM"])
@pytest.mark.parametrize(
    ("measure", "base", "roles"),
    [
        ("sensitivity", "proportion", {"events": TEST.tp, "n": TEST.tp + TEST.fn}),
        ("specificity", "proportion", {"events": TEST.tn, "n": TEST.tn + TEST.fp}),
        (
            "DOR",
            "OR",
            {"events1": TEST.tp, "nonevents1": TEST.fn, "events2": TEST.fp, "nonevents2": TEST.tn},
        ),
    ],
)
def test_accuracy_measures_are_proportions_and_odds_ratios(measure, base, roles, method):
    ours = TEST.meta.effects(measure).meta.pool(method=method)
    plain = pd.DataFrame(roles).meta.effects(base).meta.pool(method=method)
    pd.testing.assert_frame_equal(ours, plain.assign(measure=measure))


def test_mantel_haenszel_pools_a_diagnostic_odds_ratio():
    n = TEST.sum(axis=1)
    pooled = TEST.meta.effects("DOR").meta.pool(method="MH", model="fixed")
    expected = (TEST.tp * TEST.tn / n).sum() / (TEST.fp * TEST.fn / n).sum()
    assert pooled["estimate"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measure", "row", "reason"),
    [
        ("VR", GROUPS | {"sd2": 0}, "positive SDs"),
        ("VR", PAIRS | {"n1": 25, "n2": 25}, "matched groups"),
        ("CVR", GROUPS | {"mean1": -2}, "positive mean"),
        ("partial_r", {"r": 0.2, "n": 8, "predictors": 6}, "not above predictors"),
        ("alpha", {"reported": 85, "items": 10, "n": 50}, "not below 1"),
        ("alpha", {"reported": 0.8, "items": 10, "n": 50, "direction": -1}, "cannot reverse"),
        ("AUC", {"reported": 1, "n1": 10, "n2": 12}, "not between 0 and 1"),
        (
            "AUC",
            {"reported": 0.98, "reported_low": 0.9, "reported_high": 1},
            "rounded to its bound",
        ),
        ("HR", {"reported": 0.12, "reported_low": 0, "reported_high": 2.1}, "rounded to its bound"),
        ("HR", {"o_minus_e": 0, "o_minus_e_variance": 0}, "not positive"),
        ("sensitivity", {"tp": 0, "fn": 0}, "tp and fn are both 0"),
        ("DOR", {"tp": 3, "fn": -1, "fp": 2, "tn": 9}, "fn is negative"),
    ],
)
def test_exclusions(measure, row, reason):
    with pytest.warns(mp.MetaWarning, match=reason):
        assert np.isnan(first(measure, row).effect)


@pytest.mark.parametrize("measure", ["VR", "CVR", "glass"])
def test_a_pooled_sd_will_not_do(measure):
    with pytest.raises(mp.MetaError, match=r"Missing: .*sd2"):
        first(measure, {"n1": 9, "n2": 9, "mean1": 3, "mean2": 2, "sd_pooled": 1})


def test_the_roles_of_one_measure_are_harmless_to_the_others():
    sheet = pd.DataFrame([PAIRS | {"r": 0.3, "items": "PHQ-9", "predictors": "age, sex", "tp": -1}])
    assert sheet.meta.effects("r")["estimate"].item() == pytest.approx(0.3)
    assert sheet.meta.check().empty


@pytest.mark.parametrize(("name", "answer"), [("UCOR", "r_raw"), ("odds ratio", "OR")])
def test_an_unknown_name_is_answered_with_its_own_kind(name, answer):
    with pytest.raises(mp.MetaError, match=f"Did you mean '{answer}'"):
        first(name, GROUPS)


@pytest.mark.parametrize("measure", ["proportion", "proportion_ft", "proportion_log"])
def test_an_observed_proportion_has_its_exact_interval(measure):
    sheet = pd.DataFrame({"events": [0, 5, 12], "n": [12, 40, 12]})
    tests = [stats.binomtest(events, n) for events, n in sheet.to_numpy()]
    expected = [(test.statistic, *test.proportion_ci(0.9)) for test in tests]
    found = observed_intervals(sheet.meta.effects(measure), 0.9)
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-10)


def test_an_observed_rate_has_its_exact_interval():
    """From poisson.test in R."""
    rates = pd.DataFrame({"events": [0, 7], "time": 50}).meta.effects("rate")
    expected = [[0, 0.14], [0, 0.0562872610304], [0.0737775890823, 0.288453507234]]
    np.testing.assert_allclose(observed_intervals(rates, 0.95), expected, atol=1e-11)


def test_a_log_proportion_stops_at_one():
    assert first("proportion_log", {"events": 20, "n": 20}).ci_high == 1
