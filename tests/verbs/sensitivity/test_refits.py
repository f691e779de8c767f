"""Each row of leave_one_out and cumulative is `pool` of the right studies."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import metapandas as mp
from metapandas._models import subsets
from tests.verbs.sensitivity.samples import bcg, simulated

MODELS = [
    {"model": "random"},
    {"model": "random", "tau2": "PM", "test": "knha_floor", "level": 0.9},
    {"model": "random", "preset": "revman5"},
    {"model": "fixed", "method": "MH"},
    {"model": "fixed", "method": "Peto"},
]


def assert_pools(table, parts, options):
    expected = pd.concat([part.meta.pool(**options) for part in parts], ignore_index=True)
    assert_frame_equal(table[expected.columns], expected, rtol=1e-8)


@pytest.mark.parametrize("options", MODELS)
def test_leave_one_out(options):
    trials = bcg("OR")
    table = trials.meta.leave_one_out(**options)
    assert table["study"].tolist() == trials["study"].tolist()
    assert_pools(table, [trials.drop(row) for row in trials.index], options)


@pytest.mark.parametrize("options", MODELS)
def test_cumulative_keeps_the_order_of_ties(options):
    trials = bcg("OR")
    table = trials.meta.cumulative("latitude", ascending=False, **options)
    ordered = trials.sort_values("latitude", ascending=False, kind="stable")
    assert table["study"].tolist() == ordered["study"].tolist()
    assert_pools(table, [ordered[:k] for k in range(1, 14)], options)


def test_rows_without_a_cluster_form_one():
    trials = bcg().assign(site=lambda d: d["allocation"].where(d["allocation"] != "alternate"))
    table = trials.meta.leave_one_out("site")
    assert table["study"].fillna("none").tolist() == ["random", "systematic", "none"]
    rests = [trials[trials["allocation"] != one] for one in ("random", "systematic", "alternate")]
    assert_pools(table, rests, MODELS[0])


@pytest.mark.parametrize(
    ("verb", "argument"),
    [
        ("leave_one_out", None),
        ("leave_one_out", "site"),
        ("cumulative", "x"),
        ("influence", "1"),
        ("influence", "x"),
    ],
)
def test_groups_in_small_chunks_equal_separate_calls(verb, argument, monkeypatch):
    frame = simulated([7, 2, 12, 4]).assign(site=lambda d: d.index % 3)
    alone = [getattr(part.meta, verb)(argument) for _, part in frame.groupby("g")]
    monkeypatch.setattr(subsets, "STUDIES_PER_CHUNK", 30)
    together = getattr(frame.meta, verb)(argument, by="g")
    assert_frame_equal(together.drop(columns="g"), pd.concat(alone, ignore_index=True), rtol=1e-7)


@pytest.mark.parametrize("verb", ["leave_one_out", "cumulative", "influence"])
def test_memory_is_far_below_a_square_matrix(verb, monkeypatch):
    frame = simulated([1500])
    monkeypatch.setattr(subsets, "STUDIES_PER_CHUNK", 20_000)
    tracemalloc.start()
    getattr(frame.meta, verb)(tau2="DL")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1500**2 / 3


@pytest.mark.parametrize("verb", ["leave_one_out", "cumulative", "influence"])
@pytest.mark.parametrize("k", [0, 1, 2])
def test_few_studies_give_the_same_columns(verb, k):
    table = getattr(bcg()[:k].meta, verb)()
    assert len(table) == k
    assert table.dtypes.equals(getattr(bcg().meta, verb)().dtypes)


def test_a_study_without_a_place_is_left_out():
    trials = bcg().assign(year=lambda d: d["year"].where(d.index != 0))
    with pytest.warns(mp.MetaWarning, match=r"year is missing \(Aronson 1948\)"):
        assert len(trials.meta.cumulative("year")) == 12


@pytest.mark.parametrize(
    ("order", "expected"),
    [("dose", [2, 0, 1]), ("grade", [1, 2, 0]), ("variance", [1, 0, 2]), (["a", "se"], [1, 2, 0])],
)
def test_orders(order, expected):
    grade = pd.Categorical(["high", "low", "middle"], ["low", "middle", "high"])
    frame = pd.DataFrame(
        {"effect": 1.0, "se": [2, 1, 3], "dose": ["10", "20", "9"], "grade": grade, "a": [1, 0, 0]}
    )
    assert frame.meta.cumulative(order)["study"].tolist() == expected


def test_knapp_hartung_warns_once_for_all_chunks(monkeypatch):
    monkeypatch.setattr(subsets, "STUDIES_PER_CHUNK", 10)
    frame = pd.DataFrame({"effect": np.linspace(0, 0.01, 8), "se": 1.0})
    with pytest.warns(mp.MetaWarning, match="in 8 analyses") as caught:
        frame.meta.leave_one_out(test="knha")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("verb", "arguments", "message"),
    [
        ("cumulative", ["yaer"], "Did you mean 'year'"),
        ("cumulative", ["precision"], r'cumulative\("variance"\)'),
        ("cumulative", ["year", "no"], "True or False"),
        ("leave_one_out", [["year", "latitude"]], "one column"),
    ],
)
def test_wrong_calls(verb, arguments, message):
    with pytest.raises(mp.MetaError, match=message):
        getattr(bcg().meta, verb)(*arguments)


def test_an_order_of_numbers_and_text_is_not_taken_silently():
    years = [2001, "1991b", 1990, "1991a"]
    frame = pd.DataFrame({"study": years, "year": years, "effect": [1, 2, 3, 4], "se": 1})
    with pytest.warns(mp.MetaWarning, match="sorted as text"):
        assert frame.meta.cumulative("year")["study"].tolist() == [1990, "1991a", "1991b", 2001]
    with pytest.warns(mp.MetaWarning, match="year is missing"):
        assert frame.assign(year=["b", " ", "a", "c"]).meta.cumulative("year")["k"].max() == 3


@pytest.mark.parametrize(
    ("measure", "method"), [("OR", "IV"), ("OR", "MH"), ("OR", "Peto"), ("RR", "MH"), ("RD", "MH")]
)
@pytest.mark.filterwarnings("ignore:.*continuity correction")
def test_running_sums_agree_with_refits_on_sparse_tables_in_a_batch(measure, method):
    counts = {"events1": [0, 0, 3, 0, 7, 2, 5], "events2": [0, 2, 1, 0, 9, 4, 5], "g": [*"aaaabbc"]}
    tables = pd.DataFrame(counts).assign(n1=20, n2=25).meta.effects(measure, double_zero="keep")
    options, groups = {"model": "fixed", "method": method}, [x for _, x in tables.groupby("g")]
    rests = [group.drop(row) for group in groups[:2] for row in group.index]
    table = tables.meta.leave_one_out(by="g", **options)
    assert_pools(table[:-1], rests, options)
    assert table["status"].iloc[-1] == "no usable studies"
    heads = [group[: k + 1] for group in groups for k in range(len(group))]
    assert_pools(tables.meta.cumulative(by="g", **options), heads, options)


def test_leaving_out_a_study_with_nearly_all_the_weight_costs_no_digits():
    studies = pd.DataFrame({"effect": [0.1, 1e6, 0.3], "variance": [0.01, 1e-18, 0.01]})
    row = studies.meta.leave_one_out(model="fixed").iloc[1]
    assert row[["effect", "variance", "q"]].tolist() == pytest.approx([0.2, 0.005, 2], rel=1e-13)
