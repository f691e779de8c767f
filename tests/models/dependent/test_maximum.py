"""The variance components are the global maximum, in any units, with exact zeros."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metapandas  # noqa: F401
from tests.models.dependent.simulated import dense_model, review

TWO_MAXIMA = pd.DataFrame(
    {
        "lab": [0, 0, 0, 1, 1, 2, 2, 3],
        "effect": [2.4, 0.8, -0.6, -0.0, -1.8, -0.0, -0.5, -11.7],
        "variance": [4.0, 1.73, 0.88, 0.01, 2.95, 0.01, 9.74, 4.56],
    }
).assign(outcome=lambda frame: frame.index)


def test_the_higher_of_two_maxima_is_found():
    dense = dense_model(TWO_MAXIMA, ["lab", "outcome"], moderated=False)
    maxima, at_zero = dense.maxima(), dense.loglik([0, 0])
    assert max(dense.loglik([1e-4, 0]), dense.loglik([0, 1e-4])) < at_zero < maxima[0][0] - 1
    model = TWO_MAXIMA.meta.fit(random="lab/outcome")
    assert_allclose(model.summary["loglik"], maxima[0][0], atol=1e-8)
    assert_allclose(model.components["variance"], maxima[0][1], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(
    ("effect", "expected"),
    [
        ([1, 3, 5, 7, 11, 13], [24 + 1 / 3, 1.9]),
        ([1, 3, 3, 1, 1, 3], [0, 1.1]),
        ([1, 1, 2, 2, 3, 3], [0.95, 0]),
        ([2, 2.1, 2, 1.9, 2, 2], [0, 0]),
    ],
)
def test_balanced_design_has_the_analysis_of_variance_solution(effect, expected):
    frame = pd.DataFrame({"lab": list("aabbcc"), "row": range(6), "effect": effect, "se": 0.1**0.5})
    assert_allclose(frame.meta.fit(random="lab/row").components["variance"], expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("unit", "shift"), [(1e-100, 0), (1e-6, 0), (1e8, 0), (1e100, 0), (1, 1e6)]
)
def test_units_do_not_matter(effects, unit, shift):
    options = {"random": "lab/study/outcome", "cluster": "lab", "r": 0.5}
    plain = effects.meta.fit("dose", **options)
    moved = effects.assign(
        effect=effects["effect"] * unit + shift,
        variance=effects["variance"] * unit**2,
        dose=effects["dose"] * 1000 + 2e6,
    ).meta.fit("dose", **options)
    assert_allclose(moved.components["variance"] / unit**2, plain.components["variance"], rtol=1e-6)
    columns = ["statistic", "df"]
    assert_allclose(moved.coefficients[columns][1:], plain.coefficients[columns][1:], rtol=1e-6)


@pytest.mark.parametrize("labs", [400, 8])
def test_memory_stays_far_below_that_of_a_square_matrix(labs):
    effects = review(k=5000, labs=labs)
    review().meta.fit("dose", cluster="lab")
    tracemalloc.start()
    slope = effects.meta.regress("dose", cluster="lab", r=0.2).iloc[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
    assert np.abs(slope["estimate"] - 0.1) < 4 * slope["se"] < 0.04
