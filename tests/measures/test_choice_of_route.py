"""A row that could be read in two ways takes the route that its design calls for."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas as mp

PAIRS = {"n": 30, "paired_r": 0.8}
MEANS = {"mean1": 3.9, "mean2": 3.5}
RANGES = {"min1": 1, "max1": 40, "min2": 1, "max2": 20}


def first(measure, row, **options):
    return pd.DataFrame([row]).meta.effects(measure, errors="raise", **options).iloc[0]


def test_a_cross_over_trial_of_the_cochrane_handbook():
    """Version 5.1, section 16.4.6.4, prints a standard error of 0.583."""
    row = {"mean1": 7, "sd1": 2.38, "mean2": 6.5, "sd2": 2.21, "paired_r": 0.68}
    assert first("MD", row | {"n": 10, "n1": 10, "n2": 10}).se == pytest.approx(0.583, abs=5e-4)


@pytest.mark.parametrize(
    ("measure", "row"),
    [
        ("MD", MEANS | {"sd1": 0.5, "sd2": 0.6}),
        ("ROM", MEANS | {"sd1": 0.5, "sd2": 0.6}),
        ("g", MEANS | {"se1": 0.09, "se2": 0.11}),
        ("g", MEANS | {"sd_pooled": 0.55}),
        ("g", RANGES | {"median1": 5, "median2": 6}),
        ("g", {"reported": 0.5}),
        ("g", {"reported_p": 0.01, "direction": -1}),
        ("d", {"reported_t": 6}),
        ("MD", {"reported": 2, "reported_low": 1, "reported_high": 3}),
    ],
)
def test_group_sizes_beside_pairs_change_nothing(measure, row):
    alone = pd.DataFrame([row | PAIRS]).meta.effects(measure)
    beside = pd.DataFrame([row | PAIRS | {"n1": 30, "n2": 30}]).meta.effects(measure)
    pd.testing.assert_frame_equal(beside.meta.pool(), alone.meta.pool())


def test_every_form_of_matched_data_gives_one_effect():
    sds = first("g", PAIRS | MEANS | {"sd1": 0.5, "sd2": 0.6})
    ses = first("g", PAIRS | MEANS | {"se1": 0.5 / 30**0.5, "se2": 0.6 / 30**0.5})
    printed = first("g", PAIRS | {"reported": sds.effect})
    for other in (ses, printed):
        assert (other.effect, other.variance) == pytest.approx((sds.effect, sds.variance))


def test_a_total_beside_two_groups_is_no_sign_of_pairs():
    row = MEANS | {"sd1": 0.5, "sd2": 0.6, "n1": 30, "n2": 30, "n": 60, "paired_r": 0.8}
    assert first("MD", row).variance == pytest.approx(0.61 / 30)


def test_a_printed_mean_difference_is_read_with_t():
    rng = np.random.default_rng(2)
    one, two = rng.normal(1, 1, 6), rng.normal(0, 1, 7)
    test, difference = stats.ttest_ind(one, two), one.mean() - two.mean()
    low, high = test.confidence_interval()
    for printed in [{"reported_low": low, "reported_high": high}, {"reported_p": test.pvalue}]:
        row = first("MD", {"reported": difference, "n1": 6, "n2": 7} | printed)
        assert row.se == pytest.approx(difference / test.statistic)
        assert (row.ci_low, row.ci_high, row.effect_df) == pytest.approx((low, high, 11))


def test_printed_means_and_sds_come_before_estimates():
    row = RANGES | {"n1": 30, "n2": 30, "median1": 5, "median2": 6}
    estimated, printed = first("MD", row), first("MD", row | MEANS)
    assert (printed.effect, printed.variance) == pytest.approx((0.4, estimated.variance))
    assert printed.computed_from == "means and ranges"
    assert first("MD", row | {"sd1": 3, "sd2": 3}).variance == pytest.approx(0.6)


def test_the_sd_of_five_numbers_under_the_metafor_preset():
    """Shi et al. (2020), as in metafor 5.1."""
    arm = {"n": 400, "min": 2, "lower_quartile": 20, "median": 25, "upper_quartile": 31, "max": 90}
    row = {role + group: value for role, value in arm.items() for group in "12"}
    assert first("MD", row, preset="metafor").se == pytest.approx(0.7122845020785147)


def test_the_se_of_a_mean_is_kept_and_adjusted_once():
    sheet = pd.DataFrame({"mean": [3, 4], "sd": [1, None], "se": [None, 0.3], "n": 25})
    once = sheet.assign(icc=0.1, cluster_size=11).meta.effects("mean")
    np.testing.assert_allclose(once["variance"], [2 * 0.04, 2 * 0.09])
    pd.testing.assert_frame_equal(once.meta.effects(), once)


def test_a_row_per_arm_is_sent_to_pairs():
    arms = pd.DataFrame({"study": ["A", "A"], "events": [3, 5], "n": 20})
    with pytest.raises(mp.MetaError, match=r"row per arm needs df.meta.pairs"):
        arms.meta.effects("OR")


def test_a_direction_that_only_describes_the_sign():
    sheet = pd.DataFrame({"r": [-0.3, 0.2, -0.4], "n": 50, "direction": [-1, 1, -1]})
    with pytest.warns(mp.MetaWarning, match=r"roles\(direction=None\)"):
        sheet.meta.effects("r")
    assert sheet.assign(direction=[-1, 1, 1]).meta.effects("r")["effect"].iloc[-1] < 0


def test_many_rows_give_what_few_do():
    """Rows are computed a block at a time."""
    few = pd.DataFrame({"events1": [3, 0, "?", 9], "n1": 20, "events2": [6, 4, 2, 1], "n2": 20})
    with pytest.warns(mp.MetaWarning, match="events1 holds text"):
        small, large = (pd.concat([few] * times).meta.effects("OR") for times in (1, 5000))
    pd.testing.assert_frame_equal(large, pd.concat([small] * 5000))
