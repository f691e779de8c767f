"""Newton's method for many smooth maximisations at once. The first axis runs over the problems."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Ints, missing

_MOST_STEPS, _MOST_HALVINGS = 200, 40
_LEAST_CURVATURE = 1e-14


class Derivatives(NamedTuple):
    """A function's value, gradient and Hessian at a point of each problem."""

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def of(
        cls, value: Floats, gradient: list[Floats], hessian: list[list[Floats]]
    ) -> "Derivatives":
        """Gather the entries, of which the Hessian's are its lower triangle."""
        size = range(len(gradient))
        full = np.array([[hessian[max(i, j)][min(i, j)] for j in size] for i in size])
        return cls(value, np.array(gradient).T, full.T)

    @classmethod
    def unknown(cls, problems: int, width: int) -> "Derivatives":
        return cls(missing(problems), missing((problems, width)), missing((problems, width, width)))

    def take(self, problems: Ints | Bools) -> "Derivatives":
        return Derivatives(*(part[problems] for part in self))

    def put(self, problems: Ints | Bools | slice, found: "Derivatives") -> None:
        for part, values in zip(self, found, strict=True):
            part[problems] = values

    def holding(self, held: Bools) -> "Derivatives":
        """The derivatives of a function that keeps the `held` parameters where they are."""
        apart = held[:, :, None] | held[:, None, :]
        hessian = np.where(apart, -np.eye(held.shape[1]), self.hessian)
        return Derivatives(self.value, np.where(held, 0, self.gradient), hessian)

    def profiled(self, count: int) -> "Derivatives":
        """Those in the later parameters, with the first `count` at their quadratic maximum."""
        own, cross = self.hessian[:, :count, :count], self.hessian[:, :count, count:]
        inverse = positive_inverse(-own)
        step = np.einsum("nij,nj->ni", inverse, self.gradient[:, :count])
        return Derivatives(
            self.value + np.einsum("ni,ni->n", step, self.gradient[:, :count]) / 2,
            self.gradient[:, count:] + np.einsum("ni,nij->nj", step, cross),
            self.hessian[:, count:, count:] + cross.swapaxes(1, 2) @ inverse @ cross,
        )


Objective = Callable[[Ints, Floats], Derivatives]
"""The derivatives of these problems, at a row of parameters for each."""


@dataclass(frozen=True)
class Maximum:
    """`derivatives` belong to the last point tried, from which `last_step` leads to `theta`."""

    theta: Floats
    last_step: Floats
    derivatives: Derivatives
    converged: Bools

    def highest(self, problems: Ints) -> Ints:
        """Of several climbs for each of these problems, the one that ended highest."""
        falling = np.argsort(-self.derivatives.value)
        return falling[np.unique(problems[falling], return_index=True)[1]]


def maximise(
    objective: Objective, start: Floats, *, free: int | None = None, gain: float = 1e-12
) -> Maximum:
    """Climb to a local maximum over the first `free` parameters, until less than `gain` is left.

    A step that gains far less than its slope promises is halved (Armijo, 1966). None moves a
    parameter by more than its own size plus 3, so the parameters should be scaled to about 1.
    """
    theta, step = start.copy(), np.zeros_like(start)
    best, converged = Derivatives.unknown(*start.shape), np.zeros(len(start), bool)
    active, halvings = np.arange(len(start)), np.zeros(len(start), np.intp)
    for _ in range(_MOST_STEPS):
        if len(active) == 0:
            break
        here = objective(active, theta[active] + step[active])
        # Rounding can hide a small gain from the values, while the gradient is still exact.
        height, promised = best.value[active], (best.gradient[active] * step[active]).sum(axis=1)
        fell = here.value < height + promised / 20 - 1e-7 - 1e-11 * np.abs(height)
        rose = ~fell & np.isfinite(here.value + here.hessian.sum(axis=(1, 2)))
        halvings[active] = np.where(rose, 0, halvings[active] + 1)
        moved, here = active[rose], here.take(rose)
        best.put(moved, here)
        theta[moved] += step[moved]
        step[active] /= 2
        gradient = here.gradient[:, :free]
        newton = np.einsum("nij,nj->ni", positive_inverse(-here.hessian[:, :free, :free]), gradient)
        converged[moved] = np.einsum("ni,ni->n", newton, gradient) <= 2 * gain
        reach = np.abs(newton) / (3 + np.abs(theta[moved, :free]))
        step[moved, :free] = newton / reach.max(axis=1, initial=1, keepdims=True)
        hopeless = np.isnan(best.value[active]) | (halvings[active] > _MOST_HALVINGS)
        active = active[~converged[active] & ~hopeless]
    return Maximum(theta + step, step, best, converged)


def positive_inverse(matrices: Floats) -> Floats:
    """Invert symmetric matrices with their eigenvalues made positive, so that a step leads uphill.

    See Nocedal and Wright (2006), section 3.4.
    """
    if matrices.shape[1] == 1:
        return 1 / np.maximum(np.abs(matrices), _LEAST_CURVATURE)
    sizes, axes = np.linalg.eigh(np.nan_to_num(matrices, posinf=0, neginf=0))
    scaled: Floats = axes / np.maximum(np.abs(sizes), _LEAST_CURVATURE)[:, None]
    return np.asarray(scaled @ axes.swapaxes(1, 2))


def covariance_factor(at: Derivatives, held: Bools) -> Floats:
    """F, where FF' inverts the observed information of the parameters that are not `held`.

    It is missing unless that information is positive definite.
    """
    information = -at.holding(held).hessian
    sizes, axes = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
    sizes[(sizes <= 0).any(axis=1)] = np.nan
    factor: Floats = axes / np.sqrt(sizes)[:, None] * ~held[:, :, None]
    return factor
