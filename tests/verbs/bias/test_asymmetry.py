"""The tests of asymmetry, against scipy and plain least squares."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import metapandas as mp
from tests.verbs.sensitivity.samples import bcg, simulated

quiet = pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")
SLOPE = ["estimate", "se", "p_value"]


def row(frame, test, **options):
    return frame.meta.bias_tests(**options).set_index("test").loc[test]


def intercept_test(x, y):
    line = stats.linregress(x, y)
    p = 2 * stats.t.sf(abs(line.intercept / line.intercept_stderr), len(x) - 2)
    return pytest.approx([line.intercept, line.intercept_stderr, p], rel=1e-9)


def test_egger():
    d = bcg()
    assert row(d, "egger")[SLOPE].tolist() == intercept_test(1 / d.se, d.effect / d.se)


def test_harbord():
    d = bcg("OR")
    null = stats.hypergeom(d.n1 + d.n2, d.events1 + d.events2, d.n1)
    mean = d.n1 * (d.events1 + d.events2) / (d.n1 + d.n2)
    with np.errstate(all="ignore"):
        sd = null.std()
    assert row(d, "harbord")[SLOPE].tolist() == intercept_test(sd, (d.events1 - mean) / sd)


def test_peters():
    d = bcg("OR")
    events, n = d.events1 + d.events2, d.n1 + d.n2
    weight = 1 / (1 / events + 1 / (n - events))
    (slope, _), covariance = np.polyfit(1 / n, d.effect, 1, w=np.sqrt(weight), cov=True)
    se = np.sqrt(covariance[0, 0])
    expected = [slope, se, 2 * stats.t.sf(abs(slope / se), 11)]
    assert row(d, "peters")[SLOPE].tolist() == pytest.approx(expected, rel=1e-9)


@quiet
@pytest.mark.parametrize("sizes", [[5, 9, 30, 64], [4, 65, 128, 129, 700], [3000]])
@pytest.mark.parametrize("decimals", [1, 12])
def test_begg_with_and_without_ties(sizes, decimals):
    frame = simulated(sizes, bias=0.2).round(decimals).assign(variance=lambda d: d.variance + 0.01)
    found = frame.meta.bias_tests(by="g").query("test == 'begg'")
    for (_, d), (_, ours) in zip(frame.groupby("g"), found.iterrows(), strict=True):
        v, weight = d["variance"].to_numpy(), 1 / d["variance"].to_numpy()
        deviate = (d.effect.to_numpy() - np.average(d.effect, weights=weight)) / np.sqrt(
            v - 1 / weight.sum()
        )
        tau, p = stats.kendalltau(v, deviate, method="asymptotic")
        score = (np.sign(v - v[:, None]) * np.sign(deviate - deviate[:, None])).sum() / 2
        z = stats.norm.isf(p / 2) * (score - np.sign(score)) / max(abs(score), 1)
        assert [ours.estimate, ours.statistic] == pytest.approx([tau, z], rel=1e-9)


def test_tables_without_events_add_no_degrees_of_freedom():
    raw = bcg("OR")[["events1", "n1", "events2", "n2"]]
    more = pd.concat([raw, raw[:1].assign(events1=0, events2=0)], ignore_index=True)
    kept = more.meta.effects("OR", double_zero="keep").meta.bias_tests()
    assert kept["k"].tolist() == [14, 14, 13, 13]
    assert_frame_equal(kept[2:], raw.meta.effects("OR").meta.bias_tests()[2:])


def test_count_tests_need_counts():
    counted = bcg("OR").assign(part="all")
    bare = counted[["effect", "variance", "measure"]]
    frame = pd.concat(
        [
            counted,
            bare.assign(part="none"),
            counted[1:].assign(part="some"),
            bare[:1].assign(part="some"),
        ]
    )
    table = frame.meta.bias_tests(by="part")
    assert table["part"].tolist() == ["all"] * 4 + ["none"] * 2 + ["some"] * 4
    assert table["status"].tolist() == ["ok"] * 8 + ["some studies have no counts"] * 2


@quiet
@pytest.mark.parametrize(
    ("effect", "se", "reason"),
    [
        ([1, 2], [1, 2], "at least 3"),
        ([1, 2, 4], [0.3] * 3, "same size"),
        ([0.1] * 3, [0.1, 0.3, 0.7], "the effects"),
    ],
)
def test_degenerate_data_give_a_status(effect, se, reason):
    table = pd.DataFrame({"effect": effect, "se": se}).meta.bias_tests()
    assert table["status"].str.contains(reason).all()
    assert table[SLOPE].isna().all(axis=None)


@pytest.mark.parametrize("verb", ["bias_tests", "trim_and_fill", "bias_adjusted"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d[:9], "fewer than 10"),
        (lambda d: d.assign(variance=1 + d.variance), "similar size"),
        (lambda d: d.assign(measure="proportion"), "prevalence"),
    ],
)
def test_warns_where_the_methods_mislead(verb, change, message):
    with pytest.warns(mp.MetaWarning, match=message) as caught:
        getattr(change(simulated([15])).meta, verb)()
    assert len(caught) == 1


def test_the_warning_names_a_group():
    with pytest.warns(mp.MetaWarning, match="2 analyses of 3, first where g = 1"):
        simulated([12, 8, 9]).meta.bias_tests(by="g")


@quiet
@pytest.mark.parametrize("verb", ["bias_tests", "bias_adjusted", "fail_safe"])
def test_groups_equal_separate_calls(verb):
    frame = simulated([12, 1, 2, 30, 5])
    alone = pd.concat([getattr(d.meta, verb)() for _, d in frame.groupby("g")], ignore_index=True)
    together = getattr(frame.meta, verb)(by="g")
    assert_frame_equal(together.drop(columns="g"), alone, rtol=1e-7)
    assert getattr(frame[:0].meta, verb)(by="g").dtypes.equals(together.dtypes)
