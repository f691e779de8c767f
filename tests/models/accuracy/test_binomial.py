"""The bivariate binomial model, against a fixed grid and a general optimiser."""

import numpy as np
import pytest
from scipy import optimize, special

from metapandas._models.accuracy.binomial import fit_bivariate
from metapandas._numerics.segments import Segments
from tests.benchmarks.bivariate import CELLS, STARTS, loss, simulate

SIZES = np.array([4, 6, 9, 12, 7, 10])
TABLES = simulate(SIZES, np.random.default_rng(4))


def fit(cells, sizes=None, design=None):
    design = np.ones((1, len(cells))) if design is None else design
    studies = Segments(np.array([len(cells)]) if sizes is None else sizes)
    return fit_bivariate(studies, *np.array(cells, float).T, design, design)


@pytest.fixture(scope="module")
def batch():
    return fit(TABLES[CELLS], SIZES)


@pytest.mark.parametrize("table", range(len(SIZES)))
def test_the_maximum_and_its_curvature(batch, table):
    cells = TABLES.query("table == @table")[CELLS].to_numpy(float)
    searches = [
        optimize.minimize(loss, [2, 2, *s], (cells, 61), jac=True, tol=1e-7) for s in STARTS
    ]
    best = min(searches, key=lambda search: search.fun)
    constant = np.log(special.comb(cells[:, ::2] + cells[:, 1::2], cells[:, ::2])).sum()
    a, b, c = best.x[2:]
    assert batch.loglik[table] == pytest.approx(constant - best.fun, abs=1e-6)
    assert batch.coefficients[table] == pytest.approx(best.x[:2], abs=1e-4)
    assert batch.tau2[table] == pytest.approx([a**2, b**2 + c**2], abs=1e-4)
    information = optimize.approx_fprime(best.x, lambda theta: loss(theta, cells, 61)[1], 1e-6)
    assert batch.covariance[table] == pytest.approx(np.linalg.inv(information)[:2, :2], abs=1e-4)


def test_a_group_without_false_negatives_loses_only_its_own_sensitivity():
    cells = TABLES.query("table == 3")[CELLS].to_numpy()
    first = np.arange(len(cells)) < 4
    cells = np.where(first[:, None] & [False, True, False, False], 0, cells)
    found = fit(cells, design=np.array([first, ~first], float))
    assert np.isnan(found.coefficients[0]).tolist() == [True, False, False, False]
    assert np.isfinite(found.covariance[0, 1:, 1:]).all()
    assert found.status.used() == ["ok"]


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ([[9, 1, 20, 3], [7, 2, 30, 1]], "at least 3"),
        ([[9, 0, 20, 3], [0, 4, 30, 1], [5, 0, 11, 2]], "every sensitivity is 0 or 1"),
    ],
)
def test_tables_without_an_answer(cells, reason):
    found = fit(cells)
    assert reason in found.status.used()[0]
    assert np.isnan(found.coefficients).all()
