"""The global maximum of a likelihood that is concave in all its parameters but the last, τ.

For a given τ, Newton's method finds the only maximum. That profile is followed upwards from τ = 0
in equal steps of log(1 + τ²/v), where v is the least sampling variance, and every peak that the
steps enclose is then climbed in all parameters. The likelihood is even in τ, so τ needs no bound.
"""

import copy

import numpy as np

from metapandas._numerics.arrays import Floats, Ints, missing
from metapandas._numerics.newton import Derivatives, Maximum, Objective, maximise

_SPACING = 0.6
_ROUGH_GAIN = 1e-2
_TIE = 1e-8


def global_maximum(
    objective: Objective,
    at_zero: Maximum,
    least_variance: Floats,
    reach: Floats,
    most_tau: Floats,
    sketch: Objective | None = None,
) -> Maximum:
    """The highest peak, given the maximum at τ = 0; not converged where there is none.

    The search ends where the profile falls beyond a τ of `reach`, and at `most_tau` at the latest.
    `sketch` is a quicker, rougher objective for finding the peaks.
    """
    problems, starts, last = _peaks(sketch or objective, at_zero, least_variance, reach, most_tau)
    if sketch is not None:
        starts = maximise(
            lambda some, theta: sketch(problems[some], theta), starts, gain=1e-4
        ).theta
    climbs = maximise(lambda some, theta: objective(problems[some], theta), starts, gain=_TIE / 10)
    best = copy.deepcopy(at_zero)
    winners = climbs.highest(problems)
    winners = winners[(climbs.derivatives.value - best.derivatives.value[problems])[winners] > _TIE]
    won = problems[winners]
    best.theta[won], best.last_step[won] = climbs.theta[winners], climbs.last_step[winners]
    best.converged[won] = climbs.converged[winners]
    best.derivatives.put(won, climbs.derivatives.take(winners))
    best.converged[~(last <= best.derivatives.value + 100 * _TIE)] = False
    return best


def _peaks(
    objective: Objective, at_zero: Maximum, least_variance: Floats, reach: Floats, most_tau: Floats
) -> tuple[Ints, Floats, Floats]:
    """The problem of each peak, and a point between the two steps where the slope changes sign.

    Last comes the height of each profile that still rose where the search ended.
    """
    active = np.flatnonzero(at_zero.converged)
    theta, slope = at_zero.theta[active], at_zero.derivatives.hessian[active, -1, -1]
    drift, count, last = np.zeros_like(theta), theta.shape[1] - 1, missing(len(reach))
    problems, starts = [active[:0]], [theta[:0]]
    while len(active):
        least, start = least_variance[active], theta + drift
        start[:, -1] = tau = np.sqrt((theta[:, -1] ** 2 + least) * np.exp(_SPACING) - least)

        def of_active(some: Ints, theta: Floats, active: Ints = active) -> Derivatives:
            return objective(active[some], theta)

        found = maximise(of_active, start, free=count, gain=_ROUGH_GAIN)
        # Twice the slope in τ², as the second derivative at τ = 0 is.
        new_slope = found.derivatives.profiled(count).gradient[:, 0] / tau
        peak, drift = (slope > 0) & (new_slope <= 0), found.theta - theta
        problems.append(active[peak])
        share = np.sqrt(slope[peak] / (slope - new_slope)[peak])
        starts.append(theta[peak] + share[:, None] * drift[peak])
        height = np.where(new_slope > 0, found.derivatives.value, -np.inf)
        last[active] = np.where(found.converged, height, np.nan)
        going = (new_slope > 0) | (tau < reach[active])
        going &= found.converged & (tau < most_tau[active])
        active, theta, slope, drift = (x[going] for x in (active, found.theta, new_slope, drift))
    return np.concatenate(problems), np.concatenate(starts), last
