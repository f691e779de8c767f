"""The global maximum of a likelihood that is concave in all its parameters but the last, τ.

For a given τ, Newton's method finds the only maximum. That profile is followed upwards from τ = 0
in equal steps of log(1 + τ²/v), where v is the least sampling variance, and every peak that the
steps enclose is then climbed in all parameters. The likelihood is even in τ, so τ needs no bound.
"""

import numpy as np

from metapandas._numerics.arrays import Floats, Ints
from metapandas._numerics.newton import Derivatives, Maximum, Objective, maximise

_SPACING = 0.6
_ROUGH_GAIN = 1e-2
_TIE = 1e-9


def global_maximum(
    objective: Objective, at_zero: Maximum, least_variance: Floats, reach: Floats, most_tau: float
) -> Maximum:
    """The highest peak, given the maximum at τ = 0; not converged where there is none.

    The search ends where the profile falls beyond a τ of `reach`, and at `most_tau` at the latest.
    """
    problems, starts = _peaks(objective, at_zero, least_variance, reach, most_tau)
    climbs = maximise(lambda some, theta: objective(problems[some], theta), starts)
    best = Maximum(
        at_zero.theta.copy(),
        at_zero.last_step.copy(),
        at_zero.derivatives.take(np.arange(len(reach))),
        at_zero.converged & (at_zero.derivatives.hessian[:, -1, -1] <= 0),
    )
    falling = np.argsort(-climbs.derivatives.value)
    winners = falling[np.unique(problems[falling], return_index=True)[1]]
    to_beat = np.where(best.converged, best.derivatives.value + _TIE, -np.inf)
    winners = winners[climbs.derivatives.value[winners] > to_beat[problems[winners]]]
    won = problems[winners]
    best.theta[won], best.last_step[won] = climbs.theta[winners], climbs.last_step[winners]
    best.converged[won] = climbs.converged[winners]
    best.derivatives.put(won, climbs.derivatives.take(winners))
    return best


def _peaks(
    objective: Objective, at_zero: Maximum, least_variance: Floats, reach: Floats, most_tau: float
) -> tuple[Ints, Floats]:
    """The problem of each peak, and a point between the two steps where the slope changes sign."""
    active = np.flatnonzero(at_zero.converged)
    theta, slope = at_zero.theta[active], at_zero.derivatives.hessian[active, -1, -1]
    drift, count = np.zeros_like(theta), theta.shape[1] - 1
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
        starts.append((theta + drift * np.sqrt(slope / (slope - new_slope))[:, None])[peak])
        going = found.converged & (tau < most_tau) & ((new_slope > 0) | (tau < reach[active]))
        active, theta, slope, drift = (x[going] for x in (active, found.theta, new_slope, drift))
    return np.concatenate(problems), np.concatenate(starts)
