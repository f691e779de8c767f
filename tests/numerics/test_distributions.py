"""The shortcuts in the tail areas agree with scipy, and with the density where scipy underflows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from metapandas._numerics.distributions import chi2_p_value, log10_p_value


@pytest.mark.parametrize("df", [1, 2, 3, 9, 12, 39])
def test_the_closed_form_of_the_chi_square_tail(df):
    q = np.concatenate([[0, np.nan, np.inf, 1e300], np.geomspace(1e-12, 1300, 2000)])
    assert_allclose(chi2_p_value(q, np.full(len(q), float(df))), stats.chi2.sf(q, df), rtol=1e-11)


@pytest.mark.parametrize(("t", "df"), [(2, 7), (40, 1e6), (60, 3000), (500, 400), (1e40, 12)])
def test_log10_p_of_t_is_the_integral_of_its_density(t, df):
    peak, width = stats.t.logpdf(t, df), (df + t * t) / (df * t)
    area = integrate.quad(lambda u: np.exp(stats.t.logpdf(t + u * width, df) - peak), 0, np.inf)[0]
    expected = (peak + np.log(2 * area * width)) / np.log(10)
    assert log10_p_value(np.array([-t], float), np.array([df], float))[0] == pytest.approx(expected)


def test_log10_p_of_z_on_each_side():
    z, df = np.array([50.0]), np.array([np.nan])
    tail = stats.norm.logsf(50) / np.log(10)
    assert log10_p_value(z, df, "greater")[0] == pytest.approx(tail)
    assert log10_p_value(z, df)[0] == pytest.approx(tail + np.log10(2))
    assert log10_p_value(z, df, "less")[0] == 0
