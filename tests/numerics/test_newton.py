"""The batched Newton search, and the search along τ."""

import numpy as np
import pytest

from metapandas._numerics.newton import Derivatives, maximise
from metapandas._numerics.profile import global_maximum


def test_an_even_function_does_not_bounce_between_equal_heights():
    calls = []

    def objective(_, theta):
        x, root = theta[:, 0], np.hypot(1, theta[:, 0])
        calls.append(x)
        return Derivatives.of(-root, [-x / root], [[-(root**-3)]])

    best = maximise(objective, np.array([[1.0]]))
    assert best.converged.all()
    assert best.theta == pytest.approx(0, abs=1e-9)
    assert len(calls) < 10


def test_the_higher_of_two_peaks_wins():
    """Bumps at a τ of 1 and of 6, whose heights are exchanged between the two problems."""
    heights, centres = np.array([[2.0, 3], [3, 2]]), np.array([1, 6])

    def objective(problems, theta):
        mean, tau = theta.T
        offset = (np.abs(tau)[:, None] - centres) / [0.2, 1]
        bump = heights[problems] * np.exp(-(offset**2) / 2)
        slope, bend = (
            (bump * -offset / [0.2, 1]).sum(1),
            (bump * (offset**2 - 1) / [0.04, 1]).sum(1),
        )
        return Derivatives.of(
            bump.sum(1) - (mean - 4) ** 2,
            [2 * (4 - mean), np.sign(tau) * slope],
            [[np.full_like(tau, -2)], [0 * tau, bend]],
        )

    at_zero = maximise(objective, np.zeros((2, 2)), free=1)
    best = global_maximum(objective, at_zero, np.full(2, 0.05), np.full(2, 8), np.full(2, 99))
    assert best.theta == pytest.approx(np.array([[4, 6], [4, 1]]), abs=1e-4)
