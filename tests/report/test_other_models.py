"""The explanation and the report of dependent effects, exact likelihoods, tests and networks."""

import re

import numpy as np
import pandas as pd
import pytest

import metapandas as mp
from metapandas._report.network import explain_network, report_network
from tests.report.test_report import Page
from tests.tables import in_roles

BROKEN = re.compile(r"\bnan\b|cannot be computed|\bNone\b(?! +\||  ?of)")


def several_effects():
    rng = np.random.default_rng(5)
    study, variance = np.repeat(np.arange(12), 3), rng.uniform(0.01, 0.05, 36)
    effect = 0.3 + rng.normal(0, 0.3, 12)[study] + rng.normal(0, np.sqrt(variance + 0.02))
    columns = {"study": study, "id": np.arange(36), "outcome": ["a", "b", "c"] * 12}
    return pd.DataFrame({**columns, "effect": effect, "variance": variance, "n": 50})


def interval(row):
    return "{:.2f} (95% CI {:.2f} to {:.2f})".format(*row[["estimate", "ci_low", "ci_high"]])


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ({"random": "study/id"}, "random effects for study/id"),
        ({"cluster": "study", "r": 0.6}, "within study were taken to correlate at r = 0.6"),
        ({"random": "outcome | study", "structure": "exchangeable"}, "(exchangeable)"),
    ],
)
def test_dependent_effects_are_written_up_as_their_model(model, method):
    effects = several_effects()
    fitted = effects.meta.regress("1", **model).iloc[0]
    text = effects.meta.explain(subgroup="outcome", **model)
    assert "pools 36 effects from 12 studies." in text
    assert interval(fitted) in text
    assert method in text
    report = effects.meta.report(subgroup="outcome", plots=False, **model)
    assert not BROKEN.search(str(report))
    assert "Warning" not in str(report)
    assert "1,800" not in str(report)
    refits = Page(report).table("The result without each study, random effects")
    assert len(refits) == 12


def test_a_robust_model_stays_robust_when_a_study_is_left_out():
    effects = several_effects()
    report = effects.meta.report(cluster="study", plots=False)
    refits = Page(report).table("The result without each study, random effects")
    without = effects.query("study != 0").meta.regress("1", cluster="study").iloc[0]
    assert refits["Effect (95% CI)"][0] == interval(without).replace("95% CI ", "")


def test_a_glmm_is_written_up_as_one():
    trials = mp.load("book_counts").assign(
        events1=[0, 8, 0, 25, 8, 16], events2=[0, 10, 19, 80, 11, 18]
    )
    with pytest.warns(mp.MetaWarning):
        studies = trials.meta.effects("OR")
    text = studies.meta.explain(method="GLMM")
    assert "pools 5 studies" in text
    assert "noncentral hypergeometric" in text
    assert "inverse-variance" not in text
    row = studies.meta.pool(method="GLMM").iloc[1]
    assert f"is {row['estimate']:.2f} (95% CI" in text
    report = str(studies.meta.report(method="GLMM", plots=False))
    assert not BROKEN.search(report)
    assert "Stijnen T" in report


def test_one_group_is_tested_only_against_a_given_null():
    studies = in_roles("mitral_valve").meta.effects("proportion")
    tables = Page(studies.meta.report(plots=False)).tables
    assert not any({"p", "z"} & set(rows[0]) for rows in tables.values())
    assert "that the mean proportion differs from 0.1 (z = " in studies.meta.explain(null=0.1)
    assert "p (against 0.1)" in str(studies.meta.report(null=0.1, plots=False))


def test_a_diagnostic_test_is_counted_in_people():
    swab = mp.load("rapid_tests").query("test == 'swab'")
    sensitivity, specificity = swab.meta.accuracy()["estimate"][:2]
    text = swab.meta.explain(prevalence=0.2)
    assert "200 have the condition and 800 do not" in text
    assert f"miss {200 * (1 - sensitivity):.0f} (95% CI" in text
    assert f"falsely alarm {800 * (1 - specificity):.0f} (95% CI" in text
    assert "give prevalence" in swab.meta.explain()
    assert swab[:2].meta.explain(prevalence=0.2).endswith("the model needs at least 3 studies.")
    with pytest.raises(mp.MetaError, match="no use for formula"):
        swab.meta.explain(formula="year")


def test_the_report_of_two_tests_compares_them():
    report = mp.load("rapid_tests").meta.report(compare="test", prevalence=0.1, method="IV")
    page = Page(report)
    assert len(page.pictures) == 2
    assert page.table("What the test would do in 1,000 people")["Subgroup"].tolist() == [
        "saliva",
        "swab",
    ]
    assert "There is evidence that the sensitivity differs between saliva and swab" in str(report)
    assert "Reitsma JB" in str(report)


def test_a_network_says_what_it_assumes_and_what_a_rank_is_not():
    pairs = mp.load("headache_arms").meta.pairs("treatment").meta.effects("OR")
    model = pairs.meta.network(reference="placebo")
    first = model.estimates.iloc[0]
    for text in (explain_network(model), str(report_network(model, None, better="higher"))):
        assert f"{interval(first)} for {first['treatment']}" in text
        assert "assumes consistency" in text
        assert "A rank is not evidence of a difference" in text
        assert not BROKEN.search(text)


def test_each_network_of_a_batch_is_explained_as_if_alone():
    pairs = mp.load("headache_arms").meta.pairs("treatment").meta.effects("OR")
    both = pd.concat([pairs.assign(outcome="a"), pairs[:3].assign(outcome="b")])
    alone = [
        f"Analysis of outcome = {name}\n\n{explain_network(rows.meta.network(), 'lower')}"
        for name, rows in both.groupby("outcome")
    ]
    assert explain_network(both.meta.network(by="outcome"), "lower") == "\n\n".join(alone)
