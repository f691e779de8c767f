from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import metapandas as mp
from tests.verbs.sensitivity.samples import bcg, simulated


def imputed_by_hand(effect, variance, estimator):
    """Duval and Tweedie's steps, for studies missing on the left."""
    order = np.argsort(effect)
    effect, variance, k, count = effect[order], variance[order], len(effect), 0
    while True:
        mean = np.average(effect[: k - count], weights=1 / variance[: k - count])
        rank, above = stats.rankdata(abs(effect - mean)), effect > mean
        if estimator == "L0":
            estimate = round((4 * rank[above].sum() - k * (k + 1)) / (2 * k - 1))
        else:
            estimate = int(k - rank[~above].max()) - 1
        if max(estimate, 0) == count:
            return 2 * mean - effect[k - count :]
        count = estimate


@pytest.mark.parametrize("estimator", ["L0", "R0"])
@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_agrees_with_a_plain_loop(estimator, side, sign):
    frame = simulated(range(10, 50), bias=sign)
    filled = frame.meta.trim_and_fill(side=side, estimator=estimator, by="g").query("imputed")
    assert filled["g"].nunique() > 20
    for g, d in frame.groupby("g"):
        expected = imputed_by_hand(sign * d.effect.to_numpy(), d.variance.to_numpy(), estimator)
        np.testing.assert_allclose(filled.loc[filled["g"] == g, "effect"], sign * expected)


@pytest.mark.parametrize("estimator", ["L0", "R0"])
@pytest.mark.parametrize("side", ["left", "right"])
def test_a_symmetric_funnel_needs_no_filling(estimator, side):
    se = np.tile([0.1, 0.2, 0.3, 0.4, 0.5], 2)
    frame = pd.DataFrame({"effect": 0.3 + se * np.repeat([1, -1], 5), "se": se})
    filled = frame.meta.trim_and_fill(side=side, estimator=estimator)
    assert_frame_equal(filled, frame.assign(imputed=False))


def test_the_order_of_tied_rows_does_not_matter():
    frame = simulated([30] * 10).round({"effect": 1})
    one, other = (d.meta.trim_and_fill(by="g").meta.pool(by="g") for d in (frame, frame[::-1]))
    assert_frame_equal(one, other, rtol=1e-7)


def test_imputed_rows_have_an_effect_but_no_data():
    trials = bcg()
    filled = trials.meta.trim_and_fill(side="right")
    assert_frame_equal(filled[:13].drop(columns="imputed"), trials, check_dtype=False)
    assert_frame_equal(trials, bcg())
    added = filled.query("imputed")
    assert added.index.tolist() == list(range(13, len(filled)))
    assert added["study"].str.startswith("Filled: ").all()
    assert added[["events1", "n1", "year", "allocation"]].isna().all(axis=None)
    np.testing.assert_allclose(added["estimate"], np.exp(added["effect"]))
    np.testing.assert_allclose(filled.meta.effects("RR")["effect"], filled["effect"])
    with pytest.raises(mp.MetaError, match="Filled"):
        filled.meta.pool(method="MH")
    with pytest.raises(mp.MetaError, match="not imputed"):
        filled.meta.trim_and_fill()


@pytest.mark.parametrize(
    "reshape",
    [
        lambda d: d.set_index("g"),
        lambda d: d.set_index(["g", "x"]),
        lambda d: d.rename(index=str),
        lambda d: d.set_axis([0] * len(d)),
        lambda d: d.convert_dtypes(),
        lambda d: d.astype(str),
        lambda d: d.assign(study=d.index.astype("category"), g=d.g.astype("category"), ok=True),
        lambda d: d.assign(when=pd.Timestamp("2020-01-01", tz="UTC")),
    ],
)
def test_any_frame_chains_into_pool(reshape):
    frame = simulated([20, 25])
    expected = frame.meta.bias_adjusted(by="g").query("adjustment == 'trim_and_fill'")
    pooled = reshape(frame).meta.trim_and_fill(by="g").meta.pool(by="g", model="random")
    assert expected["k_imputed"].all()
    np.testing.assert_allclose(pooled[["k", "effect", "se"]], expected[["k", "effect", "se"]])


def test_dtypes_do_not_depend_on_what_is_imputed():
    trials = bcg().assign(study=range(13), blind=True)
    filled, unfilled = (trials.meta.trim_and_fill(side=side) for side in ("right", "left"))
    assert len(filled) > len(unfilled) == len(trials)
    for frame in (unfilled, trials.head(0).meta.trim_and_fill()):
        assert frame.dtypes.to_dict() == filled.dtypes.to_dict()


def test_says_when_it_cannot_choose_a_side():
    with pytest.warns(mp.MetaWarning, match="Nothing was imputed .* give side="):
        filled = simulated([12]).assign(variance=0.1).meta.trim_and_fill()
    assert not filled["imputed"].any()


@pytest.mark.parametrize("option", ["side", "estimator", "trim_model"])
def test_unknown_choices(option):
    with pytest.raises(mp.MetaError, match=f"Unknown {option}"):
        bcg().meta.trim_and_fill(**{option: "top"})


@pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")
@pytest.mark.parametrize(
    ("model", "imputed", "effects"),
    [
        ("random", [0, 0, 0, 0, 1, 0], [0.4667, -0.1515, 0.0629, -0.0694, 0.4009, -0.5944]),
        ("fixed", [1, 1, 3, 2, 1, 4], [0.6661, -0.2451, -0.0148, 0.1413, 0.2555, -0.0206]),
    ],
)
def test_the_metafor_preset(model, imputed, effects):
    """Simulated sets, two of them with tied effects; the values are those of metafor 3.8.1."""
    sets = pd.read_csv(Path(__file__).with_name("asymmetric_sets.csv"))
    options = {"by": "g", "preset": "metafor", "model": model}
    assert sets.meta.trim_and_fill(**options).groupby("g")["imputed"].sum().tolist() == imputed
    filled = sets.meta.bias_adjusted(**options).query("adjustment == 'trim_and_fill'")
    assert filled["effect"].tolist() == pytest.approx(effects, abs=1e-4)


@pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")
def test_a_given_trim_model_wins_over_the_preset():
    sets = pd.read_csv(Path(__file__).with_name("asymmetric_sets.csv"))
    filled = sets.meta.trim_and_fill(by="g", preset="metafor", trim_model="fixed")
    assert filled.groupby("g")["imputed"].sum().tolist() == [1, 1, 3, 2, 1, 4]


def test_a_batch_of_several_blocks_equals_its_parts():
    frame = simulated([25] * 900)
    whole, last = (d.meta.bias_adjusted(by="g") for d in (frame, frame.query("g >= 890")))
    assert_frame_equal(whole.tail(50).reset_index(drop=True), last, rtol=1e-6)
    sources = frame.meta.trim_and_fill(by="g").query("imputed").merge(frame, on="variance")
    assert len(sources) == whole["k_imputed"].sum()
    assert sources["g_x"].equals(sources["g_y"])
