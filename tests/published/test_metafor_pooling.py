"""Values from metafor 3.8.1 (Viechtbauer, 2010), as metafor_pooling/write.R stored them."""

from pathlib import Path

import pandas as pd
import pytest

from tests.tables import in_roles

FOLDER = Path(__file__).parent / "metafor_pooling"
METAFOR = {"preset": "metafor"}
TOLERANCE = 1e-8

SPARSE = pd.DataFrame(
    {
        "events1": [0, 3, 0, 7, 1, 12],
        "n1": [20, 45, 31, 60, 18, 90],
        "events2": [4, 0, 0, 9, 6, 8],
        "n2": [22, 40, 35, 30, 19, 95],
    }
)
DERIVED = {
    "sparse": SPARSE,
    "rates": SPARSE.rename(columns={"n1": "time1", "n2": "time2"}),
    "one_rate": SPARSE.meta.roles(events="events1", time="n1"),
    "one_mean": in_roles("dental").meta.roles(mean="mean1", sd="sd1", n="n1"),
}


def for_each_row(name):
    stored = pd.read_csv(FOLDER / f"{name}.csv")
    ids = stored.drop(columns=stored.select_dtypes("number").columns).agg("-".join, axis=1)
    return pytest.mark.parametrize("row", stored.to_dict("records"), ids=list(ids))


def effects(row):
    table = DERIVED[row["data"]] if row["data"] in DERIVED else in_roles(row["data"])
    return table.meta.effects(row["measure"], **METAFOR)


def assert_agrees(ours, row):
    theirs = {name: value for name, value in row.items() if not isinstance(value, str)}
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=TOLERANCE, abs=0)


@for_each_row("measures")
def test_every_measure(row):
    studies = effects(row)
    pooled = studies.meta.pool(model="random", **METAFOR).iloc[0]
    assert_agrees({**pooled, **studies.add_prefix("first_").iloc[0]}, row)


@for_each_row("estimators")
def test_every_estimator_with_its_q_profile_interval(row):
    studies, options = effects(row), {"tau2": row["estimator"], **METAFOR}
    pooled = studies.meta.pool(model="random", test=row["test"], **options).iloc[0]
    assert_agrees({**studies.meta.heterogeneity(**options).iloc[0], **pooled}, row)


@for_each_row("profile_likelihood")
def test_profile_likelihood_interval(row):
    options = {"tau2": row["estimator"], "tau2_interval": "profile-likelihood"}
    assert_agrees(effects(row).meta.heterogeneity(**options).iloc[0], row)


@pytest.mark.filterwarnings("ignore:Left out 1 of 6 rows. no events in either arm")
@for_each_row("counts")
def test_mantel_haenszel_and_peto(row):
    pooled = effects(row).meta.pool(model="fixed", method=row["method"], **METAFOR)
    assert_agrees(pooled.iloc[0], row)


def test_weights_and_shrunken_estimates():
    theirs = pd.read_csv(FOLDER / "studies.csv")
    ours = effects({"data": "bcg", "measure": "RR"}).meta.studies(**METAFOR)
    pd.testing.assert_frame_equal(ours[theirs.columns], theirs, rtol=TOLERANCE, atol=0)
