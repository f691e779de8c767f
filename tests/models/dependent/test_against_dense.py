"""Every part of the model against the same formulas with k×k matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import metapandas as mp
from tests.models.dependent.simulated import dense_model, review

FORMULA = "dose + design"


def typical_variance(dense):
    _, bread, w = replace(dense, r=0).gls(np.zeros(len(dense.levels)))
    return np.subtract(*dense.x.shape) / np.trace(w - w @ dense.x @ bread @ dense.x.T @ w)


@pytest.mark.parametrize("method", ["REML", "ML"])
@pytest.mark.parametrize("random", ["lab", "lab/study", "lab/outcome", "lab/study/outcome"])
def test_nested_model(effects, random, method):
    model = effects.meta.fit(FORMULA, random=random, tau2=method)
    dense, restricted = dense_model(effects, random.split("/")), method == "REML"
    components, summary = model.components["variance"].to_numpy(), model.summary.iloc[0]
    height, best = dense.maxima(restricted, starts=1)[0]
    assert dense.loglik(components, restricted) >= height - 1e-10
    assert_allclose(components, best, atol=1e-5)
    assert model.components["level"].tolist() == random.split("/")

    beta, bread, w = dense.gls(components)
    assert_allclose(model.coefficients["estimate"], beta, rtol=1e-10)
    assert_allclose(model.covariance, bread, atol=1e-14)
    plain, none = dense_model(effects, random.split("/"), moderated=False), 0 * components
    wald = beta[1:] @ np.linalg.solve(bread[1:, 1:], beta[1:])
    assert_allclose(model.anova["q"], [wald, dense.q(none), plain.q(none)], rtol=1e-10)

    total = components.sum()
    assert_allclose(model.components["i2"], 100 * components / (total + typical_variance(dense)))
    assert_allclose(summary["tau2"], total)
    assert_allclose(summary["loglik"], dense.loglik(components, restricted))
    inverse = np.linalg.inv(dense.information(components, restricted))
    assert_allclose(summary["tau2_se"], np.sqrt(inverse.sum()))
    unmoderated = plain.maxima(restricted, starts=1)[0][1].sum()
    assert_allclose(summary["r2"], max(100 * (1 - total / unmoderated), 0), atol=1e-2)

    spread = np.sqrt(np.diag(dense.marginal(components) - dense.x @ bread @ dense.x.T))
    assert_allclose(model.residuals["standardized"], (dense.y - dense.x @ beta) / spread)
    assert_allclose(model.residuals["weight"], 100 * w.sum(axis=1) / w.sum())


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ({}, ["outcome"]),
        ({"tau2": "DL"}, ["outcome"]),
        ({"tau2": 0.3}, ["outcome"]),
        ({"model": "fixed"}, ["outcome"]),
        ({"model": "fixed", "r": 0.5}, ["outcome"]),
        ({"r": 0.7}, ["lab", "outcome"]),
        ({"r": -0.05, "random": "lab"}, ["lab"]),
        ({"r": 0.4, "random": "outcome"}, ["outcome"]),
        ({"r": 0.99, "random": "lab/study/outcome"}, ["lab", "study", "outcome"]),
    ],
)
def test_robust_model(options, levels):
    effects = review(k=90, labs=30)
    model = effects.meta.fit(FORMULA, cluster="lab", **options)
    dense = dense_model(effects, levels, options.get("r", 0))
    components, unit = model.components["variance"].to_numpy(), np.eye(4)
    assert_allclose(model.coefficients["estimate"], dense.gls(components)[0], rtol=1e-9)
    assert_allclose(model.covariance, dense.cr2(components), rtol=1e-8)
    assert_allclose(model.anova["q"][1], dense.q(0 * components))
    table = model.coefficients
    single = [dense.hotelling(components, row) for row in unit]
    assert_allclose(np.c_[table["statistic"] ** 2, table["df"]], single, rtol=1e-8)
    for test, rows in [
        (model.anova.iloc[0], [1, 2, 3]),
        (model.terms.set_index("term").loc["design"], [2, 3]),
        (model.test(["Intercept", "dose"]).iloc[0], [0, 1]),
    ]:
        f, df2 = dense.hotelling(components, unit[rows])
        expected = [f, df2, stats.f.sf(f, len(rows), df2)]
        assert_allclose(test[["f", "df2", "p_value"]].astype(float), expected, rtol=1e-8)


def test_each_prediction_has_its_own_df(effects):
    with pytest.warns(mp.MetaWarning, match="under 4 degrees"):
        model = effects[:40].meta.fit(FORMULA, cluster="lab", r=0.5)
    dense = dense_model(effects[:40], ["lab", "outcome"], 0.5)
    components = model.components["variance"].to_numpy()
    predicted = model.predict({"dose": [2, -1], "design": ["c", "a"]})
    for row, (_, found) in zip([[1, 2, 0, 1], [1, -1, 0, 0]], predicted.iterrows(), strict=True):
        effect, variance = row @ dense.gls(components)[0], row @ dense.cr2(components) @ row
        t = stats.t.ppf(0.975, dense.hotelling(components, row)[1])
        assert_allclose(found["ci_high"], effect + t * np.sqrt(variance))
        assert_allclose(found["pi_low"], effect - t * np.sqrt(variance + components.sum()))


@pytest.mark.parametrize("elsewhere", [0, 1e-3])
def test_moderator_that_varies_in_one_cluster(effects, elsewhere):
    """A leverage of 1 needs the Moore-Penrose inverse, and one near 1 must not cancel."""
    effects["dose"] *= np.where(effects["lab"] == 3, 1, elsewhere)
    with pytest.warns(mp.MetaWarning, match="Few clusters" if elsewhere else "biased low for dose"):
        model = effects.meta.fit(FORMULA, cluster="lab", r=0.5)
    dense = dense_model(effects, ["lab", "outcome"], 0.5)
    components = model.components["variance"].to_numpy()
    assert_allclose(model.coefficients["se"] ** 2, np.diag(dense.cr2(components)), rtol=1e-7)
    df = [dense.hotelling(components, row)[1] for row in np.eye(4)]
    assert_allclose(model.coefficients["df"], df, rtol=1e-7)


def test_large_clusters_with_unequal_variances():
    effects = review(k=400, labs=6)
    effects["variance"] *= np.geomspace(0.01, 100, 400)
    with pytest.warns(mp.MetaWarning, match="under 4 degrees"):
        model = effects.meta.fit(FORMULA, random="lab/study", cluster="lab", r=0.3)
    dense = dense_model(effects, ["lab", "study"], 0.3)
    assert_allclose(model.covariance, dense.cr2(model.components["variance"]), rtol=1e-6)
