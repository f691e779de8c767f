import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas as mp
from metapandas.power import heterogeneity, mean_effect, precision, subgroups

SIDES = ["two-sided", "greater", "less"]


def poisson_mixture_power(noncentrality, df, alpha=0.05):
    terms = np.arange(400)
    tails = stats.chi2.sf(stats.chi2.isf(alpha, df), df + 2 * terms)
    return stats.poisson.pmf(terms, noncentrality / 2) @ tails


@pytest.mark.parametrize("alternative", SIDES)
@pytest.mark.parametrize("spread", [{"ratio": [0, 1]}, {"tau2": 0.05}])
def test_a_solved_effect_has_the_target_power(alternative, spread):
    plan = mean_effect(
        k=[2, 30], power=[0.06, 0.99], n1=12, null=[-0.4, 0, 0.4], alternative=alternative, **spread
    )
    variance = 1 / 6 + plan["effect"] ** 2 / 48
    total = variance + (0.05 if "tau2" in spread else variance * plan["ratio"])
    shift = (plan["effect"] - plan["null"]) / np.sqrt(total / plan["k"])
    shift *= -1 if alternative == "less" else 1
    both = alternative == "two-sided"
    cut = stats.norm.isf(0.025 if both else 0.05)
    power = stats.norm.sf(cut - shift) + both * stats.norm.cdf(-cut - shift)
    assert (shift > 0).all()
    assert power == pytest.approx(plan["target_power"].to_numpy(), rel=1e-10)


@pytest.mark.parametrize(
    ("solve", "unknown", "given"),
    [
        (mean_effect, "k", {"effect": -0.01, "n1": 20, "i2": 60}),
        (mean_effect, "n1", {"effect": 0.3, "k": 8, "tau2": 0.05}),
        (mean_effect, "n1", {"effect": 0.3, "k": 8, "n2": 40, "ratio": 0}),
        (heterogeneity, "k", {"i2": 10}),
        (heterogeneity, "k", {"ratio": 0.02, "model": "fixed"}),
        (subgroups, "k", {"effect": 0.2, "variance": 0.1, "ratio": 1, "groups": 4}),
        (subgroups, "k", {"effect": 0.5, "variance": 0.1, "ratio": 0, "k2": 5}),
    ],
)
def test_a_solved_count_is_the_smallest(solve, unknown, given):
    count = solve(power=0.8, **given)[unknown].item()
    fewer, enough = solve(**{unknown: [count - 1, count]}, **given)["power"]
    assert fewer < 0.8 <= enough


def test_one_study_may_do():
    assert mean_effect(effect=2, power=0.8, n1=100, ratio=0)["k"].item() == 1
    assert heterogeneity(ratio=1e6, power=0.8, model="fixed")["k"].item() == 2


def test_fixed_heterogeneity_is_the_exact_noncentral_tail():
    plan = heterogeneity(k=6, ratio=[0, 1, 1e12], model="fixed")
    assert plan["power"].tolist() == pytest.approx(
        [0.05, poisson_mixture_power(5, 5), 1], rel=1e-10
    )


def test_detectable_heterogeneity():
    expected = stats.chi2.isf(0.05, 9) / stats.chi2.isf(0.8, 9) - 1
    assert heterogeneity(k=10, power=0.8)["ratio"].item() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("means", "counts", "extra"),
    [
        ([0.3, 0], [10, 10], {}),
        ([0.3, 0], [6, 20], {"k2": 20}),
        ([0.3, 0, 0.15, 0.15], [10] * 4, {"groups": 4}),
    ],
)
def test_subgroups_against_the_noncentrality_of_q_between(means, counts, extra):
    weight = np.array(counts) / (2 / 25 + 0.5**2 / 100 + 0.03)
    noncentrality = weight @ (means - np.average(means, weights=weight)) ** 2
    plan = subgroups(effect=0.3, k=counts[0], n1=25, mean=0.5, tau2=0.03, **extra).iloc[0]
    assert plan["power"] == pytest.approx(
        poisson_mixture_power(noncentrality, len(means) - 1), rel=1e-10
    )
    assert plan["subjects"] == 50 * sum(counts)


def test_subgroups_against_simulated_reviews():
    runs, k, rng = 100_000, 8, np.random.default_rng(1)
    effects = rng.normal([0, 0.2, 0.4], np.sqrt(0.08 + 0.04), (runs, k, 3)).mean(axis=1)
    q_between = k / 0.12 * 3 * effects.var(axis=1)
    power = subgroups(effect=0.4, k=k, groups=3, variance=0.08, tau2=0.04)["power"].item()
    assert power == pytest.approx(
        np.mean(q_between > stats.chi2.isf(0.05, 2)), abs=2 / np.sqrt(runs)
    )


def test_detectable_subgroup_difference():
    plan = subgroups(k=10, power=0.8, variance=0.1, ratio=1, alternative="less")
    assert plan["effect"].item() == pytest.approx(-0.2 * stats.norm.ppf([0.95, 0.8]).sum())


def test_precision_is_the_width_that_pool_gives():
    studies = pd.DataFrame({"effect": np.arange(7.0), "variance": 0.1})
    pooled = studies.meta.pool(model="random", tau2=0.05, level=0.9).iloc[0]
    width = precision(k=7, variance=0.1, tau2=0.05, level=0.9)["width"].item()
    assert width == pytest.approx(pooled["ci_high"] - pooled["ci_low"])
    plan = precision(width=[width, 0.999 * width], variance=0.1, tau2=0.05, level=0.9)
    assert plan["k"].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("solve", "given"),
    [
        (mean_effect, {"effect": 0.3, "n1": 20}),
        (mean_effect, {"power": 0.8, "variance": 0.1}),
        (heterogeneity, {"model": "fixed"}),
        (subgroups, {"power": 0.8, "n1": 20}),
        (precision, {"n1": 20}),
    ],
)
def test_inputs_are_echoed_and_an_empty_list_keeps_the_columns(solve, given):
    plan = solve(k=np.array([5, 9]), i2=[33.3, 70], **given)
    assert plan[["k", "i2"]].to_numpy().tolist() == [[5, 33.3], [5, 70], [9, 33.3], [9, 70]]
    pd.testing.assert_frame_equal(solve(k=[], i2=10, **given), plan.head(0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"effect": 0}, "cannot be reached with effect=0"),
        ({"alternative": "less"}, "side of the alternative"),
        ({"effect": None, "k": 1, "n1": 2, "power": 0.99}, "No effect suffices"),
        ({"k": 2, "n1": None, "ratio": None, "tau2": 0.5}, "No group size suffices"),
        ({"k": 5}, "Left out: none"),
        ({"power": None}, "Left out: k, power"),
        ({"power": 80}, "fraction"),
        ({"power": 0.05}, "above alpha"),
        ({"power": None, "k": 2.5}, "whole number"),
        ({"ratio": None}, "ratio=0"),
        ({"i2": 20}, "exactly one of ratio"),
        ({"ratio": None, "i2": 100}, "percentage"),
        ({"n1": None}, "size of a typical study"),
        ({"effect": [0.1, np.nan]}, "finite"),
        ({"alpha": None}, "alpha must be"),
        ({"tua2": 1}, "Did you mean 'tau2'"),
    ],
)
def test_wrong_calls(changes, message):
    with pytest.raises(mp.MetaError, match=message):
        mean_effect(**{"effect": 0.3, "power": 0.8, "n1": 25, "ratio": 1} | changes)


def test_wrong_calls_of_the_other_tests():
    with pytest.raises(mp.MetaError, match="too little heterogeneity"):
        heterogeneity(power=0.8, ratio=0, model="fixed")
    with pytest.raises(mp.MetaError, match="2 or more"):
        heterogeneity(k=1, ratio=1)
    with pytest.raises(mp.MetaError, match="larger k2"):
        subgroups(effect=0.2, power=0.8, k2=2, n1=25, ratio=0)
    with pytest.raises(mp.MetaError, match="groups=2"):
        subgroups(effect=0.2, k=5, groups=3, n1=25, ratio=0, alternative="less")


def test_i2_as_a_fraction_is_questioned():
    with pytest.warns(mp.MetaWarning, match="percentage"):
        heterogeneity(k=5, i2=0.5)
