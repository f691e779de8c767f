"""Each route starts from raw data, is given what a paper would print, and finds the same effect."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas  # noqa: F401

rng = np.random.default_rng(4)
TREATED, CONTROL = rng.normal(9, 2, 31), rng.normal(10, 2.5, 44)
BEFORE = rng.normal(10, 2, 25)
AFTER = 0.6 * BEFORE + rng.normal(3, 1.5, 25)

SIZES = {"n1": 31, "n2": 44}
MEANS = SIZES | {"mean1": TREATED.mean(), "mean2": CONTROL.mean()}
SDS = {"sd1": TREATED.std(ddof=1), "sd2": CONTROL.std(ddof=1)}
POOLED = np.sqrt((31 * TREATED.var() + 44 * CONTROL.var()) / 73)
D, J = (TREATED.mean() - CONTROL.mean()) / POOLED, 1 - 3 / (4 * 73 - 1)
V_D = 75 / (31 * 44) + D**2 / 150
T = stats.ttest_ind(TREATED, CONTROL)
F = stats.f_oneway(TREATED, CONTROL).statistic


def computed(measure, row, **options):
    result = pd.DataFrame([row]).meta.effects(measure, errors="raise", **options).iloc[0]
    return result.computed_from, pytest.approx((result.effect, result.variance), rel=1e-9)


def interval(estimate, variance, back=lambda x: x, level=0.95):
    low, high = stats.norm.interval(level, estimate, np.sqrt(variance))
    return {"reported": back(estimate), "reported_low": back(low), "reported_high": back(high)}


TWO_GROUPS = {
    "means and SDs": MEANS | SDS,
    "means and SEs": MEANS | {"se1": stats.sem(TREATED), "se2": stats.sem(CONTROL)},
    "means and pooled SD": MEANS | {"sd_pooled": POOLED},
    "t and group sizes": SIZES | {"reported_t": T.statistic},
    "F and group sizes": SIZES | {"reported_f": F, "direction": -1},
    "p and group sizes": SIZES | {"reported_p": T.pvalue, "direction": -1},
    "d and group sizes": SIZES | {"reported": D, "reported_measure": "d"},
    "g and group sizes": SIZES | {"reported": J * D, "reported_measure": "g"},
}


@pytest.mark.parametrize("route", TWO_GROUPS)
@pytest.mark.parametrize(("measure", "factor"), [("d", 1), ("g", J)])
def test_standardized_difference(route, measure, factor):
    assert computed(measure, TWO_GROUPS[route]) == (route, (factor * D, factor**2 * V_D))


def test_one_call_takes_every_route_and_a_second_changes_nothing():
    result = pd.DataFrame(TWO_GROUPS.values()).meta.effects("g")
    assert result["computed_from"].tolist() == list(TWO_GROUPS)
    assert result["effect"].to_numpy() == pytest.approx(J * D)
    pd.testing.assert_frame_equal(result.meta.effects("g"), result)


def test_mean_difference_from_ses_and_from_a_pooled_sd():
    welch, gap = stats.ttest_ind(TREATED, CONTROL, equal_var=False), D * POOLED
    for route, t in [("means and SEs", welch.statistic), ("means and pooled SD", T.statistic)]:
        assert computed("MD", TWO_GROUPS[route]) == (route, (gap, (gap / t) ** 2))
    row = {"reported": gap, "reported_t": T.statistic}
    assert computed("MD", row) == ("estimate and t", (gap, POOLED**2 * (1 / 31 + 1 / 44)))


def test_a_reported_d_with_its_interval_becomes_g():
    row = SIZES | interval(D, V_D) | {"reported_measure": "d"}
    assert computed("g", row) == ("estimate and interval (converted from d)", (J * D, J**2 * V_D))


PAIRED_R = stats.pearsonr(AFTER, BEFORE).statistic
PAIRS, PAIRED_T = {"n": 25, "paired_r": PAIRED_R}, stats.ttest_rel(AFTER, BEFORE)
CHANGE = AFTER - BEFORE
PAIRED_MEANS = {"mean1": AFTER.mean(), "mean2": BEFORE.mean()}
MATCHED = [
    ("matched means", {"mean_diff": CHANGE.mean(), "sd_diff": CHANGE.std(ddof=1)}),
    ("matched means", PAIRED_MEANS | {"sd1": AFTER.std(ddof=1), "sd2": BEFORE.std(ddof=1)}),
    ("t and pairs", {"reported_t": PAIRED_T.statistic}),
    ("F and pairs", {"reported_f": PAIRED_T.statistic**2, "direction": -1}),
    ("p and pairs", {"reported_p": PAIRED_T.pvalue, "direction": -1}),
]


@pytest.mark.parametrize(("route", "row"), MATCHED)
def test_matched_groups(route, row):
    d = CHANGE.mean() / (CHANGE.std(ddof=1) / np.sqrt(2 * (1 - PAIRED_R)))
    variance = (1 / 25 + d**2 / 50) * 2 * (1 - PAIRED_R)
    assert computed("d", PAIRS | row) == (route, (d, variance))
    log_odds = (d * np.pi / np.sqrt(3), variance * np.pi**2 / 3)
    assert computed("OR", PAIRS | row, convert=True) == (f"{route} (converted from d)", log_odds)


@pytest.mark.parametrize(("route", "row"), MATCHED[:2])
def test_matched_mean_difference(route, row):
    assert computed("MD", PAIRS | row) == (route, (CHANGE.mean(), stats.sem(CHANGE) ** 2))


Z, R_TEST = np.arctanh(PAIRED_R), stats.linregress(BEFORE, AFTER)


@pytest.mark.parametrize(
    ("route", "row"),
    [
        ("r and n", {"reported": PAIRED_R}),
        ("estimate and interval", interval(Z, 1 / 22, np.tanh)),
        ("t and n", {"reported_t": R_TEST.slope / R_TEST.stderr}),
        ("F and n", {"reported_f": (R_TEST.slope / R_TEST.stderr) ** 2, "direction": 1}),
        ("p and n", {"reported_p": R_TEST.pvalue, "direction": 1}),
    ],
)
def test_correlation(route, row):
    assert computed("r", {"n": 25} | row) == (route, (Z, 1 / 22))


A, C = (TREATED > 10).sum(), (CONTROL > 10).sum()
RATIOS = {
    "OR": (np.log(A * (44 - C) / (C * (31 - A))), 1 / A + 1 / (31 - A) + 1 / C + 1 / (44 - C)),
    "RR": (np.log(A / 31 / (C / 44)), 1 / A - 1 / 31 + 1 / C - 1 / 44),
    "HR": (np.log(A / TREATED.sum() / (C / CONTROL.sum())), 1 / A + 1 / C),
}


@pytest.mark.parametrize("measure", RATIOS)
@pytest.mark.parametrize("level", [0.9, 0.95, 0.99])
def test_ratio_with_its_interval(measure, level):
    row = interval(*RATIOS[measure], np.exp, level) | {"reported_level": level}
    assert computed(measure, row) == ("estimate and interval", RATIOS[measure])


@pytest.mark.parametrize("measure", RATIOS)
def test_ratio_with_its_p_value(measure):
    effect, variance = RATIOS[measure]
    row = {"reported": np.exp(effect), "reported_p": stats.chi2.sf(effect**2 / variance, 1)}
    assert computed(measure, row) == ("estimate and p", (effect, variance))


def test_proportion_with_its_interval():
    logit = np.log(A / (31 - A)), 1 / A + 1 / (31 - A)
    row = interval(*logit, lambda x: 1 / (1 + np.exp(-x)))
    assert computed("proportion", row) == ("estimate and interval", logit)


@pytest.mark.parametrize(
    ("route", "points"),
    [
        ("medians and ranges", {"min": 0, "max": 1}),
        ("medians and quartiles", {"lower_quartile": 0.25, "upper_quartile": 0.75}),
        (
            "medians, quartiles and ranges",
            {"min": 0, "lower_quartile": 0.25, "upper_quartile": 0.75, "max": 1},
        ),
    ],
)
def test_medians_recover_the_difference_on_average(route, points):
    first, second = np.random.default_rng(1).normal([[[11]], [[10]]], 2, (2, 4000, 61))
    sheet = pd.DataFrame(
        {
            name + arm: np.quantile(sample, share, axis=1)
            for arm, sample in [("1", first), ("2", second)]
            for name, share in (points | {"median": 0.5}).items()
        }
    ).assign(n1=61, n2=61)
    result = sheet.meta.effects("g")
    assert set(result["computed_from"]) == {route}
    assert result["effect"].mean() == pytest.approx(0.5, abs=0.01)


def test_direction_undoes_a_scale_that_runs_the_other_way():
    flipped = MEANS | SDS | {"mean1": 20 - TREATED.mean(), "mean2": 20 - CONTROL.mean()}
    assert computed("d", flipped | {"direction": -1}) == ("means and SDs", (D, V_D))


def test_design_effect_gives_the_variance_seen_across_cluster_trials():
    random = np.random.default_rng(2)
    people = random.normal(0, 0.2**0.5, (2, 4000, 30, 1)) + random.normal(
        0, 0.8**0.5, (2, 4000, 30, 6)
    )
    means, sds = people.mean(axis=(2, 3)), people.std(axis=(2, 3), ddof=1)
    sheet = pd.DataFrame({"mean1": means[0], "mean2": means[1], "sd1": sds[0], "sd2": sds[1]})
    result = sheet.assign(n1=180, n2=180, icc=0.2, cluster_size=6).meta.effects("MD")
    assert result["variance"].mean() == pytest.approx(result["effect"].var(), rel=0.05)
