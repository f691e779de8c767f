"""Newton's method on the likelihood of the variance components, from given starts."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.dependent.algebra import transposed
from metapandas._models.dependent.likelihood import MOST_CELLS, Likelihood
from metapandas._models.dependent.parameters import Parameters
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.newton import Derivatives, maximise, positive_inverse

_COMPLEX_STEP, _STEP = 1e-20, 1e-7
_GAIN, _ROUNDED_GAIN, _NOTABLE_GAIN = 1e-11, 1e-7, 1e-6
"""The gain in log-likelihood that a climb aims to leave, may leave, and starts again for."""
_MOST_RESTARTS = 4
_LEAST_START = 0.1
"""At a variance of 0 its parameter has no slope, so a climb starts from this share of `low`."""
_ZERO, _TIE = 1e-8, 1e-6


@dataclass(frozen=True)
class Peaks:
    """Where some climbs ended."""

    phi: Floats
    loglik: Floats
    converged: Bools


def climb(likelihood: Likelihood, parameters: Parameters, analyses: Ints, start: Floats) -> Peaks:
    """Climb from each row of `start`, on the likelihood of its analysis, to a local maximum.

    `parameters` has a row for each climb. A variance on the boundary comes out as exactly 0.
    """
    peaks = Peaks(start.copy(), missing(len(start)), np.zeros(len(start), bool))
    step = max(1, 2 * MOST_CELLS // ((likelihood.cells + start.shape[1] ** 2) * start.shape[1]))
    for first in range(0, len(start), step):
        some = np.arange(first, min(first + step, len(start)))
        for _ in range(_MOST_RESTARTS):
            own = parameters.take(some)
            found, rise = _climb(likelihood.take(analyses[some]), own, peaks.phi[some])
            stuck = rise.any(axis=1)
            peaks.phi[some] = found.phi
            peaks.loglik[some], peaks.converged[some] = found.loglik, found.converged & ~stuck
            if not stuck.any():
                break
            some, higher = (
                some[stuck],
                own.with_variances(found.phi, own.variances(found.phi) + rise),
            )
            peaks.phi[some] = higher[stuck]
    return peaks


def _climb(likelihood: Likelihood, parameters: Parameters, start: Floats) -> tuple[Peaks, Floats]:
    """The end of each climb, and how far any variance should still rise.

    Near a variance of 0 the likelihood is flat in its parameter, so a climb can stop there although
    the likelihood rises with the variance. That is judged by the score of the variance itself.
    """
    variances, unit = parameters.variances(start), parameters.correlation_form(start)
    least = np.where(parameters.pinned, 0, _LEAST_START * parameters.low)
    scales, free = parameters.scales(np.maximum(variances, least)), parameters.free()
    theta = np.hstack([p.structure.parameters(unit[:, p.phi], at) for p, at in parameters.parts()])
    score, expected = missing(start.shape), missing((*start.shape, start.shape[1]))

    def objective(problems: Ints, theta: Floats) -> Derivatives:
        phi, jacobian, curvature = _map(parameters.take(problems), theta, scales[problems])
        fit = likelihood.take(problems).at(phi)
        found = fit.information()
        score[problems], expected[problems] = found.score, found.expected
        bend = np.einsum("astj,aj->ast", curvature, found.score)
        hessian = bend - jacobian @ found.observed @ transposed(jacobian)
        here = Derivatives(fit.loglik(), np.einsum("asj,aj->as", jacobian, found.score), hessian)
        # A parameter without any effect is held too, so that rounding cannot move it.
        return here.holding(~free[problems] | ~hessian.any(axis=2))

    top = maximise(objective, theta, gain=_GAIN)
    phi = scales * parameters.covariances(top.theta)
    tangents = parameters.tangents(phi)[:, :, parameters.is_variance()]
    slope = np.einsum("aj,ajs->as", score, tangents)
    rise = slope / np.einsum("ajs,ajk,aks->as", tangents, expected, tangents)
    rise = np.where((slope > 0) & (slope * rise > _NOTABLE_GAIN) & ~parameters.pinned, rise, 0)
    step = positive_inverse(-top.derivatives.hessian) @ top.derivatives.gradient[..., None]
    converged = np.einsum("as,as->a", step[..., 0], top.derivatives.gradient) < _ROUNDED_GAIN
    variances = parameters.variances(phi)
    zero = (variances < _ZERO * parameters.low) & ~parameters.pinned
    return Peaks(
        phi * parameters.scales(np.where(zero, 0.0, 1.0)) + 0.0, top.derivatives.value, converged
    ), rise


def _map(parameters: Parameters, theta: Floats, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """φ at θ, its first derivatives by a complex step, and the second by their differences."""
    identity = np.eye(theta.shape[1])[:, None]
    step = _STEP * (1 + np.abs(theta))
    points = np.concatenate([theta[None], theta + identity * step])[:, None]
    phi = scales * parameters.covariances(points + 1j * _COMPLEX_STEP * identity)
    slopes = np.moveaxis(phi.imag, 2, 0) / _COMPLEX_STEP
    curvature = (slopes[:, 1:] - slopes[:, :1]) / step[:, :, None, None]
    return phi[0, 0].real, slopes[:, 0], (curvature + curvature.swapaxes(1, 2)) / 2


def keep_highest(best: Peaks, analyses: Ints, found: Peaks) -> None:
    """Update each analysis's best peak. Of two that tie, one that converged is better."""
    merit = np.nan_to_num(found.loglik + _TIE * found.converged, nan=-np.inf)
    better = np.flatnonzero(merit > (best.loglik + _TIE * best.converged)[analyses])
    better = better[np.argsort(merit[better], kind="stable")]
    whose = analyses[better]
    best.phi[whose], best.loglik[whose] = found.phi[better], found.loglik[better]
    best.converged[whose] = found.converged[better]
