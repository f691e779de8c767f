import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import metapandas as mp


def of_z(z):
    return pd.DataFrame({"effect": z, "se": 1.0})


@pytest.mark.parametrize(("alternative", "side"), [("greater", 1), ("less", -1)])
def test_against_scipy(alternative, side):
    z = np.random.default_rng(0).normal(0.4, 1, 15)
    one_sided = stats.norm.sf(side * z)
    expected = [stats.combine_pvalues(one_sided, name).pvalue for name in ("fisher", "stouffer")]
    expected.append(stats.binomtest((z > 0).sum(), 15, alternative=alternative).pvalue)
    assert of_z(z).meta.combine_p(alternative)["p_value"].tolist() == pytest.approx(
        expected, rel=1e-10
    )


def test_two_sided_doubles_the_stronger_side():
    studies = of_z([-2, -1, 0.5, -0.3])
    doubled = 2 * studies.meta.combine_p("less")["p_value"].to_numpy()
    assert studies.meta.combine_p("two-sided")["p_value"].to_numpy() == pytest.approx(doubled)


def test_far_tails():
    fisher, stouffer, _ = of_z([50, -49]).meta.combine_p().itertuples()
    assert fisher.statistic == pytest.approx(-2 * stats.norm.logsf(50))
    assert stouffer.statistic == pytest.approx(np.sqrt(0.5))
    tiny = pd.DataFrame({"reported_p": [2e-300], "direction": 1}).meta.combine_p()
    assert tiny["p_value"][:2].tolist() == pytest.approx([1e-300] * 2, rel=1e-9, abs=0)
    opposed = pd.DataFrame({"reported_p": 1e-200, "direction": [1, -1]}).meta.combine_p()
    assert opposed["p_value"][1] == 0.5
    assert of_z([1.0] * 900).meta.combine_p()["p_value"][2] == pytest.approx(2.0**-900, abs=0)


@pytest.mark.parametrize(("n", "t"), [(4, 3), (2000, 60)])
def test_a_pooled_mean_difference_keeps_its_t_test(n, t):
    arms = {"n1": [n], "n2": n, "sd1": 1, "sd2": 1, "mean1": t * np.sqrt(2 / n), "mean2": 0}
    fisher = pd.DataFrame(arms).meta.effects("MD", variance="pooled").meta.combine_p().iloc[0]
    density = stats.t(2 * n - 2).logpdf
    scaled, _ = integrate.quad(lambda x: np.exp(density(x) - density(t)), t, np.inf)
    assert fisher["statistic"] == pytest.approx(-2 * (density(t) + np.log(scaled)), rel=1e-6)


def test_ties_leave_the_sign_test_only():
    assert of_z([0, 1, 2]).meta.combine_p()["k"].tolist() == [3, 3, 2]
    reports = pd.DataFrame({"reported_p": [1, 1, 0.1], "direction": [0, None, 1]})
    assert reports.meta.combine_p()["k"].tolist() == [3, 3, 1]
    assert of_z([0]).meta.combine_p()["status"][2] == "every effect is exactly null"


def test_a_row_without_an_effect_falls_back_on_its_p_value():
    mixed = of_z([1, np.nan]).assign(reported_p=[None, 2 * special.ndtr(-2)], direction=[None, -1])
    pd.testing.assert_frame_equal(mixed.meta.combine_p(), of_z([1, -2]).meta.combine_p())


def test_unusable_reports_are_named():
    reports = pd.DataFrame(
        {"reported_p": [0.1, 0, "<0.05", 0.2, 0.3], "direction": [1, 1, 1, 2, 0]}
    )
    with pytest.warns(mp.MetaWarning, match="4 of 5 rows"):
        assert reports.meta.combine_p()["k"].tolist() == [1, 1, 1]
    with pytest.raises(mp.MetaError, match="holds text"):
        reports.meta.combine_p(errors="raise")


def test_a_reversed_scale_is_never_read_as_a_sign():
    with pytest.raises(mp.MetaError, match="reversed scale"):
        pd.DataFrame({"reported": [-2.0], "reported_p": 0.01, "direction": 1}).meta.combine_p()
    with pytest.raises(mp.MetaError, match="with direction"):
        pd.DataFrame({"reported_p": [0.01]}).meta.combine_p()


def test_measures_may_be_mixed_but_need_a_null():
    assert of_z([1, 2]).assign(measure=["OR", "g"]).meta.combine_p()["k"][0] == 2
    with pytest.warns(mp.MetaWarning, match="one-group"):
        of_z([1, 2]).assign(measure="proportion").meta.combine_p()


def test_stouffer_weighted_by_size():
    studies = of_z([2.1, -0.4, 1.3]).assign(n=[900, 40, 250])
    one_sided = stats.norm.sf(studies["effect"])
    expected = stats.combine_pvalues(one_sided, "stouffer", weights=np.sqrt(studies["n"]))
    plain, weighted = studies.meta.combine_p(), studies.meta.combine_p(weights="n")
    assert weighted.loc[1, ["statistic", "p_value"]].tolist() == pytest.approx(list(expected))
    assert weighted.drop(1).equals(plain.drop(1))


def test_weights_need_every_size():
    table = of_z([2, 1]).assign(n=[50, None]).meta.combine_p(weights="n")
    assert table["status"].tolist() == ["ok", "some studies have no n", "ok"]
    assert table["p_value"].isna().tolist() == [False, True, False]
    with pytest.raises(mp.MetaError, match="size of each study"):
        of_z([2, 1]).meta.combine_p(weights="n")
    with pytest.raises(mp.MetaError, match="Unknown weights"):
        of_z([2, 1]).meta.combine_p(weights="size")


def test_log10_p_outlives_the_p_value():
    ordinary = of_z([2, -1, 0.5]).meta.combine_p("two-sided")
    assert ordinary["log10_p"].tolist() == pytest.approx(np.log10(ordinary["p_value"]).tolist())
    fisher, stouffer, _ = of_z([40, 30]).meta.combine_p()["log10_p"] * np.log(10)
    half = -stats.norm.logsf([40, 30]).sum()
    assert [fisher, stouffer] == pytest.approx(
        [np.log1p(half) - half, stats.norm.logsf(70 / 2**0.5)]
    )
    sign = of_z([-1.0] + [1.0] * 1999).meta.combine_p()["log10_p"][2]
    assert sign == pytest.approx(np.log10(2001) - 2000 * np.log10(2))
