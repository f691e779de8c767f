"""The numbers of a network, against dense matrix formulas and against properties of the model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import metapandas as mp
from metapandas._errors import collecting
from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.dependent.family import DEPENDENT
from metapandas._models.dependent.terms import Dependence, Lookup, SamplingErrors, Term
from metapandas._models.settings import Settings
from tests.verbs.network import networks
from tests.verbs.network.networks import least_squares, random_arms, random_pairs

PARTS = ("estimates", "comparisons", "consistency", "anova", "summary", "treatments")


@pytest.mark.parametrize("estimator", ["REML", "ML", "DL"])
@pytest.mark.parametrize("seed", range(4))
def test_the_fit_is_that_of_the_dense_model(seed, estimator):
    y, sampling, true, design = networks.of_means(random_arms(seed))
    tau2 = networks.dense_tau2(y, sampling, true, design, estimator)
    effect, covariance, _ = least_squares(y, sampling + tau2 * true, design)
    model = random_pairs(seed).meta.network("t00", tau2=estimator)
    assert_allclose(model.summary["tau2"], tau2, rtol=1e-5, atol=1e-8)
    assert_allclose(model.estimates["effect"], effect, atol=1e-6)
    assert_allclose(model.estimates["variance"], np.diag(covariance), rtol=1e-5)
    margin = stats.t.ppf(0.975, len(y) - 5) * np.sqrt(tau2 + np.diag(covariance))
    assert_allclose(model.estimates["pi_high"], effect + margin, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_q_is_split_by_design(seed):
    def q_of(arms):
        y, sampling, _, design = networks.of_means(arms)
        return np.array([y @ least_squares(y, sampling, design)[2] @ y, len(y) - design.shape[1]])

    arms = random_arms(seed, studies=25, treatments=4)
    design = arms.groupby("study")["treatment"].transform(lambda names: " ".join(sorted(names)))
    within, total = sum(q_of(some) for _, some in arms.groupby(design)), q_of(arms)
    model = random_pairs(seed, studies=25, treatments=4).meta.network()
    assert_allclose(model.anova[["q", "df"]], [within, total - within, total], rtol=1e-9)
    assert model.summary["designs"][0] == design.nunique()


def test_the_dense_block_engine_agrees():
    y, sampling, true, design = networks.of_means(arms := random_arms(2))
    study = np.repeat(np.arange(12), arms.groupby("study").size() - 1)
    rows, se = np.arange(len(y)), np.sqrt(np.diag(sampling))
    errors = SamplingErrors.tabled(study, Lookup(sampling / np.outer(se, se), rows, rows))
    payload = Dependence((Term("study", study, known=Lookup(true, rows, rows)),), errors)
    batch = Batch(np.array([len(y)]), y, se**2, payload=payload)
    fit, model = (
        Model(DEPENDENT, Settings()).fit(batch, design.T),
        random_pairs(2).meta.network("t00"),
    )
    assert_allclose(model.summary["tau2"], fit.tau2, rtol=1e-5)
    assert_allclose(model.estimates["effect"], fit.coefficients[0], rtol=1e-5)


def test_indirect_evidence_in_one_loop_is_buchers():
    loop = networks.triangle((0.5, 0.9, 0.1), (0.1, 0.2, 0.3)).assign(study=list("xyz"))
    row = loop.meta.network(model="fixed").consistency.iloc[0]
    assert (row["treatment"], row["reference"]) == ("B", "A")
    found = row[["direct", "indirect", "indirect_se", "statistic", "direct_share"]].astype(float)
    assert_allclose(found, [-0.5, -0.8, 0.13**0.5, 0.3 / 0.14**0.5, 100 * 0.13 / 0.14])


def test_p_scores_are_mean_one_sided_certainties():
    star = networks.triangle((0.5, 0.9, 0), (0.3, 0.4, 1)).assign(study=list("xyz")).head(2)
    ranks = star.meta.network().ranks(better="lower")
    z = np.array([[0.9 / 0.4, 0.4 / 0.5], [0.5 / 0.3, -0.4 / 0.5], [-0.5 / 0.3, -0.9 / 0.4]])
    assert ranks["treatment"].tolist() == ["C", "B", "A"]
    assert ranks["rank"].tolist() == [1, 2, 3]
    assert_allclose(ranks["p_score"], stats.norm.cdf(z).mean(axis=1))


def test_the_league_sets_each_row_against_each_column():
    league = networks.triangle().assign(measure="OR").meta.network().league
    assert league.loc["A"].tolist() == ["", "1.68 (1.14 to 2.49)", "1.36 (0.92 to 2.02)"]
    assert league.loc["B", "A"] == "0.59 (0.40 to 0.88)"


@pytest.mark.parametrize("seed", range(4))
def test_order_direction_and_reference_do_not_matter(seed):
    rng, measure = np.random.default_rng(seed), ["MD", "g"][seed % 2]
    arms = random_arms(seed)
    first = arms.meta.pairs("treatment").meta.effects(measure).meta.network("t01")
    shuffled = arms.sample(frac=1, random_state=seed).meta.pairs("treatment").meta.effects(measure)
    second = shuffled.take(rng.permutation(len(shuffled))).meta.network("t03")
    for part in PARTS[1:]:
        assert_frame_equal(getattr(first, part), getattr(second, part), rtol=1e-7, atol=1e-9)
    against = first.estimates.set_index("treatment")["effect"]
    assert_allclose(second.estimates["effect"][0], against["t00"] - against["t03"], atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "random"},
        {"model": "fixed", "null": 0.1, "alternative": "greater"},
        {"model": "random", "tau2": "DL", "test": "knha_floor"},
        {"model": "random", "tau2": "ML", "test": "t", "prediction": "k-1", "level": 0.9},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_two_treatments_equal_pool(seed, options):
    arms = random_arms(seed, treatments=2)
    pooled = arms.meta.pairs("treatment", control="t00").meta.effects("g").meta.pool(**options)
    model = arms.meta.pairs("treatment").meta.effects("g").meta.network("t00", **options)
    shared = model.estimates.columns.intersection(pooled.columns)
    assert_frame_equal(model.estimates[shared], pooled[shared], rtol=1e-8)
    assert_allclose(model.summary[["tau2", "i2"]], pooled[["tau2", "i2"]], rtol=1e-8)


def test_by_equals_each_network_alone():
    tables = [random_pairs(seed, treatments=3 + seed) for seed in range(3)]
    every = pd.concat([table.assign(outcome=key) for key, table in enumerate(tables)])
    model = every.meta.network(by="outcome")
    for key, table in enumerate(tables):
        alone = table.meta.network()
        for part in PARTS:
            found = getattr(model, part).query("outcome == @key").drop(columns="outcome")
            assert_frame_equal(found.reset_index(drop=True), getattr(alone, part), rtol=1e-7)
        assert model.league.loc[key].loc["t00", "t01"] == alone.league.loc["t00", "t01"]


def counts(events, n=(50, 60, 70)):
    return pd.DataFrame({"study": "Trio", "treatment": list("ABC"), "events": events, "n": n})


def test_a_zero_cell_corrects_every_arm_and_restores_the_pair_with_no_events():
    with pytest.warns(mp.MetaWarning, match="no events in either arm"):
        table = counts([0, 0, 30]).meta.pairs("treatment").meta.effects("OR")
    with collecting():
        found = table.meta.network("A").estimates
    events, others = np.array([0.5, 0.5, 30.5]), np.array([50.5, 60.5, 40.5])
    logit, variance = np.log(events / others), 1 / events + 1 / others
    assert_allclose(found["effect"], logit[1:] - logit[0])
    assert_allclose(found["variance"], variance[1:] + variance[0])


@pytest.mark.parametrize("correct", ["zero", "treatment-arm"])
def test_the_correction_follows_the_call_of_effects(correct):
    table = counts([9, 0, 30]).assign(direction=[-1, None, None]).meta.pairs("treatment")
    with collecting():
        found = table.meta.effects("RR", correct=correct, correction=0.2).meta.network("A")
    n = np.array([50, 60, 70])
    added = 0.2 * (n / 60 if correct == "treatment-arm" else 1)
    log_risk = np.log((np.array([9, 0, 30]) + added) / (n + 2 * added))
    assert_allclose(found.estimates["effect"], log_risk[0] - log_risk[1:])


def test_a_risk_difference_is_corrected_in_its_variance_alone():
    found = counts([5, 0, 35]).meta.pairs("treatment").meta.effects("RD").meta.network("A")
    assert_allclose(found.estimates["effect"], [-0.1, 0.4])
    assert_allclose(found.estimates["variance"][1], 5.5 * 45.5 / 51**3 + 35.5**2 / 71**3)


def test_standardized_differences_share_one_sd():
    n, mean, sd = np.array([[10, 20, 30], [1.0, 2.0, 4.0], [1.0, 2.0, 3.0]])
    arms = pd.DataFrame({"study": 1, "treatment": list("ABC"), "n": n, "mean": mean, "sd": sd})
    found = arms.meta.pairs("treatment").meta.effects("g").meta.network("A").estimates
    d, j = (mean[1:] - 1) / np.sqrt(((n - 1) * sd**2).sum() / 57), 1 - 3 / (4 * 57 - 1)
    assert_allclose(found["effect"], j * d)
    assert_allclose(found["variance"], j**2 * (1 / 10 + 1 / n[1:] + d**2 / 120))


def test_a_model_is_a_snapshot():
    table = random_pairs(1).assign(outcome="pain")
    model = table.meta.network(by="outcome")
    before = [getattr(model, part).copy() for part in (*PARTS, "studies")]
    table.loc[0, ["effect", "n1", "treatment1", "study", "outcome"]] = 9.0, 1, "x", "y", "z"
    for part, expected in zip((*PARTS, "studies"), before, strict=True):
        assert_frame_equal(getattr(model, part), expected)


def test_the_model_shows_and_explains_itself():
    model = mp.load("headache_arms").meta.pairs("treatment").meta.effects("OR").meta.network()
    assert "drug E" in repr(model)
    assert "<table" in model._repr_html_()
    for text in (model.explain("higher"), model.report(better="higher", plots=False).to_markdown()):
        assert "consistency" in text
        assert "not evidence" in text


def test_no_rows_give_the_same_columns():
    table = random_pairs(1)
    empty, full = table.head(0).meta.network(), table.meta.network()
    assert empty.summary["status"].tolist() == ["no usable studies"]
    assert empty.league.empty
    assert empty.ranks("lower").empty
    for part in PARTS:
        assert getattr(empty, part).dtypes.to_dict() == getattr(full, part).dtypes.to_dict()
