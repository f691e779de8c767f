import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import metapandas as mp
from tests.tables import in_roles

ESTIMATORS = ["REML", "DL", "PM", "ML", "HE", "HS", "SJ", "EB", 0.05]


@pytest.mark.parametrize("test", ["z", "knha", "knha_floor", "t"])
@pytest.mark.parametrize("tau2", ESTIMATORS)
def test_pooled_tau2_is_the_matching_regression(studies, tau2, test):
    model = studies.meta.fit("design", tau2=tau2, test=test)
    table = studies.meta.anova("design", pooled_tau2=True, tau2=tau2, test=test).set_index("source")
    columns = ["df", "p_value", "f", "df2"]
    assert_allclose(table.loc[["between"], columns], model.anova[columns][:1], rtol=1e-8)
    assert_allclose(table.loc["within", "tau2"], model.summary["tau2"][0], rtol=1e-8)
    assert_allclose(table.loc["between", "r2"], model.summary["r2"][0], rtol=1e-8)
    pairs = studies.meta.contrasts("design", pooled_tau2=True, tau2=tau2, test=test)
    columns = ["estimate", "se", "ci_low", "df", "p_value"]
    assert_allclose(pairs[columns][:2], model.coefficients[columns][1:], rtol=1e-8)


@pytest.mark.parametrize("method", ["IV", "MH", "Peto"])
def test_a_subgroup_is_pooled_as_if_alone(method):
    trials = in_roles("bcg").meta.effects("OR")
    table = trials.meta.subgroups("allocation", method=method)
    alone = trials.meta.pool(by="allocation", method=method).drop(columns="allocation")
    every = trials.meta.pool(method=method)
    assert_frame_equal(table[every.columns], pd.concat([alone, every], ignore_index=True))
    assert_allclose(table.query("~overall").groupby("model")["weight"].sum(), 100)


def test_mantel_haenszel_subgroups_are_compared_by_their_own_estimates():
    trials = in_roles("bcg").meta.effects("RR")
    means = trials.meta.pool(by="allocation", method="MH", model="fixed")
    centre = np.average(means["effect"], weights=1 / means["variance"])
    table = trials.meta.anova("allocation", method="MH", model="fixed").set_index("source")
    between = ((means["effect"] - centre) ** 2 / means["variance"]).sum()
    assert_allclose(table.loc["between", "q"], between)
    assert_allclose(table.loc["total", "q"], between + means["q"].sum())


def test_pooled_dersimonian_laird_can_use_the_mantel_haenszel_q():
    trials = in_roles("bcg").meta.effects("RR")
    own = trials.meta.pool(by="allocation", preset="revman5", model="fixed")
    weights = (1 / trials["variance"]).groupby(trials["allocation"])
    scale = weights.agg(lambda w: w.sum() - (w**2).sum() / w.sum()).sum()
    table = trials.meta.anova("allocation", pooled_tau2=True, preset="revman5")
    assert_allclose(table["tau2"][:4], (own["q"] - own["q_df"]).sum() / scale)


def test_the_random_overall_row_pools_the_subgroup_means(studies):
    table = studies.meta.subgroups("design", model="random", overall="random")
    again = table.query("~overall").meta.pool(model="random")
    columns = ["effect", "se", "tau2"]
    assert_allclose(table.query("overall")[columns], again[columns])


def test_holm_and_bonferroni(studies):
    studies["kind"] = np.arange(len(studies)) % 4
    studies["effect"] += 0.25 * studies["kind"]
    plain = studies.meta.contrasts("kind", by="site")
    holm = studies.meta.contrasts("kind", by="site", adjust="holm")
    for site, p in plain.groupby("site")["p_value"]:
        expected = (p.sort_values() * np.arange(len(p), 0, -1)).cummax().clip(upper=1)
        assert_allclose(holm["p_value"][holm["site"] == site], expected.sort_index())
    bonferroni = studies.meta.contrasts("kind", by="site", adjust="bonferroni")
    assert_allclose(bonferroni["p_value"], np.minimum(6 * plain["p_value"], 1))
    assert_allclose(holm["unadjusted_p_value"], plain["p_value"])


@pytest.mark.parametrize("verb", ["subgroups", "anova", "contrasts"])
@pytest.mark.parametrize("pooled", [False, True])
def test_by_equals_a_loop(studies, verb, pooled):
    studies = studies.query("site != 'west' or design != 'cohort'")
    together = getattr(studies.meta, verb)("design", pooled, by="site").drop(columns="site")
    apart = [getattr(part.meta, verb)("design", pooled) for _, part in studies.groupby("site")]
    assert_frame_equal(together, pd.concat(apart, ignore_index=True), rtol=1e-8)


def test_a_subgroup_of_one_study_is_that_study(studies):
    studies.loc[0, "design"] = "zonal"
    row = studies.meta.subgroups("design", model="random").set_index("subgroup").loc["zonal"]
    assert (row["k"], row["tau2"], row["status"]) == (1, 0, "ok")
    assert_allclose(row[["effect", "variance"]].tolist(), studies.iloc[0, :2].tolist())
    assert studies.meta.anova("design", test="knha")["status"].eq("ok").all()


def test_a_categorical_sets_the_order(studies):
    order = ["trial", "unused", "cohort", "cross"]
    studies["design"] = pd.Categorical(studies["design"], order)
    assert studies.meta.contrasts("design")["reference"].tolist() == ["trial", "trial", "cohort"]


@pytest.mark.parametrize("gap", [None, " "])
def test_a_missing_level_is_left_out_with_a_warning(studies, gap):
    studies.loc[4, "design"] = gap
    with pytest.warns(mp.MetaWarning, match=r"design is missing \(4\)"):
        table = studies.meta.anova("design")
    assert_frame_equal(table, studies.drop(index=4).meta.anova("design"))


def test_one_level_cannot_be_compared(studies):
    trials = studies.query("design == 'trial'")
    assert trials.meta.contrasts("design")["status"].tolist() == ["needs at least 2 subgroups"]
    between = trials.meta.anova("design").set_index("source").loc["between"]
    assert np.isnan(between["p_value"])
    assert between["status"] == "needs at least 2 subgroups"


def test_a_subgroup_without_an_estimate_spoils_only_its_own_comparisons():
    counts = pd.DataFrame({"events1": [0, 0, 3, 4, 2, 5], "events2": [2, 3, 5, 4, 6, 2]})
    trials = counts.assign(n1=20, n2=20, kind=list("aabbcc")).meta.effects("OR")
    pairs = trials.meta.contrasts("kind", model="fixed", method="MH", adjust="holm")
    assert pairs["status"].tolist() == ["a subgroup has no estimate"] * 2 + ["ok"]
    assert pairs["p_value"][2] == pairs["unadjusted_p_value"][2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"column": "desing"}, "Did you mean 'design'"),
        ({"column": ["design", "site"]}, "one column"),
        ({"column": "design", "overall": "study"}, "Did you mean 'studies'"),
        ({"column": "design", "pooled_tau2": "no"}, "True or False"),
    ],
)
def test_wrong_calls(studies, arguments, message):
    with pytest.raises(mp.MetaError, match=message):
        studies.meta.subgroups(**arguments)
