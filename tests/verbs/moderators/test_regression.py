import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import metapandas as mp

PARTS = ["coefficients", "anova", "summary", "terms", "components", "residuals"]


def normal_equations(x, studies, tau2):
    weight = 1 / (studies["variance"].to_numpy() + tau2)
    covariance = np.linalg.inv(x.T @ (weight[:, None] * x))
    return covariance @ x.T @ (weight * studies["effect"].to_numpy()), covariance


def dense_log_likelihood(x, effect, variance, tau2, restricted):
    weight = 1 / (variance + tau2[:, None])
    information = np.einsum("tk,ki,kj->tij", weight, x, x)
    beta = np.linalg.solve(information, ((weight * effect) @ x)[..., None])[..., 0]
    deviance = (weight * (effect - beta @ x.T) ** 2 - np.log(weight)).sum(axis=1)
    return -(deviance + restricted * np.linalg.slogdet(information)[1]) / 2


def test_coefficients_covariance_tests_and_predictions(studies):
    model = studies.meta.fit("dose * year", tau2=0.1)
    x = np.column_stack([np.ones(60), studies.dose, studies.year, studies.dose * studies.year])
    beta, covariance = normal_equations(x, studies, 0.1)
    assert_allclose(model.coefficients["estimate"], beta, rtol=1e-7)
    assert_allclose(model.covariance, covariance, rtol=1e-7)
    chosen = [1, 3]
    q = beta[chosen] @ np.linalg.solve(covariance[np.ix_(chosen, chosen)], beta[chosen])
    assert_allclose(model.test(["dose", "dose:year"])["q"], q, rtol=1e-7)
    predicted = model.predict(studies)
    assert_allclose(predicted["effect"], x @ beta, rtol=1e-7)
    assert_allclose(predicted["variance"], np.diag(x @ covariance @ x.T), rtol=1e-7)


@pytest.mark.parametrize("estimator", ["REML", "ML"])
def test_the_maximum_is_global_on_heavy_tailed_data(estimator):
    rng = np.random.default_rng(8)
    shape = (300, 7)
    variance, dose = np.exp(rng.normal(-3, 2.5, shape)), rng.normal(size=shape)
    effect = rng.standard_t(1.5, shape) * np.sqrt(variance)
    columns = {"effect": effect, "variance": variance, "dose": dose, "set": np.indices(shape)[0]}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    found = frame.meta.fit("dose", by="set", tau2=estimator).summary["tau2"]
    grid = np.append(0, np.geomspace(1e-7, 1e5, 600))
    for y, v, x, tau2 in zip(effect, variance, dose, found, strict=True):
        design = np.column_stack([np.ones(7), x])
        heights = dense_log_likelihood(design, y, v, np.append(grid, tau2), estimator == "REML")
        assert heights[-1] >= heights.max() - 1e-9


@pytest.mark.parametrize("test", ["z", "knha", "t"])
def test_the_intercept_alone_is_the_pooled_mean(studies, test):
    columns = ["effect", "se", "ci_low", "pi_low", "pi_high"]
    pooled = studies.meta.pool(model="random", test=test)
    assert_allclose(studies.meta.fit(test=test).predict({})[columns], pooled[columns], rtol=1e-8)


def test_uncentred_powers_fit_as_well_as_centred_ones(studies):
    raw = studies.meta.fit("year + I(year**2) + I(year**3)")
    centred = studies.meta.fit("poly(year, 3)")
    assert_allclose(raw.anova["q"], centred.anova["q"], rtol=1e-6)
    columns = ["effect", "se"]
    assert_allclose(raw.predict(studies)[columns], centred.predict(studies)[columns], rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_of_a_moderator_only_rescale_its_coefficient(studies, unit):
    rescaled = studies.assign(dose=studies["dose"] * unit).meta.regress("dose")
    assert_allclose(rescaled["estimate"] * [1, unit], studies.meta.regress("dose")["estimate"])


@pytest.mark.parametrize(
    "formula", ["dose * design", "center(dose)", "bs(dose, df=4)", "I(dose - dose.mean())"]
)
def test_by_equals_a_loop(studies, formula):
    studies = studies.query("site != 'west' or design != 'cohort'")
    together = studies.meta.fit(formula, by="site", permutations=20, seed=1)
    apart = [part.meta.fit(formula, permutations=20, seed=1) for _, part in studies.groupby("site")]
    for part in PARTS:
        expected = pd.concat([getattr(model, part) for model in apart], ignore_index=True)
        assert_frame_equal(getattr(together, part).drop(columns="site"), expected, rtol=1e-7)
    for (_, part), model in zip(studies.groupby("site"), apart, strict=True):
        assert_frame_equal(together.predict(part).drop(columns="site"), model.predict(part))


def test_a_group_that_cannot_be_fitted_stops_no_other(studies):
    studies.loc[0, "site"] = "lone"
    studies.loc[studies["site"].eq("north").idxmax(), "dose"] = 0
    table = studies.meta.regress("np.log(dose)", by="site")
    assert table["status"][::2].tolist() == [
        "more coefficients than studies",
        "a transformed moderator is not finite",
        "ok",
        "ok",
    ]
    assert table["estimate"].isna().tolist() == [True] * 4 + [False] * 4


def test_a_collinear_moderator_is_named_and_dropped(studies):
    studies["grams"] = studies["dose"] / 1000 + 7
    with pytest.warns(mp.MetaWarning, match="Dropped grams"):
        model = studies.meta.fit("dose + grams + year")
    assert_frame_equal(model.coefficients, studies.meta.regress("dose + year"))
    predicted = model.predict({"dose": 2, "grams": [7.002, 8], "year": 2000})
    assert predicted["status"].tolist() == ["ok", "the prediction needs a dropped coefficient"]
    assert predicted["effect"].isna().tolist() == [False, True]


@pytest.mark.parametrize("value", [0.1, "same"])
def test_a_constant_moderator_is_named_and_dropped(studies, value):
    with pytest.warns(mp.MetaWarning, match="Dropped flat"):
        table = studies.assign(flat=value).meta.regress("flat + dose")
    assert table["term"].tolist() == ["Intercept", "dose"]


def test_a_missing_moderator_leaves_its_row_out_of_every_part(studies):
    studies.loc[3, "dose"] = np.nan
    with pytest.warns(mp.MetaWarning, match=r"dose is missing \(3\)"):
        model = studies.meta.fit("dose")
    for part in PARTS:
        assert_frame_equal(getattr(model, part), getattr(studies.dropna().meta.fit("dose"), part))


def test_as_many_coefficients_as_studies_gives_a_warning(studies):
    with pytest.warns(mp.MetaWarning, match="cannot be estimated"):
        model = studies.head(2).meta.fit("dose")
    assert model.residuals["standardized"].isna().all()


def test_the_model_pickles_and_prints(studies):
    studies["design"] = studies["design"].replace("trial", "<b>")
    model = pickle.loads(pickle.dumps(studies.meta.fit("bs(dose, df=4) + design")))
    assert_allclose(model.predict(studies)["effect"], model.residuals["fitted"])
    assert "design[T.cohort]" in repr(model)
    assert "<b>]" not in studies.meta.fit("0 + design")._repr_html_()


def test_changing_a_part_leaves_the_model_alone(studies):
    model = studies.meta.fit("dose")
    for part in PARTS:
        table = getattr(model, part)
        before = table.copy()
        table.loc[:, table.select_dtypes("float").columns] = 0.0
        assert_frame_equal(getattr(model, part), before)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"dose": 2, "design": "survey"}, "has not seen: 'survey'"),
        ({"dose": "high", "design": "trial"}, "dose must hold numbers"),
        ({"dose": 2}, "column 'design'"),
    ],
)
def test_wrong_predictions(studies, new, message):
    with pytest.raises(mp.MetaError, match=message):
        studies.meta.fit("dose + design").predict(new)


def test_a_new_level_of_a_number_is_refused_too(studies):
    model = studies.assign(stage=np.arange(60) % 3).meta.fit("C(stage)")
    assert model.predict({"stage": 2})["status"][0] == "ok"
    with pytest.raises(mp.MetaError, match="stage has a level that the model has not seen: 7"):
        model.predict({"stage": 7})
