"""Integrals of many log-concave likelihoods over a normal random effect, each to about 9 digits.

The rule is the trapezoidal one, which converges geometrically on the real line (Trefethen and
Weideman, 2014). Gauss-Hermite rules need far more nodes here: under a large τ, a count of zero
cuts the normal density off at a sharp edge. Each integral has its own range and step, and checks
its own error. The variable of integration is the standard normal z.
"""

from collections.abc import Callable, Sequence

import numpy as np

from metapandas._numerics.arrays import Floats, Ints, missing
from metapandas._numerics.newton import Derivatives

Integrand = Callable[[Ints, Floats], tuple[Floats, Sequence[Floats] | Floats]]
"""For these integrals, and z with a row per node: the log-likelihood, and terms to average."""

PRECISE, ROUGH = 34.0, 14.0
"""Depths: a range ends where the integrand has fallen by so much on the log scale.

They give about 9 digits, and about 4. The steps and the error below are those of `PRECISE`.
"""
_STEP_IN_SD, _STEP_IN_LOGITS = 0.7, 0.55
_MOST_COARSE_ERROR = 5e-4
"""Halving the step squares the error, so this bounds that of every second node alone."""
_NODE_COUNTS = np.sort(np.outer([2, 3], 2 ** np.arange(2, 19)), axis=None)
_CELLS_PER_BLOCK = 16_000
_FEW_CELLS = 1000
"""So few integrals are quicker to take with the next larger ones than on their own."""


def normal_integrals(
    integrand: Integrand,
    centre: Floats,
    curvature: Floats,
    steepness: Floats,
    depth: Floats | float = PRECISE,
) -> tuple[Floats, Floats]:
    """The logarithm of each integral, and the posterior mean of each term (a row per term).

    `centre` is near the mode, where the log-posterior has about this `curvature`. A unit of z
    moves the logit or logarithm of the likelihood by `steepness`. A failure gives NaN.
    """
    low, high, count = _range(integrand, centre, curvature, depth)
    share = np.broadcast_to(depth / PRECISE, centre.shape)
    density = np.sqrt(curvature / _STEP_IN_SD**2 + (steepness / _STEP_IN_LOGITS) ** 2)
    rung = np.searchsorted(_NODE_COUNTS, (high - low) * density * np.sqrt(share))
    log_integral, means = missing(len(centre)), missing((count, len(centre)))
    while (lowest := rung.min(initial=len(_NODE_COUNTS))) < len(_NODE_COUNTS):
        nodes, due = _NODE_COUNTS[lowest], np.flatnonzero(rung == lowest)
        if len(due) * nodes < _FEW_CELLS and lowest + 1 in rung and lowest + 1 < len(_NODE_COUNTS):
            rung[due] += 1
            continue
        width = max(_CELLS_PER_BLOCK // nodes, 1)
        for some in np.split(due, range(width, len(due), width)):
            value, found, error = _trapezoid(integrand, some, low[some], high[some], nodes)
            rough = error > _MOST_COARSE_ERROR ** share[some]
            log_integral[some], means[:, some] = np.where(rough, np.nan, value), found
            rung[some] = np.where(rough, lowest + 1, len(_NODE_COUNTS))
    return log_integral, means


def _range(
    integrand: Integrand, centre: Floats, curvature: Floats, depth: Floats | float
) -> tuple[Floats, Floats, int]:
    """The ends of each range, and the number of terms.

    Beyond a probe on either side, a concave log-likelihood stays below its chord from the centre.
    """
    probe = np.sqrt(2 * depth / curvature)
    z = centre + np.array([[-1], [0], [1]]) * probe
    log_likelihood, terms = integrand(np.arange(len(centre)), z)
    height = log_likelihood - z**2 / 2
    fall = np.minimum(height[1] - height[::2], depth) / probe - probe / 2
    left, right = np.sqrt(fall**2 + 2 * depth) - fall
    return centre - left, centre + right, len(terms)


def _trapezoid(
    integrand: Integrand, some: Ints, low: Floats, high: Floats, nodes: int
) -> tuple[Floats, Floats, Floats]:
    """The log-integrals, the means, and the relative error that half of the nodes would make."""
    step = (high - low) / nodes
    z = low + (np.arange(nodes)[:, None] + 0.5) * step
    log_likelihood, terms = integrand(some, z)
    mass = log_likelihood - 0.5 * z * z
    top = mass.max(axis=0)
    mass -= top
    np.exp(mass, out=mass)
    even, odd = mass[::2].sum(axis=0), mass[1::2].sum(axis=0)
    total = even + odd
    means = np.array([np.einsum("mn,mn->n", mass, term) for term in terms]) / total
    return top + np.log(total * step / np.sqrt(2 * np.pi)), means, np.abs(even - odd) / total


def powers(z: Floats) -> list[Floats]:
    """The terms whose means `mixture_derivatives` needs."""
    square = z * z
    return [z, square, z * square, square * square]


def mixture_derivatives(log_integral: Floats, moments: Floats, tau: Floats) -> Derivatives:
    """The derivatives of log ∫ L(mean + τz) φ(z) dz in the mean and in τ, for a τ that is not 0.

    They are taken through the normal density (Louis, 1982), so they need no derivative of L, and
    stay accurate for studies of millions.
    """
    first, second, third, fourth = moments
    return Derivatives.of(
        log_integral,
        [first / tau, (second - 1) / tau],
        [
            [(second - first**2 - 1) / tau**2],
            [
                (third - first * second - 2 * first) / tau**2,
                (fourth - second**2 + 1 - 3 * second) / tau**2,
            ],
        ],
    )
