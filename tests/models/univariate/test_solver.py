"""REML and ML return the global maximum, and no estimator depends on the units of the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from metapandas._models.univariate.tau2 import ESTIMATORS


def heavy_tailed(analyses, k, seed):
    """Effects with outliers, and variances over four orders of magnitude; a row per analysis."""
    rng = np.random.default_rng(seed)
    variance = 10 ** rng.uniform(-4, 0, (analyses, k))
    tau = rng.choice([0, 0.03, 0.3], (analyses, 1))
    return np.sqrt(variance + tau**2) * rng.standard_t(2, (analyses, k)), variance


def as_frame(effect, variance):
    analysis = np.indices(effect.shape)[0].ravel()
    return pd.DataFrame({"set": analysis, "effect": effect.ravel(), "variance": variance.ravel()})


def log_likelihood(effect, variance, tau2, estimator):
    """Straight from its definition. Studies run along the last axis."""
    weight = 1 / (variance + np.asarray(tau2)[..., None])
    mean = (weight * effect).sum(-1, keepdims=True) / weight.sum(-1, keepdims=True)
    full = (np.log(weight) - weight * (effect - mean) ** 2).sum(-1) / 2
    return full - np.log(weight.sum(-1)) / 2 if estimator == "REML" else full


def dense_grid(effect, variance, estimator):
    """The grid, and the likelihood of each analysis (columns) at each of its points (rows)."""
    grid = np.append(0, np.geomspace(1e-8, 1e6, 1500))
    return grid, np.array([log_likelihood(effect, variance, t, estimator) for t in grid])


@pytest.mark.parametrize("estimator", ["REML", "ML"])
@pytest.mark.parametrize("k", [3, 5, 12])
def test_no_point_of_a_dense_grid_is_higher(estimator, k):
    effect, variance = heavy_tailed(600, k, seed=k)
    pooled = as_frame(effect, variance).meta.pool(by="set", model="random", tau2=estimator)
    ours = log_likelihood(effect, variance, pooled["tau2"].to_numpy(), estimator)
    _, heights = dense_grid(effect, variance, estimator)
    assert (pooled["status"] == "ok").all()
    assert (ours >= heights.max(axis=0) - 1e-10).all()
    rising = np.diff(heights, axis=0, prepend=-np.inf) > 0
    maxima = (rising[:-1] & ~rising[1:]).sum(axis=0)
    assert (maxima > 1).sum() >= 5, "the data must include likelihoods with two maxima"


HARD = {
    "scoring cycles": (
        [0.55, 0.38, 0.36, 0.68, 0.23, 0.52, 0.53, 0.04],
        [0.36, 0.9, 0.4, 0.6, 0.33, 0.11, 0.4, 0.07],
    ),
    "two inner maxima": ([0.07, 0.22, 0.22, -4.35, 0.2], [0.04, 0.11, 0.02, 1.13, 0.08]),
    "REML has a lower maximum at 0": (
        [0.25, -0.3, 0.02, 0.28, 0.95],
        [0.06, 0.48, 1.17, 0.03, 0.22],
    ),
    "ML has a lower maximum at 0": (
        [0.59, -0.58, 0.12, 1.16, -0.18],
        [0.2, 0.87, 0.93, 0.85, 0.02],
    ),
    "variances 1e14 apart": ([0.3, 0.42, 0.11, 0.55, -40], [1e-5, 0.1, 0.15, 0.2, 100]),
}


@pytest.mark.parametrize("estimator", ["REML", "ML"])
@pytest.mark.parametrize("case", HARD)
def test_hard_cases_reach_the_refined_maximum_of_the_grid(case, estimator):
    effect, se = map(np.array, HARD[case])
    grid, heights = dense_grid(effect, se**2, estimator)
    best = heights.argmax()
    refined = optimize.minimize_scalar(
        lambda tau2: -log_likelihood(effect, se**2, tau2, estimator),
        bounds=(grid[max(best - 1, 0)], grid[best + 1]),
        options={"xatol": 1e-14},
    )
    ours = pd.DataFrame({"effect": effect, "se": se}).meta.heterogeneity(tau2=estimator)
    assert ours["tau2"][0] == pytest.approx(refined.x if best else 0, rel=1e-5)


@pytest.mark.parametrize("estimator", ["REML", "ML"])
def test_profile_likelihood_interval_is_the_hull_of_the_accepted_values(estimator):
    effect, variance = heavy_tailed(400, 5, seed=1)
    ours = as_frame(effect, variance).meta.heterogeneity(
        by="set", tau2=estimator, tau2_interval="profile-likelihood"
    )
    grid, heights = dense_grid(effect, variance, estimator)
    top = log_likelihood(effect, variance, ours["tau2"].to_numpy(), estimator)
    accepted = heights >= top - stats.chi2.ppf(0.95, 1) / 2
    first, last = accepted.argmax(axis=0), len(grid) - 1 - accepted[::-1].argmax(axis=0)
    assert (accepted.sum(axis=0) <= last - first).any(), "some accepted set must have a gap"
    assert ours["tau2_low"].between(grid[np.maximum(first - 1, 0)], grid[first]).all()
    assert ours["tau2_high"].between(grid[last], np.append(grid, np.inf)[last + 1]).all()


def test_paule_mandel_and_the_q_profile_solve_their_equations():
    effect, variance = heavy_tailed(300, 6, seed=2)
    ours = as_frame(effect, variance).meta.heterogeneity(by="set", tau2="PM")
    low, high = stats.chi2.ppf([0.975, 0.025], 5)
    for column, target in {"tau2": 5, "tau2_low": low, "tau2_high": high}.items():
        tau2 = ours[column].to_numpy()
        weight = 1 / (variance + tau2[:, None])
        mean = np.average(effect, weights=weight, axis=1, keepdims=True)
        q = (weight * (effect - mean) ** 2).sum(axis=1)
        np.testing.assert_allclose(q[tau2 > 0], target, rtol=1e-10)
        assert (q[tau2 == 0] <= target).all()


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("interval", ["q-profile", "profile-likelihood", "test-based"])
def test_units_only_rescale_the_answer(estimator, unit, interval):
    effect, variance = heavy_tailed(200, 6, seed=3)
    options = {"by": "set", "tau2": estimator, "tau2_interval": interval}
    plain = as_frame(effect, variance).meta.heterogeneity(**options)
    scaled = as_frame(effect * unit, variance * unit**2).meta.heterogeneity(**options)
    for column in ["tau2", "tau2_se", "tau2_low", "tau2_high"]:
        np.testing.assert_allclose(scaled[column] / unit**2, plain[column], rtol=1e-8)


@pytest.mark.parametrize("estimator", ["REML", "DL", "PM", "HE"])
def test_equal_variances_give_the_closed_form_for_very_many_studies(estimator):
    """A k×k matrix of this size would take 320 GB."""
    effect = np.random.default_rng(4).normal(size=200_000)
    pooled = pd.DataFrame({"effect": effect, "variance": 0.25}).meta.pool(tau2=estimator)
    assert pooled["tau2"][1] == pytest.approx(effect.var(ddof=1) - 0.25, rel=1e-9)
