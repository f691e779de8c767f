"""Every plot shows the model that `random`, `cluster` and `r` ask for."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import metapandas as mp
from tests.plots.pictures import clashes, forest, legend, line_of, part, parts, points, texts

MODEL = {"random": "study/id", "cluster": "study", "r": 0.5}
CORNERS = ["ci_low", "estimate", "ci_high"]


@pytest.fixture(scope="module")
def effects():
    random, sizes = np.random.default_rng(3), [3, 1, 4, 2, 3, 5, 2, 4]
    study = np.repeat(np.arange(8), sizes)
    n = random.integers(20, 90, 8)[study]
    mean = random.normal(0.4, 0.4, 8)[study] + random.normal(0, 0.3, 24)
    arms = {"n1": n, "mean1": mean.round(2), "sd1": 1, "n2": n, "mean2": 0, "sd2": 1}
    names = {"study": [f"Study {8 - i}" for i in study], "id": range(24), "kind": [*"ab"] * 12}
    return pd.DataFrame(names | arms).meta.effects("MD")


@pytest.mark.parametrize("rows", [None, "effects", "studies"])
def test_the_diamond_is_that_of_the_model_and_nobody_is_counted_twice(effects, rows):
    ax, model = forest(effects, rows=rows, model="random", **MODEL), effects.meta.fit(**MODEL)
    assert_allclose(part(ax, "random").get_xy()[:3, 0], model.coefficients[CORNERS].iloc[0])
    notes = " ".join(texts(ax))
    assert "24 effects from 8 studies" in notes
    assert f"Variance components: study {model.components['variance'][0]:.2f}"[:-1] in notes
    assert str(effects["n1"].sum()) not in texts(ax)
    assert texts(ax).count("Study 3") == (5 if rows == "effects" else 1)
    assert clashes(ax.figure) == []


def test_a_row_per_study_is_its_generalised_least_squares_mean(effects):
    ax = forest(effects, rows="studies", model="random", decimals=3, **MODEL)
    own = effects[effects["study"] == "Study 3"]
    # With equal variances v, the mean of m effects has the variance v(1 + (m − 1)r)/m.
    mean, half = own["effect"].mean(), 1.959964 * np.sqrt(own["variance"].iloc[0] * 3 / 5)
    printed = ["Study 3", "5", f"{mean:.3f}", f"[{mean - half:.3f}, {mean + half:.3f}]"]
    assert line_of(ax, "Study 3")[:4] == [text.replace("-", "−") for text in printed]
    assert len(points(ax, "boxes")) == 8


def test_subgroups_come_from_the_one_model(effects):
    ax = forest(effects, subgroup="kind", **MODEL)
    for model, rows in effects.meta.subgroups("kind", **MODEL).groupby("model"):
        assert_allclose([diamond.get_xy()[:3, 0] for diamond in parts(ax, model)], rows[CORNERS])


def test_a_plot_of_results_counts_studies_and_effects_apart(effects):
    ax = forest(effects.meta.leave_one_out(**MODEL))
    assert line_of(ax, "Study left out")[1:3] == ["Studies", "Effects"]
    assert line_of(ax, "Study 3")[1:3] == ["7", "19"]


@pytest.mark.parametrize("plot", ["forest", "funnel", "radial", "labbe", "baujat", "orchard"])
def test_repeated_studies_draw_one_warning(effects, plot):
    with pytest.warns(mp.MetaWarning, match="cluster") as caught:
        getattr(effects.meta.plot, plot)(ax=Figure())
    assert len(caught) == 1


@pytest.mark.parametrize("plot", ["funnel", "radial", "labbe", "distribution"])
def test_the_legend_has_the_mean_of_the_model(effects, plot):
    ax = getattr(effects.meta.plot, plot)(ax=Figure(), **MODEL)
    mean = effects.meta.pool(**MODEL)["estimate"].iloc[1]
    assert f"{mean:.2f}" in " ".join(legend(ax))


def test_the_trend_of_a_funnel_is_the_multilevel_test(effects):
    ax = effects.meta.plot.funnel(trend="egger", ax=Figure(), **MODEL)
    effect, se = part(ax, "trend").get_data()
    assert_allclose(np.diff(effect) / np.diff(se), effects.meta.bias_tests(**MODEL)["estimate"])
    with pytest.raises(mp.MetaError, match="cannot honour"):
        effects.meta.plot.funnel(trim_and_fill=True, ax=Figure(), **MODEL)


def test_a_baujat_point_is_a_whole_study(effects):
    ax = effects.meta.plot.baujat(ax=Figure(), labels=["Study 6"], **MODEL)
    whole = effects.meta.pool(**MODEL).iloc[1]
    without = effects[effects["study"] != "Study 6"].meta.pool(**MODEL).iloc[1]
    assert len(points(ax)) == 8
    influence = (whole["effect"] - without["effect"]) ** 2 / without["variance"]
    assert ax.texts[0].xy[1] == pytest.approx(influence, rel=1e-4)


def test_an_orchard_has_a_swarm_and_intervals_for_each_subgroup(effects):
    ax = effects.meta.plot.orchard("kind", ax=Figure(), **MODEL)
    table = effects.meta.subgroups("kind", model="random", **MODEL).iloc[:2]
    assert_allclose(part(ax, "mean").get_xdata(), table["estimate"])
    for kind in ("ci", "pi"):
        ends = np.array(part(ax, kind).get_segments())[:, :, 0]
        assert_allclose(ends, table[[f"{kind}_low", f"{kind}_high"]])
    x, y = points(ax).T
    assert_allclose(x, effects.sort_values("kind", kind="stable")["estimate"])
    assert y.round().tolist() == [0] * 12 + [1] * 12
    assert "12 effects from 7 studies" in ax.child_axes[0].get_yticklabels()[0].get_text()
    assert clashes(ax.figure) == []


def test_a_negative_weight_is_explained():
    """Of two correlated effects, the vaguer has a negative weight if r exceeds their SEs' ratio."""
    pairs = pd.DataFrame({"study": np.repeat(range(6), 2), "effect": np.arange(12) / 20})
    for se, is_negative in (([0.1, 0.4] * 6, True), ([0.1, 0.11] * 6, False)):
        ax = forest(pairs.assign(se=se), cluster="study", r=0.6, model="fixed")
        assert ("can be negative" in " ".join(texts(ax))) == is_negative
