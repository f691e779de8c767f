"""Many roots at once, each inside its own bracket."""

from collections.abc import Callable

import numpy as np

from metapandas._numerics.arrays import Floats, Ints

Function = Callable[[Floats], Floats]

_MOST_STEPS = 200


def bracketed_roots(
    function_of: Callable[[Ints], Function],
    ends: tuple[Floats, Floats],
    values: tuple[Floats, Floats],
    last_step: float = 1e-9,
) -> Floats:
    """Solve by the method of Anderson and Björck (1973), which never leaves its bracket.

    `function_of(problems)` gives the function of those problems, and `values` are its values at
    the `ends`, of opposite signs. Convergence is superlinear, so the error that remains is far
    smaller than `last_step`. A problem that does not converge gets NaN.
    """
    (old, new), (f_old, f_new) = ends, values
    roots = np.full(len(old), np.nan)
    problems = np.arange(len(old))
    pending, left = np.ones(len(old), bool), len(old)
    function = function_of(problems)
    for _ in range(_MOST_STEPS):
        step = f_new * (old - new) / (f_new - f_old)
        trial = new + step
        moving = pending & (np.abs(step) > last_step)
        if np.count_nonzero(moving) < left:
            (solved,) = (pending ^ moving).nonzero()
            roots[problems[solved]] = trial[solved]
            pending, left = moving, left - len(solved)
        if left == 0:
            break
        if 3 * left < 2 * len(pending):
            keep = np.flatnonzero(pending)
            old, new, f_old, f_new, trial = (x[keep] for x in (old, new, f_old, f_new, trial))
            problems, pending = problems[keep], pending[keep]
            function = function_of(problems)
        f_trial = function(trial)
        ratio = f_trial / f_new
        crossed = ratio < 0
        f_old = np.where(crossed, f_new, f_old * np.where(ratio < 1, 1 - ratio, 0.5))
        old, new, f_new = np.where(crossed, new, old), trial, f_trial
    return roots
