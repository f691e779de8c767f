"""Every kind of model, on random small problems, against its likelihood from k×k matrices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import metapandas  # noqa: F401
from tests.models.dependent.brute_force import MODELS, BruteForce, problem

EACH = pytest.mark.parametrize(("seed", "name"), list(enumerate(MODELS)))


@EACH
def test_fit_is_the_highest_maximum(seed, name):
    frame, options, restricted = problem(seed), MODELS[name], seed % 3 > 0
    model = frame.meta.fit("dose", tau2="REML" if restricted else "ML", **options)
    dense = BruteForce.of(frame, options)
    true, loglik = dense.fitted(model), model.summary["loglik"].item()
    assert_allclose(loglik, dense.loglik(true, restricted), atol=1e-8)
    assert loglik > dense.highest(restricted) - 1e-8
    beta, bread, w = dense.gls(true)
    assert_allclose(model.coefficients["estimate"], beta, rtol=1e-7)
    assert_allclose(model.covariance, bread, rtol=1e-7)
    assert_allclose(model.anova["q"][1], dense.q(0 * true))
    assert_allclose(model.residuals["weight"], 100 * w.sum(axis=1) / w.sum(), rtol=1e-6)
    left = np.diag(dense.marginal(true) - dense.x @ bread @ dense.x.T)
    assert_allclose(
        model.residuals["standardized"], (dense.y - dense.x @ beta) / left**0.5, rtol=1e-6
    )
    high = model.components["variance_high"][0]
    fall = loglik - dense.highest(restricted, first=high)
    assert_allclose(2 * fall, stats.chi2.ppf(0.95, 1), atol=1e-5)


@pytest.mark.parametrize("name", ["nested with r", "crossed", "three crossed", "phylogeny"])
def test_standard_error_of_tau2(name):
    frame = problem(20)
    model, dense = frame.meta.fit("dose", **MODELS[name]), BruteForce.of(frame, MODELS[name])
    inverse = np.linalg.inv(dense.information(dense.fitted(model)))
    assert_allclose(model.summary["tau2_se"], np.sqrt(inverse.sum()), rtol=1e-7)


@pytest.mark.parametrize("name", ["nested with r", "unstructured", "ar1 and crossed"])
def test_shrunken_estimates_are_the_best_linear_predictions(name):
    frame, options = problem(21), MODELS[name]
    dense = BruteForce.of(frame, options)
    dense.x = dense.x[:, :1]
    _, bread, w = dense.gls(dense.fitted(frame.meta.fit(**options)))
    v, p = dense.sampling, w - w @ dense.x @ bread @ dense.x.T @ w
    found = frame.meta.studies(**options)
    assert_allclose(found["shrunken"], dense.y - v @ p @ dense.y, atol=1e-7)
    margin = stats.norm.ppf(0.975) * np.sqrt(np.diag(v - v @ p @ v))
    assert_allclose(found["shrunken_high"] - found["shrunken"], margin, rtol=1e-6)
    assert_allclose(found["q"].sum(), dense.q(0 * v))


@pytest.mark.parametrize(
    "options", [MODELS["unstructured"], MODELS["ar1"], {"random": "study/row", "r": "r"}]
)
def test_robust_errors_of_a_working_model(options):
    frame = problem(22, studies=20)
    model, dense = frame.meta.fit("dose", cluster="study", **options), BruteForce.of(frame, options)
    true = dense.fitted(model)
    assert_allclose(model.covariance, dense.cr2(true), rtol=1e-7)
    assert_allclose(model.coefficients["df"], [dense.hotelling(true, row)[1] for row in np.eye(2)])


@pytest.mark.parametrize("name", ["nested with r", "phylogeny", "unstructured", "exchangeable"])
def test_a_batch_is_fitted_as_its_analyses_are_alone(name):
    frames = {"x": problem(23), "y": problem(24, 11), "z": problem(25, 15).query("outcome != 'b'")}
    both = pd.concat(frames, names=["topic"]).sort_values("dose")
    model = both.meta.fit("dose", by="topic", **MODELS[name])
    for topic, frame in frames.items():
        alone = frame.meta.fit("dose", **MODELS[name])
        for part in ["coefficients", "summary"]:
            own = getattr(model, part).set_index("topic").loc[[topic]].reset_index(drop=True)
            assert_frame_equal(own, getattr(alone, part), rtol=1e-6)


@pytest.mark.parametrize("name", ["crossed", "unstructured", "ar1"])
@pytest.mark.parametrize("unit", [1e-60, 1e40])
def test_units_do_not_matter(name, unit):
    frame = problem(26)
    moved = frame.assign(
        effect=(frame["effect"] + 100) * unit, variance=frame["variance"] * unit**2
    )
    plain, found = (one.meta.regress("dose", **MODELS[name])["statistic"] for one in (frame, moved))
    assert_allclose(found[1], plain[1], rtol=1e-7)


def test_each_outcome_may_have_its_own_unit():
    frame = problem(27)
    unit = frame["outcome"].map({"a": 1e-4, "b": 1, "c": 1e4})
    moved = frame.assign(effect=frame["effect"] * unit, variance=frame["variance"] * unit**2)
    plain, found = (one.meta.fit("0 + outcome", **MODELS["unstructured"]) for one in (frame, moved))
    assert_allclose(found.coefficients["statistic"], plain.coefficients["statistic"], rtol=1e-6)
    assert_frame_equal(found.correlations, plain.correlations, rtol=1e-6)


@pytest.mark.parametrize("name", ["three levels", "crossed"])
def test_sampling_variances_far_below_the_true_ones_do_not_trap_a_variance_at_zero(name):
    frame = problem(3).eval("effect = effect + sin(3 * species) + cos(2 * study)")
    small, tiny = (frame.assign(variance=frame["variance"] * share) for share in (1e-8, 1e-14))
    expected, found = (one.meta.regress("dose", **MODELS[name]) for one in (small, tiny))
    assert_frame_equal(found, expected, rtol=1e-5)


@pytest.mark.parametrize("structure", ["unstructured", "exchangeable", "ar1"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_perfect_correlation_is_exact(structure, sign):
    """Balanced, so that REML is the sample covariance less V, cut off at a singular matrix."""
    true = np.array([-3, -1, 0, 1, 3])
    frame = pd.DataFrame({"study": [*range(5)] * 2, "outcome": np.repeat(["a", "b"], 5)})
    frame = frame.assign(effect=[*true, *(sign * true)], variance=1.0)
    model = frame.meta.fit("0 + outcome", random="outcome | study", r=0, structure=structure)
    assert model.correlations["correlation"].tolist() == [sign]
    assert_allclose(model.components["variance"], (2 * true.var(ddof=1) - 1) / 2, rtol=1e-9)


def test_a_variance_of_zero_is_exact_and_has_no_correlation():
    frame = pd.DataFrame({"study": [*range(5)] * 2, "outcome": np.repeat(["a", "b"], 5)})
    frame = frame.assign(effect=[-3, -1, 0, 1, 3, 0.1, 0, -0.2, 0, 0.1], variance=1.0)
    model = frame.meta.fit("0 + outcome", random="outcome | study", r=0)
    assert_allclose(model.components["variance"], [4, 0], rtol=1e-9)
    assert model.components["variance_low"][1] == 0
    assert model.correlations["correlation"].isna().all()
