"""The summary ROC plot and the paired forest plot, against `accuracy` and the formulas."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import metapandas as mp
from tests.plots.pictures import clashes, forest, legend, line_of, part, parts, points, texts

TESTS = mp.load("rapid_tests")
SALIVA = TESTS[TESTS["test"] == "saliva"]


def logits(line):
    """Of sensitivity and of specificity."""
    false_alarms, sensitivity = line.get_data()
    return special.logit(np.array([sensitivity, 1 - np.asarray(false_alarms)]))


@pytest.mark.parametrize("method", ["GLMM", "IV"])
def test_the_summary_its_regions_and_its_curve(method):
    ax, summary = SALIVA.meta.plot.sroc(method, ax=Figure()), SALIVA.meta.accuracy(method)[:2]
    centre, se, tau2 = summary[["effect", "se", "tau2"]].to_numpy().T
    assert_allclose(points(ax).T, [SALIVA.eval("fp / (fp + tn)"), SALIVA.eval("tp / (tp + fn)")])
    assert_allclose(logits(part(ax, "summary")).ravel(), centre)
    # An ellipse reaches as far along each axis as its radius times that axis's SD.
    radii = np.sqrt([stats.chi2.ppf(0.95, 2), 2 * stats.f.ppf(0.95, 2, len(SALIVA) - 2)])
    for gid, reach in (
        ("confidence", radii[0] * se),
        ("prediction", radii[1] * np.sqrt(se**2 + tau2)),
    ):
        assert_allclose(logits(part(ax, gid)).max(axis=1) - centre, reach, rtol=1e-3)
    first, second = logits(part(ax, "curve")) - centre[:, None]
    assert_allclose(first, -np.sqrt(tau2[0] / tau2[1]) * second, atol=1e-9)
    curve, studies = part(ax, "curve").get_xydata(), points(ax)
    room = np.array(
        [curve.min(axis=0) - studies.min(axis=0), studies.max(axis=0) - curve.max(axis=0)]
    )
    assert_allclose(room.min(axis=1), 0, atol=1e-9)
    assert clashes(ax.figure) == []


def test_compared_tests_each_have_a_summary():
    ax = TESTS.meta.plot.sroc(compare="test", labels=2, zoom=True, ax=Figure((6, 7)))
    table = TESTS.meta.accuracy(compare="test").query("parameter == 'sensitivity'")
    assert_allclose([point.get_ydata()[0] for point in parts(ax, "summary")], table["estimate"])
    assert legend(ax)[2].startswith(f"Summary, swab: sensitivity {table.estimate.iloc[1]:.2f}")
    assert points(ax)[:, 0].max() < ax.get_xlim()[1] < 0.9
    assert clashes(ax.figure) == []


def test_too_few_studies_are_drawn_without_a_summary():
    with pytest.warns(mp.MetaWarning, match="not drawn"):
        ax = SALIVA.head(2).meta.plot.sroc(ax=Figure())
    assert (len(points(ax)), parts(ax, "summary"), parts(ax, "curve")) == (2, [], [])


def test_the_paired_forest_has_exact_intervals_and_the_bivariate_summary():
    ax = forest(SALIVA.rename(columns={"tp": "TP"}), sort="tn")
    studies, summary = SALIVA.sort_values("tn"), SALIVA.meta.accuracy()
    panels = [(ax, "tp", "fn"), (ax.child_axes[0], "tn", "fp")]
    for row, (panel, right, wrong) in enumerate(panels):
        counts = studies[[right, wrong]].to_numpy()
        exact = [stats.binomtest(x, x + y).proportion_ci() for x, y in counts.tolist()]
        assert_allclose(np.array(part(panel, "intervals").get_segments())[:, :, 0], exact)
        corners = summary.loc[row, ["ci_low", "estimate", "ci_high"]].tolist()
        assert_allclose(part(panel, "random").get_xy()[:3, 0], corners)
    printed = ["69", "21", "41", "361", "0.63", "[0.53, 0.72]", "0.95", "[0.92, 0.97]"]
    assert line_of(ax, "Bello 2011")[1:] == printed
    assert clashes(ax.figure) == []


def test_the_paired_forest_keeps_a_row_that_it_cannot_use():
    tables = TESTS.assign(tp=TESTS["tp"].mask(TESTS.index == 1, -1))
    with pytest.warns(mp.MetaWarning, match="negative"):
        ax = forest(tables, compare="test")
    assert "Excluded" in line_of(ax, "Bello 2011")
    assert texts(ax).count("Summary") == len(parts(ax.child_axes[0], "random")) == 2
    with pytest.raises(mp.MetaError, match="cannot honour tau2"):
        forest(SALIVA, tau2="DL")
    with pytest.raises(mp.MetaError, match="rows are results"):
        forest(SALIVA.meta.accuracy())
