"""Tables that cannot be a network get an error that names the study or the pieces."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp
from tests.verbs.network.networks import random_arms, random_pairs, triangle

APART = pd.concat([triangle(), triangle().replace({"A": "X", "B": "Y", "C": "Z", "Trio": "T2"})])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (random_arms(0), r'row per arm, call pairs\("treatment"\)'),
        (random_arms(0).meta.pairs("treatment"), "needs the effect"),
        (triangle().head(2), "missing or excluded: Trio.*without control="),
        (pd.concat([triangle(), triangle().head(1)]), "several rows: Trio.*by="),
        (triangle().replace({"C": "B"}), "with itself: Trio"),
        (triangle((0.52, 0.31, 0.21)), "do not add up: Trio"),
        (triangle((0.52, 0.31, -0.25)), "do not add up: Trio"),
        (triangle((0, 0.003, -0.002), [0.0003] * 3), "do not add up: Trio"),
        (triangle(ses=(0.1, 0.1, 0.3)), "no covariance matrix: Trio"),
        (triangle().assign(study=["a", None, "a"]), "no study"),
        (triangle().assign(measure="proportion"), "compare two treatments"),
        (APART, r"2 pieces.*\(A, B, C\), \(X, Y, Z\)"),
    ],
)
def test_a_table_is_refused(table, message):
    with pytest.raises(mp.MetaError, match=message):
        table.meta.network()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "a"}, "Did you mean 'A'"),
        ({"tau2": "SJ"}, "REML, ML, DL"),
        ({"method": "MH"}, "inverse-variance"),
        ({"cluster": "study"}, "cluster"),
    ],
)
def test_an_option_is_refused(options, message):
    with pytest.raises(mp.MetaError, match=message):
        triangle().meta.network(**options)


def test_a_label_may_be_a_number_in_one_column_and_text_in_the_other():
    table = triangle().assign(treatment1=[10.0, 10.0, 20.0], treatment2=["20", "none", "none"])
    assert table.meta.network().treatments["treatment"].tolist() == ["10", "20", "none"]


def test_ranks_need_a_direction():
    with pytest.raises(mp.MetaError, match='better="higher"'):
        triangle().meta.network().ranks()


def test_rounding_is_forgiven_on_either_scale():
    for effects in [(0.52, 0.31, -0.2), np.log([0.72, 0.45, 0.63])]:
        found = triangle(effects).assign(measure="HR").meta.network("A").estimates["effect"]
        assert found.tolist() == pytest.approx([-effects[0], -effects[1]], abs=0.005)


def test_converted_effects_add_up_closely_enough():
    table = mp.load("headache_arms").meta.pairs("treatment").meta.effects("OR")
    odds, g = (one.meta.network().estimates["effect"] for one in (table, table.meta.convert("g")))
    assert g.tolist() == pytest.approx(odds * np.sqrt(3) / np.pi, abs=0.003)


def test_pool_warns_of_comparisons_that_run_both_ways():
    arms = random_arms(0, treatments=2)
    with pytest.warns(mp.MetaWarning, match="t00.* both as group 1 and as group 2"):
        arms.meta.pairs("treatment").meta.effects("MD").meta.pool()
    arms.meta.pairs("treatment").meta.effects("MD").meta.pool(by=["treatment1", "treatment2"])


def test_a_missing_effect_is_never_passed_over():
    with pytest.warns(mp.MetaWarning, match="effect is missing"):
        found = triangle((0.5, np.nan, np.nan)).meta.network()
    assert found.treatments["treatment"].tolist() == ["A", "B"]
    with pytest.raises(mp.MetaError, match="missing or excluded: Trio"):
        triangle((0.5, 0.3, np.nan)).meta.network()


def test_under_by_a_broken_network_is_a_status():
    outcomes = {"apart": APART, "fine": triangle(), "other": APART.tail(3)}
    every = pd.concat([table.assign(outcome=name) for name, table in outcomes.items()])
    model = every.meta.network("A", by="outcome")
    assert model.summary["status"].tolist() == ["the network is in several pieces", "ok", "ok"]
    estimates = model.estimates.set_index("outcome")
    assert estimates["effect"].dropna().index.unique().tolist() == ["fine"]
    assert set(estimates.loc["other", "status"]) == {"the network lacks the reference"}
    assert model.ranks("higher").query("outcome == 'apart'")["p_score"].isna().all()
    assert model.anova.query("outcome == 'apart'")["q"].isna().all()


def test_rows_with_no_study_column_are_warned_of():
    with pytest.warns(mp.MetaWarning, match="within="):
        assert triangle().drop(columns="study").meta.network().summary["k"][0] == 3
    assert triangle().rename(columns={"study": "id"}).meta.network(within="id").summary["k"][0] == 1


def test_treatments_that_look_alike_are_warned_of():
    table = random_pairs(0)
    table.loc[0, "treatment2"] = "T01"
    table.loc[0, "treatment1"] = "t02"
    with pytest.warns(mp.MetaWarning, match="T01"):
        table.meta.network()


def test_an_edited_count_is_warned_of():
    table = random_pairs(0)
    table.loc[0, "mean1"] = 9.0
    with pytest.warns(mp.MetaWarning, match="s00"):
        table.meta.network()
