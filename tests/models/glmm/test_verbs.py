"""`method="GLMM"` as users call it."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import metapandas as mp
from tests.models.glmm import brute_force
from tests.tables import in_roles

SPARSE = pd.DataFrame(
    {
        "events1": [0, 1, 3, 0, 2, 9, 0],
        "n1": [40, 55, 120, 33, 80, 150, 60],
        "events2": [4, 0, 7, 1, 11, 3, 0],
        "n2": [42, 50, 118, 35, 76, 140, 61],
        "dose": [1, 4, 2, 1, 1, 5, 3],
    }
)
ONE_ARM = pd.DataFrame({"events": SPARSE["events2"], "n": SPARSE["n2"], "time": SPARSE["n2"]})
RATES = SPARSE.rename(columns={"n1": "time1", "n2": "time2"})
NUMBERS = ["effect", "se", "tau2", "q"]


def pool(frame, measure, **options):
    return frame.meta.effects(measure, errors="warn").meta.pool(method="GLMM", **options)


pytestmark = pytest.mark.filterwarnings("ignore:Left out:metapandas.MetaWarning")


@pytest.mark.parametrize(
    ("frame", "measure", "likelihood"),
    [
        (ONE_ARM.iloc[:, :2], "proportion", brute_force.binomial),
        (ONE_ARM.iloc[:, ::2], "rate", brute_force.poisson),
        (RATES.iloc[:6, :4], "IRR", brute_force.rate_ratio),
        (SPARSE.iloc[:6, :4], "OR", brute_force.hypergeometric),
        (SPARSE.iloc[:6, :4], "OR", None),
    ],
)
def test_both_rows_are_maxima_with_their_observed_information(frame, measure, likelihood):
    def log_likelihood(point):
        mean, tau = np.append(point, 0)[:2]
        if likelihood is None:
            return sum(brute_force.fixed_study_marginal(s, mean, tau) for s in frame.to_numpy())
        return sum(brute_force.marginal(likelihood, s, mean, tau) for s in frame.to_numpy())

    table = pool(frame, measure, **({} if likelihood else {"glmm": "fixed-study"}))
    assert table["method"].tolist() == ["GLMM"] * 2
    for row, point in zip(table.itertuples(), ([], [table["tau"][1]]), strict=True):
        _, gradient, hessian = brute_force.derivatives(
            log_likelihood, np.array([row.effect, *point])
        )
        assert gradient == pytest.approx(0, abs=1e-5)
        assert row.variance == pytest.approx(np.linalg.inv(-hessian)[0, 0], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [-0.7538105224, 0.1800721556, 0.3116348876, 176.8738393]),
        ({"glmm": "fixed-study"}, [-0.7450033936, 0.1755622289, 0.2948860464, 176.9544482]),
    ],
)
def test_bcg(options, expected):
    """Converged likelihoods, confirmed with R's BiasedUrn and with lme4 at 25 nodes."""
    assert pool(in_roles("bcg"), "OR", **options).loc[1, NUMBERS].tolist() == pytest.approx(
        expected
    )


def test_regression_on_bcg():
    fit = in_roles("bcg").meta.effects("OR").meta.fit("latitude", method="GLMM")
    assert fit.coefficients["estimate"].tolist() == pytest.approx([0.3792641616, -0.03301343878])
    assert fit.coefficients["se"].tolist() == pytest.approx([0.1286362376, 0.003447760228])
    assert fit.summary["tau2"][0] == pytest.approx(0.003118576415, rel=1e-5)


def test_q_and_the_log_likelihood_of_the_fixed_model():
    events, n = ONE_ARM["events"], ONE_ARM["n"]
    common, own = (
        stats.binom.logpmf(events, n, p).sum() for p in (events.sum() / n.sum(), events / n)
    )
    studies = ONE_ARM.meta.effects("proportion")
    assert studies.meta.pool(method="GLMM")["q"].tolist() == pytest.approx([2 * (own - common)] * 2)
    assert studies.meta.fit(method="GLMM", model="fixed").summary["loglik"][0] == pytest.approx(
        common
    )


def test_a_table_without_events_is_not_counted():
    kept = SPARSE.meta.effects("OR", double_zero="keep").meta.pool(method="GLMM")
    assert kept["k"].tolist() == [6, 6]
    assert_frame_equal(kept, pool(SPARSE[:6], "OR"))


def test_the_correction_plays_no_part():
    other = ONE_ARM.meta.effects("proportion", correction=2, correct="all").meta.pool(method="GLMM")
    assert_frame_equal(other, pool(ONE_ARM, "proportion"))


def test_reversed_rows_and_cluster_trials():
    plain = pool(SPARSE, "OR")
    assert pool(SPARSE.assign(direction=-1), "OR")["effect"].tolist() == pytest.approx(
        (-plain["effect"]).tolist()
    )
    clustered = pool(SPARSE.assign(icc=0.1, cluster_size=11), "OR")
    assert clustered["variance"][0] == pytest.approx(2 * plain["variance"][0])


def test_a_batch_mixes_measures_and_outlives_its_failures():
    parts = {
        "infinite": ONE_ARM.assign(events=0).meta.effects("proportion"),
        "odds": SPARSE[:6].meta.effects("OR"),
        "rate": ONE_ARM.meta.effects("rate"),
        "risk": SPARSE[:6].meta.effects("RR"),
        "split": ONE_ARM.assign(events=ONE_ARM["n"] * [0, 1, 0, 0, 1, 0, 0]).meta.effects(
            "proportion"
        ),
    }
    frame = pd.concat([part.assign(key=key) for key, part in parts.items()], ignore_index=True)
    table = frame.meta.pool(by="key", method="GLMM", model="random").set_index("key")
    for key in ("odds", "rate"):
        alone = parts[key].meta.pool(method="GLMM").loc[1, NUMBERS]
        assert table.loc[key, NUMBERS].tolist() == pytest.approx(alone.tolist())
    failed = table.drop(["odds", "rate"])
    assert failed["estimate"].isna().all()
    for status, words in zip(
        failed["status"], ["log is inf", "counts", "tau2 is inf"], strict=True
    ):
        assert words in status


def test_a_moderator_that_singles_out_empty_studies():
    studies = ONE_ARM.assign(empty=ONE_ARM["events"] == 0, key=1).meta.effects("proportion")
    table = studies.meta.regress("empty", method="GLMM", by="key")
    assert table["estimate"].isna().all()
    assert table["status"].str.contains("coefficient is infinite").all()


def test_subgroups_that_share_tau2_are_the_regression():
    studies = in_roles("bcg").meta.effects("OR")
    levels = studies.meta.subgroups("allocation", pooled_tau2=True, method="GLMM", model="random")
    expected = studies.meta.regress("0 + allocation", method="GLMM")
    np.testing.assert_allclose(
        levels[["effect", "se"]][:3], expected[["estimate", "se"]], rtol=1e-6
    )


def test_shrunken_estimates_are_posterior_means():
    studies = ONE_ARM.meta.effects("proportion")
    mean, tau = studies.meta.pool(method="GLMM").loc[1, ["effect", "tau"]]
    eta = mean + tau * brute_force.Z
    posteriors = [
        brute_force.binomial(s, eta) * brute_force.NORMAL for s in ONE_ARM.to_numpy()[:, :2]
    ]
    expected = stats.logistic.cdf([np.average(eta, weights=weights) for weights in posteriors])
    table = studies.meta.studies(method="GLMM")
    assert table["shrunken"].tolist() == pytest.approx(expected.tolist())
    assert table["weight_random"].isna().all()


@pytest.mark.parametrize(
    ("studies", "message"),
    [
        (lambda: SPARSE.meta.effects("RR"), "measure here is RR"),
        (lambda: SPARSE.meta.effects("OR")[["effect", "variance", "measure"]], "raw counts"),
        (lambda: SPARSE.assign(events1=0.5).meta.effects("OR"), "fractional"),
        (lambda: in_roles("bcg").meta.effects("OR").meta.trim_and_fill(), "imputed have no counts"),
    ],
)
def test_frames_without_usable_counts_are_refused(studies, message):
    with pytest.raises(mp.MetaError, match=message):
        studies().meta.pool(method="GLMM")


@pytest.mark.parametrize("verb", ["bias_tests", "bias_adjusted", "trim_and_fill", "fail_safe"])
def test_methods_for_normal_effects_refuse_it(verb):
    with pytest.raises(mp.MetaError, match="cannot honour"):
        getattr(in_roles("bcg").meta.effects("OR").meta, verb)(method="GLMM")


def test_the_limits_of_tau2_are_those_of_the_profile_likelihood():
    def profile(tau2):
        def loss(mean):
            tables = SPARSE.to_numpy()[:6, :4]
            return -sum(
                brute_force.marginal(brute_force.hypergeometric, t, mean, tau2**0.5) for t in tables
            )

        return optimize.minimize_scalar(loss).fun

    row = SPARSE.meta.effects("OR").meta.fit(method="GLMM").components.iloc[0]
    falls = [
        profile(row[limit]) - profile(row["variance"])
        for limit in ("variance_low", "variance_high")
    ]
    assert falls == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-5)


def test_zeros_without_a_correction_are_still_used():
    with pytest.warns(mp.MetaWarning, match="not corrected"):
        studies = ONE_ARM.meta.effects("proportion", correct="none")
    assert_frame_equal(studies.meta.pool(method="GLMM"), pool(ONE_ARM, "proportion"))


def test_a_sensitivity_is_a_proportion():
    tables = pd.DataFrame({"tp": ONE_ARM["events"], "fn": ONE_ARM["n"] - ONE_ARM["events"]})
    found = pool(tables.assign(fp=3, tn=20), "sensitivity")
    assert_frame_equal(found[NUMBERS], pool(ONE_ARM, "proportion")[NUMBERS])


def test_counts_that_look_corrected_draw_a_warning():
    with pytest.warns(mp.MetaWarning, match="not whole numbers"):
        pool(ONE_ARM.assign(events=ONE_ARM["events"] + 0.5), "proportion")
