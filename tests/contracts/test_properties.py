"""What must hold for any data, over every measure and every estimator of τ²."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest

from metapandas._measures.table import MEASURES
from metapandas._models.univariate.tau2 import ESTIMATORS

SIZES = [1, 2, 3, 3, 8, 25]
COUNT_METHODS = [("OR", "MH"), ("RR", "MH"), ("RD", "MH"), ("IRR", "MH"), ("OR", "Peto")]
every_measure = pytest.mark.parametrize("measure", MEASURES)
every_estimator = pytest.mark.parametrize("tau2", ESTIMATORS)


def for_each_fit(measures):
    """An estimator sees only effects and variances, so the measures take turns with them."""
    fits = [(m, {"tau2": t}) for m, t in zip(measures, itertools.cycle(ESTIMATORS))]
    fits += [(m, {"method": method}) for m, method in COUNT_METHODS]
    assert len(measures) >= len(ESTIMATORS)
    return pytest.mark.parametrize(("measure", "options"), fits, ids=str)


def sheet_for(measure):
    """Seeded studies in several sets, with the roles of every measure and some zero cells."""
    rng, rows = np.random.default_rng(list(MEASURES).index(measure)), sum(SIZES)
    columns = {"set": rng.permutation(np.repeat(np.arange(len(SIZES)), SIZES))}
    for arm in ("1", "2", ""):
        n = rng.integers(8, 200, rows)
        columns |= {
            "n" + arm: n,
            "events" + arm: rng.integers(1, n // 2),
            "time" + arm: n * rng.uniform(1, 3, rows),
            "mean" + arm: rng.normal(10, 1, rows),
            "sd" + arm: rng.uniform(1, 4, rows),
        }
    largest = columns["set"] == len(SIZES) - 1
    for role in ("events1", "events"):
        columns[role][np.flatnonzero(largest)[:3]] = 0
    sheet = pd.DataFrame(columns).assign(r=rng.uniform(-0.3, 0.8, rows))
    if measure in ("sensitivity", "specificity", "DOR"):
        tp, fp = sheet["events1"], sheet["events2"]
        return sheet[["set"]].assign(tp=tp, fp=fp, fn=sheet["n1"] - tp, tn=sheet["n2"] - fp)
    if measure in ("alpha", "AUC"):
        return sheet.assign(reported=rng.uniform(0.6, 0.9, rows), items=10)
    if measure == "SMC":
        return sheet.drop(columns=["n1", "n2"]).assign(paired_r=0.6)
    if measure == "partial_r":
        return sheet.assign(predictors=2)
    if measure in ("generic", "HR"):
        reported, factor = rng.lognormal(0, 0.6, rows), rng.uniform(1.1, 2, rows)
        return sheet.assign(
            reported=reported, reported_low=reported / factor, reported_high=reported * factor
        )
    return sheet


@functools.cache
def studies_of(measure):
    return sheet_for(measure).meta.effects(measure)


def fit(studies, by="set", test="z", tau2_interval="q-profile", **options):
    """The numbers of `pool`, beside those of `heterogeneity` on each random row."""
    pooled = studies.meta.pool(by=by, test=test, **options)
    assert (pooled["status"] == "ok").all()
    spread = studies.meta.heterogeneity(by=by, tau2_interval=tau2_interval, **options).drop(
        columns=pooled.columns, errors="ignore"
    )
    return pooled.select_dtypes("number").join(spread.set_axis(pooled.index[1::2]))


def assert_close(left, right):
    np.testing.assert_allclose(left.to_numpy(float), right.to_numpy(float), rtol=1e-8, atol=1e-11)


@for_each_fit(MEASURES)
@pytest.mark.filterwarnings("ignore:.*Freeman-Tukey")
def test_neither_row_order_nor_batching_matters(measure, options):
    studies = studies_of(measure)
    batch = fit(studies, **options)
    assert_close(fit(studies.sample(frac=1, random_state=0), **options), batch)
    loop = pd.concat([group.meta.pool(**options) for _, group in studies.groupby("set")])
    columns = loop.select_dtypes("number").columns
    assert_close(loop[columns], batch[columns])


@every_measure
def test_each_effect_depends_on_its_own_row_alone(measure):
    some = sheet_for(measure).sample(frac=0.5, random_state=0)
    pd.testing.assert_frame_equal(some.meta.effects(measure), studies_of(measure).loc[some.index])


@pytest.mark.parametrize("measure", ["OR", "MD", "r"])
@every_estimator
def test_rescaling_and_shifting_carry_over(measure, tau2):
    plain = studies_of(measure)[["set", "effect", "se"]]
    moved = plain.assign(effect=40 * plain["effect"] - 7, se=40 * plain["se"])
    before, after = (t.meta.pool(by="set", tau2=tau2, test="knha_floor") for t in (plain, moved))
    places = ["effect", "ci_low", "ci_high", "pi_low", "pi_high"]
    assert_close((after[places] + 7) / 40, before[places])
    assert_close(after[["se", "tau"]] / 40, before[["se", "tau"]])
    assert_close(after[["q", "i2"]], before[["q", "i2"]])


@for_each_fit(["MD", "d", "g", "ROM", "OR", "RR", "PetoOR", "IRR", "RD"])
def test_swapping_the_arms_reverses_the_sign(measure, options):
    other = str.maketrans("12", "21")
    swapped = sheet_for(measure).rename(columns=lambda name: name.translate(other))
    before, after = (
        studies.meta.pool(by="set", **options)
        for studies in (studies_of(measure), swapped.meta.effects(measure))
    )
    assert_close(after[["effect", "statistic"]], -before[["effect", "statistic"]])
    assert_close(after[["se", "p_value", "tau2", "q"]], before[["se", "p_value", "tau2", "q"]])


@every_measure
def test_q_adds_up_over_studies_and_over_groups(measure):
    studies = studies_of(measure)
    total = studies.meta.heterogeneity()["q"][0]
    groups = studies.meta.pool(by="set", model="fixed")
    between = groups.meta.heterogeneity()["q"][0]
    assert studies.meta.studies()["q"].sum() == pytest.approx(total, rel=1e-10)
    assert groups["q"].sum() + between == pytest.approx(total, rel=1e-10)


def assert_nested(narrow, wide):
    for low in narrow.filter(regex="_low$"):
        high = low.replace("_low", "_high")
        limits = pd.concat([wide[low], narrow[low], narrow[high], wide[high]], axis=1).dropna()
        assert len(limits) > 0
        assert (np.diff(limits) >= 0).all(), low


@for_each_fit(MEASURES)
@pytest.mark.filterwarnings("ignore:.*Freeman-Tukey")
def test_intervals_nest_as_the_level_grows(measure, options):
    assert_nested(*(fit(studies_of(measure), level=level, **options) for level in (0.8, 0.99)))


@every_estimator
@pytest.mark.parametrize("interval", ["test-based", "profile-likelihood"])
def test_the_other_intervals_of_tau2_nest_too(tau2, interval):
    options = {"tau2": tau2, "tau2_interval": interval, "i2": "tau2", "test": "knha_floor"}
    assert_nested(*(fit(studies_of("g"), level=level, **options) for level in (0.8, 0.99)))


@every_measure
def test_no_input_changes(measure):
    sheet = sheet_for(measure)
    studies = sheet.meta.effects(measure)
    for tau2 in ESTIMATORS:
        studies.meta.pool(tau2=tau2)
    studies.meta.studies()
    pd.testing.assert_frame_equal(sheet, sheet_for(measure), check_exact=True)
    pd.testing.assert_frame_equal(studies, sheet.meta.effects(measure), check_exact=True)
