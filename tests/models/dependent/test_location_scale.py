"""The location-scale model against its dense likelihood, and where a τ² runs to 0."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize

import metapandas as mp
from tests.models.dependent.brute_force import BruteForce


def studies(seed=0, k=40):
    rng = np.random.default_rng(seed)
    dose, variance = rng.normal(size=k), rng.uniform(0.01, 0.1, k)
    effect = rng.normal(0.2 * dose, np.sqrt(variance + np.exp(-2 + 0.7 * dose)))
    kind = np.array(["a", "b"])[np.arange(k) % 2]
    return pd.DataFrame({"dose": dose, "kind": kind, "effect": effect, "variance": variance})


@pytest.mark.parametrize("method", ["REML", "ML"])
@pytest.mark.parametrize("scale", ["dose", "0 + dose"])
def test_against_the_dense_likelihood(method, scale):
    frame = studies().assign(row=range(40), outcome="a")
    dense = BruteForce.of(frame, {"random": "row"})
    z = dense.x[:, scale.startswith("0") :]

    def deviance(gamma):
        return -dense.loglik(np.diag(np.exp(z @ gamma)), method == "REML")

    best = optimize.minimize(deviance, np.zeros(z.shape[1]))
    model = frame.meta.fit("dose", scale=scale, tau2=method)
    gamma, steps = model.scale["estimate"].to_numpy(), 1e-3 * np.eye(z.shape[1])
    assert_allclose(gamma, best.x, atol=1e-4)
    assert_allclose(model.summary["loglik"], -best.fun, atol=1e-8)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [
        [sum(s * t * deviance(gamma + s * a + t * b) for s, t in signs) / 4e-6 for a in steps]
        for b in steps
    ]
    assert_allclose(model.scale["se"] ** 2, np.diag(np.linalg.inv(hessian)), rtol=1e-5)
    assert_allclose(model.covariance, dense.gls(np.diag(np.exp(z @ gamma)))[1], rtol=1e-7)


def test_a_constant_scale_is_the_ordinary_model():
    ordinary, found = studies().meta.fit("dose"), studies().meta.fit("dose", scale="1")
    assert_frame_equal(found.coefficients, ordinary.coefficients, rtol=1e-6)
    assert_allclose(np.exp(found.scale["estimate"]), ordinary.summary["tau2"], rtol=1e-6)


def test_units_move_only_the_intercept():
    frame = studies()
    moved = frame.assign(
        effect=frame["effect"] * 1e20, variance=frame["variance"] * 1e40, dose=frame["dose"] * 1e3
    )
    plain, found = (one.meta.fit("dose", scale="dose").scale for one in (frame, moved))
    assert_allclose(found["estimate"] * [1, 1e3], plain["estimate"] + [np.log(1e40), 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("level", "scale", "lost"),
    [("b", "kind", [False, True]), ("a", "kind", [True, True]), ("a", "0 + kind", [True, False])],
)
def test_a_coefficient_that_runs_to_infinity_is_missing(level, scale, lost):
    frame = studies()
    frame["effect"] = frame["effect"].where(frame["kind"] != level, frame["effect"] / 100)
    model = frame.meta.fit("0 + kind", scale=scale)
    assert model.scale["estimate"].isna().tolist() == lost
    assert model.scale["status"].str.contains("infinite").tolist() == lost
    apart = frame.meta.subgroups("kind", model="random")[:2]
    assert_allclose(model.coefficients[["estimate", "se"]], apart[["effect", "se"]], rtol=1e-6)
    predicted = model.predict({"kind": ["a", "b"]})
    ratio = (predicted["pi_high"] - predicted["effect"]) ** 2 / (apart["tau2"] + apart["variance"])
    assert_allclose(ratio[0], ratio[1], rtol=1e-6)


def test_a_batch_is_fitted_as_its_analyses_are_alone():
    frames = [studies(1), studies(2, 37), studies(3, 12)]
    found = pd.concat(frames, keys=range(3), names=["topic"]).meta.fit(
        "dose", scale="dose", by="topic"
    )
    expected = pd.concat(
        [one.meta.fit("dose", scale="dose").scale for one in frames], ignore_index=True
    )
    assert_frame_equal(found.scale.drop(columns="topic"), expected, rtol=1e-5)


def test_a_scale_that_the_mean_absorbs_has_a_status():
    frame = studies().assign(kind=["lone"] + ["rest"] * 39)
    model = frame.meta.fit("kind", scale="kind")
    assert model.coefficients["se"].isna().all()
    assert model.scale["status"].str.contains("too little variation").all()


def test_scale_cannot_go_with_dependence():
    with pytest.raises(mp.MetaError, match="scale"):
        studies().meta.fit(scale="dose", cluster="kind")
