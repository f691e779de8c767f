"""Each verb shows the model that the options ask for, or refuses them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import metapandas as mp
from tests.models.dependent.dense import Dense
from tests.tables import in_roles

NESTED = {"random": "study/row", "r": 0.4}


@pytest.fixture(scope="module")
def effects():
    rng = np.random.default_rng(5)
    study = rng.permutation(np.repeat(np.arange(9), [2, 3, 4] * 3))
    effect = rng.normal(0.3, 0.3, 27) + rng.normal(0, 0.4, 9)[study]
    columns = {"study": study, "row": range(27), "effect": effect, "n": 50, "year": 9 - study}
    return pd.DataFrame(columns).assign(variance=rng.uniform(0.01, 0.06, 27), kind=[*"abc"] * 9)


def dense_fit(rows, *columns):
    """The coefficients, their covariance and τ², by REML on k×k matrices."""
    x, levels = np.column_stack(columns).astype(float), [rows["study"], rows["row"]]
    model = Dense(rows["effect"].to_numpy(), x, rows["variance"].to_numpy(), levels, levels[0], 0.4)
    components = model.maxima(starts=2)[0][1]
    return *model.gls(components)[:2], components.sum()


def test_subgroups_contrasts_and_anova_come_from_one_model(effects):
    mean, covariance, tau2 = dense_fit(effects, *(effects["kind"] == kind for kind in "abc"))
    rows = effects.meta.subgroups("kind", model="random", **NESTED)
    expected = [mean, np.diag(covariance), [tau2] * 3]
    assert_allclose(rows[["effect", "variance", "tau2"]][:3].T, expected, rtol=1e-4)
    pooled = effects.meta.pool(model="random", **NESTED)
    assert_frame_equal(rows[pooled.columns].tail(1).reset_index(drop=True), pooled)
    pairs = np.array([[-1, 1, 0], [-1, 0, 1], [0, -1, 1]])
    difference, spread = pairs @ mean, pairs @ covariance @ pairs.T
    table = effects.meta.contrasts("kind", **NESTED)
    assert_allclose(table[["effect", "se"]].T, [difference, np.diag(spread) ** 0.5], rtol=1e-4)
    between = effects.meta.anova("kind", **NESTED).query("source == 'between'")
    wald = difference[:2] @ np.linalg.solve(spread[:2, :2], difference[:2])
    assert_allclose(between[["q", "df"]], [[wald, 2]], rtol=1e-4)


def test_robust_anova_is_the_test_of_the_regression(effects):
    between = effects.meta.anova("kind", cluster="study").query("source == 'between'")
    model = effects.meta.fit("kind", cluster="study").anova[:1]
    assert_allclose(between[["f", "df2", "p_value"]], model[["f", "df2", "p_value"]])


def test_a_warning_names_the_one_subgroup_that_rests_on_a_single_cluster(effects):
    sites = effects.assign(site=np.where(effects["study"] == 2, "lone", "usual"))
    with pytest.warns(mp.MetaWarning, match="no robust standard error for the subgroup lone:"):
        rows = sites.meta.subgroups("site", cluster="study", model="random")
    assert rows["se"].isna().tolist() == [True, False, False]


def test_subjects_are_not_counted_once_per_effect(effects):
    row = effects.meta.pool(**NESTED).iloc[1]
    assert (row["k"], row["k_studies"], np.isnan(row["n"])) == (27, 9, True)


@pytest.mark.parametrize("options", [NESTED, {"cluster": "study", "r": 0.4, "model": "fixed"}])
def test_refits_take_a_study_at_a_time(effects, options):
    options = {"model": "random", **options}
    without = effects.meta.leave_one_out(**options)
    growing = effects.meta.cumulative("year", **options)
    assert without["study"].tolist() == growing["study"].tolist()[::-1] == list(range(9))
    for row, rest in [(without[3:4], "study != 3"), (growing[6:7], "study >= 2")]:
        expected = effects.query(rest).meta.pool(**options)
        assert_frame_equal(row[expected.columns].reset_index(drop=True), expected, rtol=1e-5)
    assert_allclose(without["overall_estimate"], growing["estimate"].iloc[-1], rtol=1e-6)
    assert growing["status"][0] != "ok"


def test_influence_of_a_whole_study(effects):
    ones, rest = np.ones(27), effects.query("study != 3")
    (mean,), ((variance,),), _ = dense_fit(effects, ones)
    (other,), ((other_variance,),), tau2 = dense_fit(rest, ones[: len(rest)])
    shift, covariance, _ = dense_fit(effects, ones, effects["study"] == 3)
    table = effects.meta.influence(**NESTED)
    expected = {
        "cooks_distance": (mean - other) ** 2 / variance,
        "cov_ratio": other_variance / variance,
        "rstudent": shift[1] / covariance[1, 1] ** 0.5,
        "tau2_without": tau2,
    }
    assert table.loc[3, list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert table["hat"].sum() == pytest.approx(1)


def test_influence_keeps_each_moderator_with_its_effect(effects):
    ordered = effects.sort_values("study").meta.influence("kind", **NESTED)
    assert_frame_equal(effects.meta.influence("kind", **NESTED), ordered, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:Few clusters")
def test_a_presets_mantel_haenszel_does_not_reach_a_dependent_model():
    trials = in_roles("bcg").meta.effects("RR").assign(team=np.arange(13) // 2)
    robust = trials.meta.pool(cluster="team", model="fixed", preset="stata").iloc[0]
    mean = np.average(trials["effect"], weights=1 / trials["variance"])
    assert (robust["method"], robust["effect"]) == ("IV", pytest.approx(mean))
    assert robust["q"] == pytest.approx(152.233, abs=1e-3)


def test_exact_contrasts_under_one_tau2_are_those_of_the_regression():
    trials = in_roles("bcg").meta.effects("OR")
    pairs = trials.meta.contrasts("allocation", pooled_tau2=True, method="GLMM")
    terms = trials.meta.regress("allocation", method="GLMM")
    assert_allclose(pairs[["effect", "se"]][:2], terms[["estimate", "se"]][1:], rtol=1e-6)


def test_the_limits_of_one_component_are_those_of_the_profile_likelihood():
    trials = in_roles("bcg").meta.effects("RR")
    x, rows = np.column_stack([np.ones(13), trials["latitude"]]), np.arange(13)
    model = Dense(trials["effect"].to_numpy(), x, trials["variance"].to_numpy(), [rows], rows)
    row = trials.meta.fit("latitude").components.iloc[0]
    floor = model.loglik([row["variance"]]) - stats.chi2.ppf(0.95, 1) / 2
    ends = [(0, row["variance"]), (row["variance"], 5)]
    limits = [optimize.brentq(lambda tau2: model.loglik([tau2]) - floor, *end) for end in ends]
    assert_allclose([row["variance_low"], row["variance_high"]], limits, rtol=1e-6)


def test_a_prediction_takes_the_tau2_of_its_scale(effects):
    model = effects.drop(columns="study").meta.fit(scale="year", prediction="z")
    intercept, slope = model.scale["estimate"]
    row = model.predict({"year": 4}).iloc[0]
    margin = 1.959964 * np.sqrt(np.exp(intercept + 4 * slope) + row["variance"])
    assert row["pi_high"] == pytest.approx(row["effect"] + margin)
    with pytest.raises(mp.MetaError, match="needs their values: year"):
        model.predict()


@pytest.mark.parametrize("options", [{}, NESTED])
def test_a_fitted_model_is_a_snapshot(effects, options):
    frame = effects.assign(study=effects["study"] if options else effects["row"])
    model, untouched = (one.meta.fit("kind", **options) for one in (frame, frame.copy()))
    frame.loc[0, ["effect", "variance", "study", "kind"]] = 9.0, 5.0, 99, "c"
    for part in ("coefficients", "summary", "anova", "residuals"):
        assert_frame_equal(getattr(model, part), getattr(untouched, part))


@pytest.mark.parametrize(
    ("verb", "options", "advice"),
    [
        ("heterogeneity", {"random": "study"}, "composite"),
        ("heterogeneity", {"method": "GLMM"}, "Drop the method"),
        ("pool", {"method": "GLMM", "cluster": "study"}, "collapse"),
        ("pool", {"method": "GLMM", "tau2": "DL"}, "ML"),
        ("pool", {"method": "GLMM", "test": "knha"}, 'test="t"'),
        ("fit", {"scale": "year", "random": "study"}, "Drop one"),
        ("fit", {"scale": "year", "tau2": "DL"}, "REML"),
        ("fit", {"permutations": 9, "cluster": "study"}, "Drop permutations"),
        ("subgroups", {"column": "kind", "overall": "fixed", **NESTED}, "Leave overall out"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_advice(effects, verb, options, advice):
    with pytest.raises(mp.MetaError, match=advice):
        getattr(effects.meta, verb)(**options)
