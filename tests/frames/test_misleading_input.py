"""Input that can be computed on, but whose plain result would mislead."""

import io

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

VARIANCES = [0.1, 0.2, 0.3, 0.15, 0.11, 0.4]


@pytest.fixture
def counts():
    return pd.DataFrame({"events1": [3, 0, 12], "n1": 40, "events2": [9, 4, 20], "n2": 35})


@pytest.fixture
def identical():
    return pd.DataFrame(
        {"effect": 0.3, "variance": VARIANCES, "x": [1, 2, 3, 4, 5, 7], "g": list("aaabbb")}
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda meta, test: meta.pool(model="random", test=test),
        lambda meta, test: meta.subgroups("g", model="random", overall="fixed", test=test),
        lambda meta, test: meta.anova("g", test=test).query("source == 'between'"),
        lambda meta, test: meta.contrasts("g", test=test),
        lambda meta, test: meta.regress("x", test=test),
        lambda meta, test: meta.fit("x + g", test=test).terms,
    ],
)
def test_knapp_hartung_gives_no_p_value_from_rounding_error(identical, call):
    result = call(identical.meta, "knha")
    assert result["p_value"].isna().all()
    assert result["status"].str.contains("fit exactly").all()
    assert call(identical.meta, "knha_floor")["p_value"].gt(0.1).all()


@pytest.mark.parametrize("verb", ["anova", "contrasts", "regress"])
def test_moderator_verbs_warn_when_knapp_hartung_narrows(identical, verb):
    close = identical.assign(effect=[0.31, 0.28, 0.3, 0.33, 0.26, 0.3])
    with pytest.warns(mp.MetaWarning, match="narrower"):
        getattr(close.meta, verb)("g", test="knha")


@pytest.mark.parametrize("tiny", [1e-10, 1e-16, 1e-20])
def test_a_nearly_exact_study_keeps_its_part_in_the_pooled_tau2(identical, tiny):
    """In the limit, Q is 5 + 4.5 on 4 df, and C is 4 + 1."""
    frame = identical.assign(effect=identical["x"], variance=[tiny, 1, 1, 1, 1 / tiny, 1])
    within = frame.meta.anova("g", tau2="DL").query("source == 'within'")
    assert within["tau2"].item() == pytest.approx(1.1)
    assert frame.meta.fit("g", tau2="DL").summary["tau2"].item() == pytest.approx(1.1)


@pytest.mark.parametrize("measure", ["OR", "RR", "RD", "IRR", "PetoOR"])
def test_counts_that_contradict_the_effects_are_named(counts, measure):
    method = "Peto" if measure == "PetoOR" else "MH"
    sheet = counts.assign(time1=80, time2=60, direction=[1, -1, 1], icc=0.1, cluster_size=[9, 9, 1])
    studies = sheet.meta.effects(measure, correct="all", correction=1)
    assert studies.meta.pool(method=method)["status"].eq("ok").all()
    for stale in [studies.assign(effect=-studies["effect"]), studies.assign(events1=[3, 0, 21])]:
        with pytest.warns(mp.MetaWarning, match="counts do not give the effect"):
            stale.meta.pool(method=method)


def test_rounded_effects_of_another_package_agree_with_their_counts(counts):
    theirs = counts.meta.effects("OR")[[*counts, "measure", "effect", "variance"]].round(2)
    assert theirs.meta.pool(method="MH")["status"].eq("ok").all()


def test_one_table_has_no_heterogeneity_under_mantel_haenszel(counts):
    single = counts.iloc[[1]].meta.effects("RD", correct_effect=True)
    assert single.meta.pool(method="MH")["q"].eq(0).all()


def test_rows_that_count_only_in_their_subgroup_are_named(identical):
    review = identical.assign(subgroup=identical["g"], in_overall=[True] * 5 + [False])
    for frame in [review, pd.read_csv(io.StringIO(review.to_csv()), dtype=str)]:
        with pytest.warns(mp.MetaWarning, match=r"only in their subgroup \(5\)"):
            assert frame.meta.pool()["k"].eq(6).all()
    with pytest.warns(mp.MetaWarning, match="in_overall"):
        review.meta.subgroups("subgroup")
    assert review.meta.pool(by="subgroup")["k"].eq(3).all()
    assert review.assign(in_overall=False).meta.pool()["k"].eq(6).all()


def test_pooling_summaries_of_the_same_studies_warns(identical):
    both = identical.meta.pool(by="g")
    for twice in [both, identical.meta.subgroups("g", model="fixed")]:
        with pytest.warns(mp.MetaWarning, match="same studies twice"):
            twice.meta.pool()
    assert both.query("model == 'random'").meta.pool()["k"].eq(2).all()


def test_unequal_freeman_tukey_proportions_pool_undistorted():
    """0.10301 is the p whose weighted mean angle, at the studies' own n, is the pooled one."""
    studies = pd.DataFrame({"events": [1, 2, 60], "n": [1000, 500, 100]})
    pooled = studies.meta.effects("proportion_ft").meta.pool(model="random")
    assert pooled["estimate"].item() == pytest.approx(0.10301, rel=2e-3)


def test_new_effects_blank_the_results_of_the_old_ones(counts):
    weighted = counts.meta.effects("OR").meta.studies()
    pd.testing.assert_frame_equal(weighted.meta.effects("OR"), weighted)
    assert weighted.meta.effects("RD")[["shrunken", "weight_fixed"]].isna().all(axis=None)
    pooled = weighted.meta.pool()
    converted = pooled.meta.convert("d")
    np.testing.assert_allclose(converted["effect"], pooled["effect"] * np.sqrt(3) / np.pi)
    assert converted[["pi_low", "tau2"]].isna().all(axis=None)


def test_a_t_that_contradicts_the_means_is_excluded():
    sheet = pd.DataFrame({"reported_t": [2.1, -2.1], "mean1": 5, "mean2": 8, "n1": 20, "n2": 20})
    with pytest.warns(mp.MetaWarning, match=r"opposite signs \(0\)"):
        effects = sheet.meta.effects("d")
    np.testing.assert_allclose(effects["effect"], [np.nan, -2.1 * np.sqrt(0.1)])
