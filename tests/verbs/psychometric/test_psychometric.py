import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas as mp


def attenuated(rho, reliability_x, reliability_y, range_ratio):
    """Measure x with error, select on it, and measure y with error."""
    r = rho * np.sqrt(reliability_x)
    return np.sqrt(reliability_y) * range_ratio * r / np.sqrt(1 + (range_ratio**2 - 1) * r**2)


def simulated(k, tau, n=400):
    rng = np.random.default_rng(3)
    artifacts = {
        "reliability_x": rng.uniform(0.7, 0.9, k),
        "reliability_y": rng.uniform(0.6, 0.9, k),
        "range_ratio": rng.uniform(0.5, 0.8, k),
    }
    expected = attenuated(rng.normal(0.5, tau, k), **artifacts)
    r = np.tanh(rng.normal(np.arctanh(expected), (n - 3) ** -0.5))
    return pd.DataFrame({"r": r, "n": n, **artifacts})


def work_sample():
    return mp.load("work_sample").meta.roles(reliability_y="criterion_reliability")


def test_the_correction_inverts_the_attenuation_and_its_variance_follows_the_slope():
    artifacts = {"reliability_x": 0.8, "reliability_y": 0.7, "range_ratio": np.array([0.5, 1, 1.4])}
    rho, step = np.array([0.6, -0.3, 0.2]), 1e-6
    observed = pd.DataFrame({"r": attenuated(rho, **artifacts), "n": 50, **artifacts})
    before = observed.meta.effects("r_raw")
    after = before.meta.disattenuate()
    slope = (attenuated(rho + step, **artifacts) - attenuated(rho - step, **artifacts)) / (2 * step)
    assert after["effect"].to_numpy() == pytest.approx(rho)
    assert after["se"].to_numpy() == pytest.approx(before["se"].to_numpy() / slope)


@pytest.mark.parametrize("artifacts", ["individual", "distribution"])
def test_simulated_true_correlations_are_recovered(artifacts):
    """Both methods are first-order approximations, good here to a few percent."""
    varied = simulated(20_000, tau=0.1).meta.psychometric(artifacts=artifacts).iloc[1]
    assert varied["estimate"] == pytest.approx(0.5, rel=0.03)
    assert varied["tau"] == pytest.approx(0.1, rel=0.06)
    constant = simulated(20_000, tau=0).meta.psychometric(artifacts=artifacts).iloc[1]
    assert constant["explained"] == pytest.approx(100, rel=0.05)


def test_a_distribution_uses_the_artifacts_that_are_given():
    studies = work_sample().assign(reliability_y=[0.81, None, 0.49, None, None, None])
    observed, corrected = studies.meta.psychometric(artifacts="distribution").itertuples()
    rho = observed.estimate / 0.8
    assert corrected.estimate == pytest.approx(rho)
    assert corrected.tau2 == pytest.approx((observed.tau2 - rho**2 * 0.1**2) / 0.8**2)
    with pytest.warns(mp.MetaWarning, match="reliability_y is missing"):
        studies.meta.psychometric()


def test_intervals():
    for row in work_sample().meta.psychometric(0.9, level=0.99).itertuples():
        se = np.sqrt(row.observed_variance / 6)
        assert (row.ci_low, row.ci_high) == pytest.approx(
            stats.norm.interval(0.99, row.estimate, se)
        )
        expected = stats.norm.interval(0.9, row.estimate, row.tau)
        assert (row.credibility_low, row.credibility_high) == pytest.approx(expected)


def test_direction_and_clusters():
    plain = work_sample().meta.psychometric()
    changed = work_sample().assign(direction=-1, icc=0.1, cluster_size=11).meta.psychometric()
    assert changed["estimate"].to_numpy() == pytest.approx(-plain["estimate"].to_numpy())
    assert changed["error_variance"].to_numpy() == pytest.approx(
        2 * plain["error_variance"].to_numpy()
    )


@pytest.mark.parametrize(
    ("r", "status"),
    [([0.3], "needs at least 2 studies"), ([0.1] * 3, "the correlations do not vary")],
)
def test_no_scatter_gives_no_interval(r, status):
    row = pd.DataFrame({"r": r, "n": 37}).meta.psychometric().iloc[1]
    assert (row["estimate"], row["status"]) == (pytest.approx(r[0]), status)
    assert row[["ci_low", "explained"]].isna().all()


@pytest.mark.parametrize(
    "fault",
    [{"r": 1}, {"r": "NR"}, {"n": 1}, {"reliability_x": 80}, {"range_ratio": 0}, {"direction": 3}],
)
def test_a_faulty_row_is_left_out(fault):
    good = {"r": 0.3, "n": 50, "reliability_x": 0.8, "range_ratio": 0.9}
    studies = pd.DataFrame([good, good | {"r": 0.1}, good | fault])
    with pytest.warns(mp.MetaWarning, match="1 of 3 rows"):
        result = studies.meta.psychometric()
    pd.testing.assert_frame_equal(result, studies.head(2).meta.psychometric())


def test_a_row_marked_as_excluded_stays_out():
    studies = work_sample().meta.effects("r").assign(excluded=["retracted", *[None] * 5])
    with pytest.warns(mp.MetaWarning, match="marked"):
        assert studies.meta.psychometric()["k"].tolist() == [5, 5]


def test_a_correction_beyond_one_is_kept_with_a_warning():
    studies = pd.DataFrame({"r": [0.8], "n": 50, "reliability_y": 0.25}).meta.effects("r_raw")
    with pytest.warns(mp.MetaWarning, match="beyond 1"):
        assert studies.meta.disattenuate()["effect"].item() == pytest.approx(1.6)


def test_disattenuate_excludes_a_faulty_row_and_chains():
    studies = work_sample().assign(reliability_y=[75, 1, 1, 1, 1, 1]).meta.effects("r_raw")
    with pytest.warns(mp.MetaWarning, match="1 of 6 rows"):
        corrected = studies.meta.disattenuate()
    pd.testing.assert_frame_equal(corrected.meta.pool(), studies[1:].meta.pool())


def test_wrong_calls():
    with pytest.raises(mp.MetaError, match="Missing: n"):
        work_sample().drop(columns="n").meta.psychometric()
    with pytest.raises(mp.MetaError, match="fraction"):
        work_sample().meta.psychometric(80)
    with pytest.raises(mp.MetaError, match="r_raw"):
        work_sample().meta.effects("r").meta.disattenuate()
    with pytest.raises(mp.MetaError, match="at least one of"):
        mp.load("work_sample").meta.effects("r_raw").meta.disattenuate()
    with pytest.raises(mp.MetaError, match="corrected already"):
        work_sample().meta.effects("r_raw").meta.disattenuate().meta.disattenuate()


def test_it_passes_the_checks_of_other_analyses():
    sheet = pd.DataFrame({"study": list("ABC"), "r": [0.9, 0.2, 0.95], "n": 20})
    assert sheet.meta.psychometric()[["ci_high", "credibility_high"]].eq(1).all(axis=None)
    with pytest.warns(mp.MetaWarning, match="several rows"):
        sheet.assign(study="A").meta.psychometric()
    with pytest.warns(mp.MetaWarning, match="marked in the column excluded"):
        marked = sheet.assign(excluded=["retracted", None, None]).meta.psychometric()
    assert marked["k"].eq(2).all()
