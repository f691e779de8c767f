"""The way back to the reporting scale, and the value that a test is against."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import metapandas as mp
from metapandas._errors import collecting
from tests.tables import in_roles

MIXED = pd.DataFrame({"events": [1, 2, 60, 9], "n": [1000, 500, 100, 40], "site": [*"aabb"]})


def proportion_at(angle, n):
    """The root of the forward transformation, without Miller's formula."""

    def forward(p):
        return np.arcsin(np.sqrt(np.array([p * n, p * n + 1]) / (n + 1))).mean() - angle

    return optimize.brentq(forward, 0, 1, xtol=1e-14)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda meta: meta.pool(),
        lambda meta: meta.pool(cluster="lab"),
        lambda meta: meta.pool(by="site", model="fixed").meta.pool(),
        lambda meta: meta.subgroups("site"),
        lambda meta: meta.subgroups("site", overall="random"),
        lambda meta: meta.subgroups("site", cluster="lab"),
        lambda meta: meta.leave_one_out(),
        lambda meta: meta.cumulative(model="fixed"),
        lambda meta: meta.fit("site").predict({"site": ["a", "b"]}),
        lambda meta: meta.studies().assign(estimate=lambda d: d["shrunken"]),
    ],
)
def test_twenty_studies_of_one_in_fifty_pool_to_that(analysis):
    same = pd.DataFrame({"events": 1, "n": 50, "site": [*"ab"] * 10, "lab": range(20)})
    with collecting():
        assert_allclose(analysis(same.meta.effects("proportion_ft").meta)["estimate"], 0.02)


@pytest.mark.parametrize("preset", [None, "metafor"])
def test_freeman_tukey_uses_the_harmonic_mean_of_n(preset):
    studies = MIXED.meta.effects("proportion_ft")
    for row in studies.meta.pool(preset=preset).itertuples():
        weight = None if preset else 1 / (studies["variance"] + row.tau2)
        n = stats.hmean(MIXED["n"], weights=weight)
        assert row.estimate == pytest.approx(proportion_at(row.effect, n))
        assert row.ci_high == pytest.approx(proportion_at(row.effect + 1.959964 * row.se, n))


def test_a_freeman_tukey_threshold_and_null_at_the_estimate_split_evenly():
    studies = MIXED.meta.effects("proportion_ft")
    estimate = studies.meta.pool()["estimate"][1]
    assert studies.meta.true_effects(estimate)["share_below"][0] == pytest.approx(50)
    assert studies.meta.pool(null=estimate)["p_value"][1] == pytest.approx(1)


def test_limits_stop_at_the_bounds_of_their_measure():
    studies = MIXED.meta.effects("proportion_raw")
    row = studies.meta.pool(model="random").iloc[0]
    assert row["effect"] - 1.96 * row["se"] < 0
    assert (row["ci_low"], row["pi_low"], row["pi_high"]) == (0, 0, 1)
    assert studies.meta.fit().predict()[["ci_low", "pi_high"]].iloc[0].tolist() == [0, 1]


@pytest.mark.parametrize(
    "analysis",
    [
        lambda meta, **options: meta.pool(**options),
        lambda meta, **options: meta.pool(method="GLMM", **options),
        lambda meta, **options: meta.subgroups("site", **options),
        lambda meta, **options: meta.leave_one_out(model="fixed", **options),
        lambda meta, **options: meta.studies(**options),
        lambda meta, **options: meta.regress("1", **options).rename(columns={"estimate": "effect"}),
    ],
)
def test_null_is_on_the_reporting_scale(analysis):
    table = analysis(MIXED.meta.effects("proportion").meta, null=0.1, alternative="less")
    z = (table["effect"] - special.logit(0.1)) / table["se"]
    assert_allclose(table["p_value"], stats.norm.cdf(z))


def test_a_pooled_row_says_what_it_tests():
    studies = MIXED.meta.effects("proportion")
    assert studies.meta.pool()["null"].tolist() == [0.5, 0.5]
    assert studies.meta.pool(null=0.1)["null"].tolist() == [0.1, 0.1]
    assert in_roles("bcg").meta.effects("RR").meta.pool()["null"].tolist() == [1, 1]


def test_a_null_that_cannot_be_tested_is_refused():
    studies = in_roles("bcg").meta.effects("RR")
    with pytest.raises(mp.MetaError, match="scale that people report"):
        studies.meta.pool(null=0)
    with pytest.raises(mp.MetaError, match="formula has none"):
        studies.meta.regress("0 + allocation", null=0.8)


def test_log10_p_outlasts_the_p_value():
    row = pd.DataFrame({"effect": [1.0, 1.0], "se": 0.02}).meta.pool().iloc[0]
    assert row["p_value"] == 0
    assert row["log10_p"] == pytest.approx((np.log(2) + stats.norm.logsf(50 * 2**0.5)) / np.log(10))


def test_studies_brings_the_estimate_of_an_edited_effect_up_to_date():
    studies = in_roles("bcg").meta.effects("RR")
    edited = studies.assign(effect=-studies["effect"], computed_from=None).meta.studies()
    assert_allclose(edited[["estimate", "ci_low"]], 1 / studies[["estimate", "ci_high"]])
    narrow = in_roles("bcg").meta.effects("RR", level=0.8)
    assert narrow.meta.studies()["ci_low"].equals(narrow["ci_low"])


def test_the_stata_preset_is_its_keywords():
    counts = in_roles("bcg").meta.effects("RD")
    keywords = {"method": "MH", "mh_rd_variance": "greenland-robins", "i2": "tau2"}
    assert counts.meta.pool(preset="stata").equals(counts.meta.pool(**keywords))
    means = in_roles("dental").meta
    pooled = means.effects("MD", variance="pooled")["variance"]
    assert means.effects("MD", preset="stata")["variance"].equals(pooled)


def test_a_small_result_shares_nothing_with_the_next():
    studies = MIXED.meta.effects("proportion")
    first, expected = studies.meta.pool(), studies.meta.pool().to_csv()
    first.loc[0, ["status", "k", "effect"]] = "edited", 0, 0.0
    first.columns.name = "edited"
    assert studies.meta.pool().to_csv() == expected
    assert studies.meta.pool().columns.name is None
