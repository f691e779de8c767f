"""Each study's marginal likelihood and its derivatives, against plain integration."""

import numpy as np
import pytest
from scipy import stats

from metapandas._models.glmm import likelihoods
from metapandas._models.glmm.hypergeometric import HYPERGEOMETRIC
from metapandas._models.glmm.marginal import Studies
from metapandas._numerics.normal_integrals import PRECISE, normal_integrals
from tests.models.glmm import brute_force


def marginal(family, study, mean, tau):
    cells = np.array(study, float)[:, None]
    with np.errstate(all="ignore"):
        found = Studies(family, cells, np.ones(1), np.full(1, PRECISE)).marginal(
            np.array([mean]), np.array([tau])
        )
    return found.value[0] + family.constant(cells)[0], found.gradient[0], found.hessian[0]


@pytest.mark.parametrize("tau", [0, 1e-4, 0.01, 0.7, 5])
@pytest.mark.parametrize(
    ("family", "plain", "study", "mean"),
    [
        (likelihoods.BINOMIAL, brute_force.binomial, (0, 300), -5),
        (likelihoods.BINOMIAL, brute_force.binomial, (12, 12), 0),
        (likelihoods.BINOMIAL, brute_force.binomial, (1, 40), -1),
        (likelihoods.POISSON, brute_force.poisson, (0, 900), -7),
        (likelihoods.POISSON, brute_force.poisson, (14, 2.5), 1),
        (likelihoods.CONDITIONAL_POISSON, brute_force.rate_ratio, (3, 20, 0, 70), 1),
        (HYPERGEOMETRIC, brute_force.hypergeometric, (0, 50, 4, 60), -1),
        (HYPERGEOMETRIC, brute_force.hypergeometric, (70, 80, 55, 90), 1),
        (likelihoods.TWO_BINOMIALS, None, (0, 50, 4, 60), -1),
        (likelihoods.TWO_BINOMIALS, None, (9, 30, 4, 25), 0.5),
    ],
)
def test_value_and_derivatives(family, plain, study, mean, tau):
    def expected(point):
        if plain is None:
            return brute_force.fixed_study_marginal(study, *point)
        return brute_force.marginal(plain, study, *point)

    value, gradient, hessian = brute_force.derivatives(expected, np.array([mean, tau]), 2e-4)
    found = marginal(family, study, float(mean), float(tau))
    assert found[0] == pytest.approx(value, abs=2e-8)
    assert found[1] == pytest.approx(gradient, rel=1e-5, abs=1e-6)
    assert found[2] == pytest.approx(hessian, rel=1e-3, abs=1e-3)


def test_a_large_table_is_summed_in_strides():
    study = (2100, 9000, 2400, 8000)
    expected = stats.nchypergeom_fisher.logpmf(2100, 17000, 9000, 4500, np.exp(-0.3))
    assert marginal(HYPERGEOMETRIC, study, -0.3, 0.0)[0] == pytest.approx(expected, abs=1e-7)


def test_a_study_of_millions_behaves_as_a_normal_one():
    _, gradient, hessian = marginal(likelihoods.BINOMIAL, (5e7, 1e8), 0.5, 2.0)
    assert gradient == pytest.approx([-0.5 / 4, -1 / 2 + 0.25 / 8], rel=1e-6)
    assert hessian[0] == pytest.approx([-1 / 4, 2 * 0.5 / 8], rel=1e-5)


def test_the_rule_refines_itself_when_it_is_told_too_wide_a_peak():
    def narrow(_, z):
        return -(((z - 0.4) / 0.02) ** 2) / 2, [z]

    value, means = normal_integrals(narrow, np.array([0.4]), np.ones(1), np.zeros(1))
    sd = np.hypot(1, 0.02)
    assert value[0] == pytest.approx(np.log(0.02 / sd) - (0.4 / sd) ** 2 / 2, abs=1e-9)
    assert means[0, 0] == pytest.approx(0.4 / sd**2, abs=1e-9)
