"""The φ of all terms together, and Newton's method on the free parameters behind them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.dependent.algebra import transposed
from metapandas._models.dependent.likelihood import MOST_CELLS, Likelihood
from metapandas._models.dependent.structures import Held, Numbers, Structure
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.newton import Derivatives, maximise

_COMPLEX_STEP, _STEP = 1e-20, 1e-7
_GAIN, _ROUNDED_GAIN = 1e-11, 1e-7
_LEAST_START = 0.1
"""At a variance of 0 its parameter has no slope, so a climb starts from this share of `low`."""
_ZERO = 1e-8


@dataclass(frozen=True)
class Part:
    """A term's structure, and its places among the φ, the θ and the variances of all terms."""

    structure: Structure
    phi: slice
    theta: slice
    variances: slice


@dataclass(frozen=True)
class Parameters:
    """The arrays have a row per problem. All but `present` have a column per variance."""

    structures: Sequence[Structure]
    present: Sequence[Bools]
    """For each term, the outcomes that occur."""
    low: Floats
    """A variance too small to matter."""
    high: Floats
    """A variance beyond that of the data."""
    pinned: Bools
    """The variances that a climb leaves as they are."""

    def take(self, problems: Ints) -> "Parameters":
        present = [some[problems] for some in self.present]
        rest = self.low[problems], self.high[problems], self.pinned[problems]
        return Parameters(self.structures, present, *rest)

    def parts(self) -> Iterator[tuple[Part, Held]]:
        starts = np.zeros(3, np.intp)
        for one, present in zip(self.structures, self.present, strict=True):
            sizes = len(one.entries()[0]), one.variances + one.correlations, one.variances
            ends = np.add(starts, sizes)
            part, starts = Part(one, *map(slice, starts.tolist(), ends.tolist())), ends
            yield part, Held(present, self.pinned[:, part.variances])

    @property
    def correlations(self) -> int:
        return sum(structure.correlations for structure in self.structures)

    def variances(self, phi: Floats) -> Floats:
        return np.hstack([phi[:, p.phi][:, : p.structure.variances] for p, _ in self.parts()])

    def scales(self, variances: Floats) -> Floats:
        scales = [p.structure.scales(variances[..., p.variances]) for p, _ in self.parts()]
        return np.concatenate(scales, axis=-1)

    def correlation_form(self, phi: Floats) -> Floats:
        """φ with its variances scaled to 1. A variance of 0 correlates with nothing."""
        scales = self.scales(self.variances(phi))
        independent = self.start(np.ones_like(self.low), np.zeros((len(phi), self.correlations)))
        return np.where(scales > 0, phi / scales, independent)

    def start(self, variances: Floats, spread: Floats) -> Floats:
        """φ with these variances, and a number between -1 and 1 for each correlation."""
        ends = np.cumsum([structure.correlations for structure in self.structures])
        pairs = zip(self.structures, np.split(spread, ends[:-1], axis=-1), strict=True)
        return self.scales(variances) * np.concatenate([s.start(x) for s, x in pairs], axis=-1)

    def with_variances(self, phi: Floats, variances: Floats) -> Floats:
        """φ with other variances, and the same correlations."""
        return self.scales(variances) * self.correlation_form(phi)

    def covariances(self, theta: Numbers) -> Numbers:
        found = [p.structure.covariances(theta[..., p.theta], held) for p, held in self.parts()]
        return np.concatenate(found, axis=-1)

    def pinning(self, variance: Ints) -> "Parameters":
        return replace(self, pinned=variance[:, None] == np.arange(self.low.shape[1]))

    def free(self) -> Bools:
        """The θ that a climb may move."""
        pads = [((0, 0), (0, structure.correlations)) for structure in self.structures]
        pairs = zip(self.parts(), pads, strict=True)
        return ~np.hstack([np.pad(held.pinned, pad) for (_, held), pad in pairs])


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
    peaks = Peaks(missing(start.shape), missing(len(start)), np.zeros(len(start), bool))
    step = max(1, 2 * MOST_CELLS // ((likelihood.cells + start.shape[1] ** 2) * start.shape[1]))
    for first in range(0, len(start), step):
        some = np.arange(first, min(first + step, len(start)))
        found = _climb(likelihood.take(analyses[some]), parameters.take(some), start[some])
        peaks.phi[some], peaks.loglik[some], peaks.converged[some] = found
    return peaks


def _climb(
    likelihood: Likelihood, parameters: Parameters, start: Floats
) -> tuple[Floats, Floats, Bools]:
    variances, unit = parameters.variances(start), parameters.correlation_form(start)
    least = np.where(parameters.pinned, 0, _LEAST_START * parameters.low)
    scales, free = parameters.scales(np.maximum(variances, least)), parameters.free()
    theta = np.hstack([p.structure.parameters(unit[:, p.phi], at) for p, at in parameters.parts()])

    def objective(problems: Ints, theta: Floats) -> Derivatives:
        phi, jacobian, curvature = _map(parameters.take(problems), theta, scales[problems])
        fit = likelihood.take(problems).at(phi)
        found, jacobian = fit.information(), jacobian * free[problems, :, None]
        moves = free[problems, :, None] & free[problems, None, :]
        bend = np.einsum("astj,aj->ast", curvature, found.score) * moves
        hessian = bend - jacobian @ found.observed @ transposed(jacobian)
        # A parameter without any effect gets a curvature, so that rounding cannot move it.
        np.einsum("ass->as", hessian)[~hessian.any(axis=2)] = -1
        return Derivatives(fit.loglik(), np.einsum("asj,aj->as", jacobian, found.score), hessian)

    top = maximise(objective, theta, gain=_GAIN)
    left = np.einsum("as,as->a", top.last_step, top.derivatives.gradient)
    flat = np.abs(top.derivatives.gradient * (1 + np.abs(top.theta))).max(axis=1) < 1e-3
    phi = scales * parameters.covariances(top.theta)
    zero = (parameters.variances(phi) < _ZERO * parameters.low) & ~parameters.pinned
    phi *= parameters.scales(1.0 - zero)
    return phi + 0.0, top.derivatives.value, top.converged | (flat & (left < _ROUNDED_GAIN))


def _map(parameters: Parameters, theta: Floats, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """φ at θ, its first derivatives by a complex step, and the second by their differences."""
    identity = np.eye(theta.shape[1])[:, None]
    step = _STEP * (1 + np.abs(theta))
    points = np.concatenate([theta[None], theta + identity * step])[:, None]
    phi = scales * parameters.covariances(points + 1j * _COMPLEX_STEP * identity)
    slopes = np.moveaxis(phi.imag, 2, 0) / _COMPLEX_STEP
    curvature = (slopes[:, 1:] - slopes[:, :1]) / step[:, :, None, None]
    return phi[0, 0].real, slopes[:, 0], (curvature + curvature.swapaxes(1, 2)) / 2
