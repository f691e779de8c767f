"""The φ of all terms together, and the free parameters θ behind them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.dependent.structures import Held, Numbers, Structure
from metapandas._numerics.arrays import Bools, Floats, Ints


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
        return np.asarray(
            self.scales(variances) * np.concatenate([s.start(x) for s, x in pairs], axis=-1)
        )

    def with_variances(self, phi: Floats, variances: Floats) -> Floats:
        """φ with other variances, and the same correlations."""
        return self.scales(variances) * self.correlation_form(phi)

    def covariances(self, theta: Numbers) -> Numbers:
        found = [p.structure.covariances(theta[..., p.theta], held) for p, held in self.parts()]
        return np.concatenate(found, axis=-1)

    def pinning(self, variance: Ints) -> "Parameters":
        return replace(self, pinned=variance[:, None] == np.arange(self.low.shape[1]))

    def is_variance(self) -> Bools:
        """Which θ are those of variances, and not of correlations."""
        counts = [(one.variances, one.correlations) for one in self.structures]
        return np.repeat(np.tile([True, False], len(counts)), np.ravel(counts))

    def free(self) -> Bools:
        """The θ that a climb may move."""
        free = np.ones((len(self.low), len(self.is_variance())), bool)
        free[:, self.is_variance()] = ~self.pinned
        return free

    def tangents(self, phi: Floats) -> Floats:
        """The directions in which φ is free to move, with a column for each θ."""
        tangents = np.zeros((*phi.shape, len(self.is_variance())))
        for part, _ in self.parts():
            tangents[:, part.phi, part.theta] = part.structure.tangents(phi[:, part.phi])
        return tangents
