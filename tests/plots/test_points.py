"""The funnel, radial, L'Abbé, Baujat, bubble and distribution plots against the verbs."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import metapandas as mp
from tests.plots.pictures import (
    bcg,
    clashes,
    example,
    legend,
    made_up,
    part,
    parts,
    points,
    texts,
)

Z = 1.959963984540054


def draw(frame, plot, *arguments, **options):
    return getattr(frame.meta.plot, plot)(*arguments, ax=Figure(), **options)


@pytest.mark.parametrize("measure", ["RR", "MD", "r", "proportion", "proportion_ft"])
def test_a_funnel_is_symmetric_about_the_mean(measure):
    studies = example(measure)
    ax, mean = draw(studies, "funnel"), studies.meta.pool().iloc[1]
    shown = "effect" if measure == "proportion_ft" else "estimate"
    assert_allclose(points(ax), studies[[shown, "se"]])
    assert_allclose(part(ax, "mean").get_xdata(), mean[shown])
    left, tip, right = ax.transData.transform(part(ax, "limits").get_xydata())[:, 0]
    assert tip - left == pytest.approx(right - tip)
    assert ax.yaxis_inverted()
    assert clashes(ax.figure) == []


def test_the_limits_contours_and_line_of_a_horizontal_funnel():
    studies = bcg()
    ax = draw(
        studies, "funnel", orientation="horizontal", contours=True, trend="egger", model="fixed"
    )
    assert_allclose(points(ax), studies[["se", "estimate"]])
    se, ratio = part(ax, "limits").get_data()
    assert_allclose(np.log(ratio), studies.meta.pool()["effect"][0] + Z * se * [-1, 0, 1])
    edges = np.array([band.get_xy()[1] for band in parts(ax, "contour")])
    assert_allclose(np.log(edges[:, 1]) / edges[:, 0], [1.644853627, Z, 2.575829304])
    se, ratio = part(ax, "trend").get_data()
    slope, intercept = np.polyfit(studies["se"], studies["effect"], 1, w=1 / studies["se"])
    assert_allclose(np.log(ratio), intercept + slope * se)
    assert slope == pytest.approx(studies.meta.bias_tests()["estimate"][0])


def test_the_local_regression_is_that_of_r():
    """From R's loess(effect ~ se, degree = 1, surface = "direct")."""
    se = [4, 8, 10, 12, 13, 14, 15, 17, 18, 19, 20, 22, 24]
    effect = [2, 16, 34, 20, 34, 36, 26, 32, 56, 46, 52, 66, 120]
    ax = draw(pd.DataFrame({"se": se, "effect": effect}), "funnel", trend="loess")
    curve = part(ax, "trend")
    assert_allclose(curve.get_ydata(), se)
    assert_allclose(
        curve.get_xdata()[[0, 5, 12]], [4.390792373, 31.66846774, 104.2264554], rtol=1e-8
    )


def test_the_legend_names_a_method_other_than_inverse_variance():
    assert "Fixed effect (M-H): 0.64" in legend(draw(bcg(), "radial", preset="revman5"))


def test_filling_under_mantel_haenszel_gives_the_means_of_bias_adjusted():
    options = {"model": "fixed", "method": "MH"}
    ax = draw(bcg(), "funnel", trim_and_fill=True, **options)
    means = [part(ax, gid).get_xdata()[0] for gid in ("mean", "filled_mean")]
    assert_allclose(means, bcg().meta.bias_adjusted(**options)["estimate"][:2])


def test_imputed_studies_are_filled_and_both_means_drawn():
    """Borenstein et al. (2021), chapter 35: the risk ratio moves from 1.204 to 1.169."""
    limits = {"reported_low": "lower_limit", "reported_high": "upper_limit"}
    studies = (
        mp.load("passive_smoking").meta.roles(reported="risk_ratio", **limits).meta.effects("RR")
    )
    filled = studies.meta.trim_and_fill()
    for ax in (
        draw(filled, "funnel", model="fixed"),
        draw(studies, "funnel", model="fixed", trim_and_fill=True),
    ):
        assert_allclose(points(ax, "imputed"), filled.query("imputed")[["estimate", "se"]])
        assert_allclose(points(ax), studies[["estimate", "se"]])
        assert [part(ax, gid).get_facecolor()[0, 3] for gid in ("studies", "imputed")] == [0, 1]
        means = [part(ax, gid).get_xdata()[0] for gid in ("mean", "filled_mean")]
        assert_allclose(means, [1.204, 1.169], atol=5e-4)


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_the_slope_of_a_radial_plot_is_the_pooled_effect(model):
    studies = bcg()
    ax, mean = draw(studies, "radial", model=model), studies.meta.pool(model=model).iloc[0]
    sd = np.sqrt(studies["variance"] + mean["tau2"])
    assert_allclose(points(ax), np.column_stack([1 / sd, studies["effect"] / sd]))
    x, y = part(ax, "mean").get_data()
    assert_allclose(y, mean["effect"] * x)
    band = part(ax, "limits").get_paths()[0].vertices
    assert_allclose(np.abs(band[:, 1] - mean["effect"] * band[:, 0]), Z)
    ax.figure.draw_without_rendering()
    height = ax.transData.transform((x[-1], y[-1]))[1]
    assert ax.child_axes[0].transData.transform((0, mean["estimate"]))[1] == pytest.approx(height)


@pytest.mark.parametrize(
    ("measure", "compare"),
    [
        ("RR", lambda one, two: one / two),
        ("OR", lambda one, two: one / (1 - one) / (two / (1 - two))),
        ("RD", lambda one, two: one - two),
        ("MD", lambda one, two: one - two),
        ("ROM", lambda one, two: one / two),
    ],
)
def test_labbe_shows_each_group_and_the_curve_of_the_pooled_effect(measure, compare):
    studies = example(measure)
    ax, outcome = draw(studies, "labbe"), "mean{}" if "mean1" in studies else "events{0} / n{0}"
    assert_allclose(points(ax).T, [studies.eval(outcome.format(arm)) for arm in "21"])
    second, first = part(ax, "mean").get_xydata()[100:].T
    assert_allclose(compare(first, second), studies.meta.pool()["estimate"][1])
    assert part(ax, "studies").get_sizes().argmax() == studies.eval("n1 + n2").argmax()


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_baujat_agrees_with_refitting_by_hand(model):
    studies = made_up(7).assign(effect=[0.1, 0.9, -0.4, 0.3, 1.6, 0.2, 0.5])
    whole = studies.meta.pool(model=model).iloc[0]
    without = pd.concat([studies.drop(row).meta.pool(model=model) for row in studies.index])
    deviation = (studies["effect"] - whole["effect"]) ** 2 / (studies["se"] ** 2 + whole["tau2"])
    influence = (whole["effect"] - without["effect"]) ** 2 / without["variance"]
    ax = draw(studies, "baujat", model=model, labels=1)
    assert_allclose(points(ax).T, [deviation, influence])
    assert texts(ax) == ["Trial 4"]


@pytest.mark.parametrize(
    ("options", "held"),
    [
        ({}, {}),
        ({"formula": "latitude + year"}, {"year": bcg()["year"].mean()}),
        ({"formula": "np.log(latitude) + allocation"}, {"allocation": "random"}),
        ({"formula": "latitude * year", "at": {"year": 1950}}, {"year": 1950}),
        ({"random": "allocation/study"}, {}),
    ],
)
def test_a_bubble_plot_draws_the_predictions(options, held):
    studies = bcg()
    ax = draw(studies, "bubble", "latitude", **options)
    model = studies.meta.fit(options.get("formula", "latitude"), random=options.get("random"))
    wanted = model.predict({"latitude": part(ax, "estimate").get_xdata(), **held})
    for name in ("estimate", "pi_low", "pi_high"):
        assert_allclose(part(ax, name).get_ydata(), wanted[name])
    band = part(ax, "confidence").get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(band), np.unique(wanted[["ci_low", "ci_high"]]))
    assert_allclose(points(ax), studies[["latitude", "estimate"]])
    areas = part(ax, "studies").get_sizes()
    assert_allclose(100 * areas / areas.sum(), model.residuals["weight"])
    assert all(name in legend(ax)[0] for name in held)


def test_a_bubble_plot_of_levels_leaves_out_a_missing_one():
    studies = bcg().assign(allocation=lambda frame: frame["allocation"].mask(frame.index == 0))
    with pytest.warns(mp.MetaWarning, match="allocation is missing") as caught:
        ax = draw(studies, "bubble", "allocation")
    assert len(caught) == 1
    levels = studies.iloc[1:].meta.subgroups("allocation", pooled_tau2=True, model="random")[:3]
    assert_allclose(part(ax, "estimate").get_ydata()[::3], levels["estimate"], rtol=1e-6)
    names = np.array([label.get_text() for label in ax.get_xticklabels()])
    assert (
        names[points(ax)[:, 0].round().astype(int)].tolist() == studies["allocation"][1:].tolist()
    )


@pytest.mark.parametrize(
    ("threshold", "shade", "side"), [(None, None, "above"), (0.6, "below", "below")]
)
def test_the_shaded_area_is_the_share_of_true_effects(threshold, shade, side):
    studies = bcg()
    ax = draw(studies, "distribution", threshold, shade=shade)
    mean, share = studies.meta.pool().iloc[1], studies.meta.true_effects(threshold or 1).iloc[0]
    ratio, height = part(ax, "shaded").get_paths()[0].vertices.T
    area = abs(np.sum(np.diff(np.log(ratio)) * (height[1:] + height[:-1]) / 2))
    percent = 100 * area / (mean["tau"] * np.sqrt(2 * np.pi))
    assert percent == pytest.approx(share[f"share_{side}"], abs=0.01)
    assert f"{share[f'share_{side}']:.0f}% {side} {threshold or 1}" in legend(ax)
    assert_allclose(part(ax, "pi").get_xdata(), mean[["pi_low", "pi_high"]].tolist())
    assert clashes(ax.figure) == []


def test_no_spread_is_said_and_not_drawn_as_a_curve():
    ax = draw(made_up(4).assign(effect=0.2), "distribution")
    assert "τ² = 0" in legend(ax)[0]
    assert parts(ax, "shaded") == []


def test_names_that_find_no_room_are_reported():
    crowd = pd.DataFrame({"study": [f"A long name {i}" for i in range(60)], "effect": 0, "se": 1})
    with pytest.warns(mp.MetaWarning, match="no room to name"):
        ax = draw(crowd, "funnel", labels=True)
    assert clashes(ax.figure) == []


@pytest.mark.parametrize(
    ("frame", "plot", "options", "message"),
    [
        (made_up(61), "funnel", {"labels": True}, "labels=10"),
        (made_up(3), "radial", {"labels": ["Trail 1"]}, "Did you mean 'Trial 1'"),
        (made_up(2), "funnel", {"trend": "egger"}, "3 or more studies"),
        (example("proportion"), "funnel", {"contours": True}, "leave contours out"),
        (example("r"), "labbe", {}, "each group's own result"),
        (made_up(1), "baujat", {}, "2 or more"),
        (made_up(1), "distribution", {}, "One study"),
        (bcg(), "distribution", {"threshold": -0.2}, "between 0 and inf"),
        (bcg(), "distribution", {"model": "fixed"}, "one true effect"),
        (bcg(), "bubble", {"moderator": "year", "formula": "latitude"}, "does not use 'year'"),
        (bcg(), "bubble", {"moderator": "year", "at": {"year": 1}}, "other moderators"),
    ],
)
def test_a_wrong_call_names_the_way_out(frame, plot, options, message):
    with pytest.raises(mp.MetaError, match=message):
        draw(frame, plot, **options)


def test_the_name_of_a_moderator_is_never_code_or_mathtext(tmp_path):
    name = f"x` + open({str(tmp_path / 'ran')!r}, 'w').write('') + `$a_{{$"
    ax = draw(bcg().rename(columns={"latitude": name}), "bubble", name)
    assert_allclose(points(ax)[:, 0], bcg()["latitude"])
    ax.figure.draw_without_rendering()
    assert list(tmp_path.iterdir()) == []


def test_freeman_tukey_values_return_with_the_right_n():
    """Studies that all have 1 event in 50 stand at 0.02, and so does their line."""
    counts = pd.DataFrame({"events": 1, "n": 50, "dose": range(10)})
    studies = counts.meta.effects("proportion_ft")
    ax = draw(studies, "bubble", "dose")
    assert_allclose([*points(ax)[:, 1], *part(ax, "estimate").get_ydata()], 0.02)
    ax = draw(studies, "distribution", 0.02, tau2=0.001)
    assert "50% below 0.02" in legend(ax) or "50% above 0.02" in legend(ax)
    assert_allclose(part(ax, "threshold").get_xdata(), studies["effect"][0])
