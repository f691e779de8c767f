"""The bias verbs after other verbs, on dependent effects, and on special scales."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import metapandas as mp
from tests.verbs.sensitivity.samples import bcg, simulated


def through_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)))


@pytest.mark.parametrize("verb", ["bias_tests", "bias_adjusted", "fail_safe", "combine_p"])
@pytest.mark.parametrize("make", [lambda: bcg("OR"), lambda: simulated([20])])
def test_imputed_rows_are_never_taken_as_observed(verb, make):
    filled = through_csv(make().meta.trim_and_fill())
    assert filled["imputed"].any()
    with pytest.warns(mp.MetaWarning, match="imputed"):
        found = getattr(filled.meta, verb)()
    assert_frame_equal(found, getattr(make().meta, verb)(), rtol=1e-6)


def test_filling_blanks_the_weights_that_it_outdates():
    assert bcg("OR").meta.studies().meta.trim_and_fill()["weight_random"].isna().all()


def test_combine_p_warns_of_repeated_studies_and_honours_exclusions():
    papers = pd.DataFrame({"study": ["a", "a", "b"], "reported_p": 0.04, "direction": 1})
    with pytest.warns(mp.MetaWarning, match="several rows"):
        papers.meta.combine_p()
    papers = papers.assign(study=["a", "b", "c"], n1=20, n2=20).meta.effects("d")
    marked = papers.assign(excluded=["retracted", None, None]).meta.effects("d")
    with pytest.warns(mp.MetaWarning, match="marked in the column excluded"):
        assert marked.meta.combine_p()["k"].tolist() == [2, 2, 2]


@pytest.mark.parametrize("options", [{"random": "lab/row"}, {"cluster": "lab", "r": 0.5}])
def test_dependent_effects_use_the_regressions_of_their_own_model(options):
    frame = simulated([60]).assign(lab=np.arange(60) // 3, row=range(60))
    frame["se"] = np.sqrt(frame["variance"])
    plain, pet, peese = (frame.meta.regress(x, **options) for x in ("1", "se", "variance"))
    test, values = frame.meta.bias_tests(**options), ["estimate", "se", "df", "p_value"]
    assert test["test"].tolist() == ["egger_multilevel"]
    np.testing.assert_allclose(test.loc[0, values].astype(float), pet.loc[1, values].astype(float))
    table = frame.meta.bias_adjusted(**options)
    assert table["adjustment"].tolist() == ["none", "pet", "peese"]
    np.testing.assert_allclose(table[values], pd.concat([plain, pet, peese]).loc[0, values])


@pytest.mark.parametrize(
    ("verb", "arguments"),
    [("trim_and_fill", ()), ("fail_safe", ()), ("combine_p", ()), ("bayes", (1,))],
)
def test_methods_for_independent_effects_refuse_clusters(verb, arguments):
    with pytest.raises(mp.MetaError, match="composite"):
        getattr(simulated([12]).meta, verb)(*arguments, cluster="g")


def test_null_moves_the_tests_alone():
    plain, shifted = bcg().meta.bias_adjusted(), bcg().meta.bias_adjusted(null=0.5)
    assert shifted["estimate"].equals(plain["estimate"])
    assert shifted["p_value"][0] == bcg().meta.pool(null=0.5)["p_value"][1]
    assert shifted["df"][2:4].tolist() == [11, 11]


def test_freeman_tukey_returns_to_the_observed_proportion():
    studies = pd.DataFrame({"events": [1] * 20, "n": 50}).meta.effects("proportion_ft")
    assert studies.meta.bayes(0.1)["estimate"][[0, 2]].tolist() == pytest.approx([0.02] * 2)
    with pytest.warns(mp.MetaWarning, match="prevalence"):
        table = studies.meta.bias_adjusted(side="left")
    assert table["estimate"][:2].tolist() == pytest.approx([0.02] * 2)


def test_credible_limits_stop_at_the_bounds():
    studies = pd.DataFrame({"events": [1, 9, 2], "n": 30}).meta.effects("proportion_raw")
    assert studies.meta.bayes(0.5)["ci_low"][2] == 0


def test_options_of_trim_and_fill_are_refused_beside_clusters():
    with pytest.raises(mp.MetaError, match="belong to trim and fill"):
        simulated([12]).meta.bias_adjusted(side="left", cluster="g")
