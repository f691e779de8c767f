"""The covariance of nested effects, factorised in time and memory proportional to their number.

M is a diagonal plus one layer for each level, and one for a shared sampling error. A layer adds
c·uu' to each of its groups. Once the layers inside it have been whitened away, a group's covariance
is I + c·ũũ', whose inverse square root only shrinks the direction ũ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapandas._models.dependent.structures import Numbers
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.segments import Segments

_COMPLEX_STEP = 1e-20


@dataclass(frozen=True)
class Level:
    """Consecutive groups of the flattened panel, and the groups of each analysis."""

    groups: Segments
    analyses: Segments

    @classmethod
    def of(cls, firsts: Bools) -> "Level":
        starts = np.flatnonzero(firsts)
        return cls(Segments(np.diff(starts, append=firsts.size)), Segments(firsts.sum(axis=1)))


@dataclass(frozen=True)
class Nested:
    """A panel whose groups are consecutive. A cell of padding is a group with a variance of 1."""

    variance: Floats
    present: Floats
    firsts: Sequence[Bools | None]
    """For each term, the effects that begin a group; None if all do."""
    outwards: Sequence[int]
    """The terms from the innermost to the outermost."""
    share: Floats | None = None
    """As in `SamplingErrors`, whose groups begin at `cluster_firsts` and hold all the others."""
    cluster_firsts: Bools | None = None
    cells: int = 0

    @cached_property
    def levels(self) -> dict[int, Level]:
        """The levels that tie effects together, from the innermost outwards."""
        return {
            j: Level.of(firsts) for j in self.outwards if (firsts := self.firsts[j]) is not None
        }

    @cached_property
    def sampling(self) -> tuple[Floats, tuple[Level, Floats, Floats] | None]:
        """V as a diagonal, and the level, the sign c and the loading u of its shared error."""
        if self.share is None or self.cluster_firsts is None:
            return self.variance.ravel(), None
        share, variance = self.share.ravel(), self.variance.ravel()
        level = Level.of(self.cluster_firsts)
        sign = np.sign(share[level.groups.starts])
        return (1 - share) * variance, (level, sign, np.sqrt(np.abs(share) * variance))

    def take(self, analyses: Ints) -> "Nested":
        return Nested(
            self.variance[analyses],
            self.present[analyses],
            [None if firsts is None else firsts[analyses] for firsts in self.firsts],
            self.outwards,
            None if self.share is None else self.share[analyses],
            None if self.cluster_firsts is None else self.cluster_firsts[analyses],
        )

    def with_unit_errors(self) -> "Nested":
        return replace(self, variance=np.ones_like(self.variance), share=None)

    def flat(self, values: Numbers) -> Numbers:
        return values.reshape(*values.shape[:-2], self.variance.size)

    def shaped(self, flat: Numbers) -> Numbers:
        return flat.reshape(*flat.shape[:-1], *self.variance.shape)

    def at(self, phi: Numbers, shift: Numbers | None = None) -> "NestedCovariance":
        """M + shift·I. Any further axes of φ or the shift stand before those of the values."""
        diagonal, shared_error = self.sampling
        single = [j for j, firsts in enumerate(self.firsts) if firsts is None]
        diagonal = diagonal + self.flat(phi[..., single].sum(axis=-1, keepdims=True) * self.present)
        scale = 1 / np.sqrt(diagonal if shift is None else diagonal + shift)
        parts = [
            (level, level.analyses.broadcast(phi[..., j]), self.present.ravel())
            for j, level in self.levels.items()
        ]
        layers: list[Layer] = []
        for level, variance, loading in parts + ([shared_error] if shared_error else []):
            direction = _shrunk(loading * scale, layers)
            layers.append(Layer(level, variance, direction, level.groups.sum(direction**2)))
        return NestedCovariance(self, phi, scale, layers)

    def times_sampling(self, values: Floats) -> Floats:
        (diagonal, shared_error), flat = self.sampling, self.flat(values)
        if shared_error is None:
            return self.shaped(diagonal * flat)
        level, sign, loading = shared_error
        shared = level.groups.broadcast(sign * level.groups.sum(loading * flat))
        return self.shaped(diagonal * flat + loading * shared)

    def sampling_diagonal(self, phi: Floats) -> Floats:
        return self.at(phi).sampling_diagonal()

    def eigenvalue_range(self, phi: Floats) -> tuple[float, float]:
        """Bounds on the eigenvalues of M, over all analyses."""
        share = np.zeros_like(self.variance) if self.share is None else self.share
        least = np.minimum(1 - share, 1 + np.minimum(share.sum(axis=1, keepdims=True) - share, 0))
        most = self.variance.max() + phi.sum(axis=1).max()
        return float(least.min() * self.variance.min()), float(most * (1 + share.shape[1]))

    def resolvent(self, phi: Floats, nodes: Floats, values: Floats) -> Floats:
        """The real part of (M + it)⁻¹·values, with the nodes t as a new first axis."""
        shifted = self.at(phi, 1j * nodes[:, None, None])
        return np.asarray(shifted.weigh(shifted.whiten(values)).real)


@dataclass(frozen=True)
class Layer:
    """The term c·ũũ' of each group: its `variance` c, `direction` ũ and `precision` ũ'ũ."""

    level: Level
    variance: Numbers
    direction: Numbers
    precision: Numbers

    @cached_property
    def growth(self) -> Numbers:
        """The factor by which the layer multiplies each group's determinant."""
        growth: Numbers = 1 + self.variance * self.precision
        return growth

    @cached_property
    def _shrinkage(self) -> Numbers:
        shrinkage: Numbers = self.variance / (self.growth + np.sqrt(self.growth))
        return shrinkage

    def shrink(self, values: Numbers) -> Numbers:
        groups = self.level.groups
        along = groups.sum(self.direction * values) * self._shrinkage
        shrunk: Numbers = values - self.direction * groups.broadcast(along)
        return shrunk


def _shrunk(values: Numbers, layers: Sequence[Layer]) -> Numbers:
    for layer in layers:
        values = layer.shrink(values)
    return values


@dataclass(frozen=True)
class NestedCovariance:
    algebra: Nested
    phi: Numbers
    scale: Numbers
    """One over the square root of the diagonal part."""
    layers: Sequence[Layer]
    """From the innermost outwards."""

    def whiten(self, values: Numbers) -> Numbers:
        return self.algebra.shaped(_shrunk(self.algebra.flat(values) * self.scale, self.layers))

    def weigh(self, whitened: Numbers) -> Numbers:
        flat = _shrunk(self.algebra.flat(whitened), self.layers[::-1])
        return self.algebra.shaped(flat * self.scale)

    def log_determinant(self) -> Floats:
        diagonal = -2 * self.algebra.shaped(np.log(self.scale)).sum(axis=-1)
        return sum((one.level.analyses.sum(np.log(one.growth)) for one in self.layers), diagonal)

    def times_patterns(self, values: Floats) -> Floats:
        products = np.repeat(self.algebra.flat(values)[None], self.phi.shape[-1], axis=0)
        for j, level in self.algebra.levels.items():
            products[j] = level.groups.broadcast(level.groups.sum(products[j]))
        return self.algebra.shaped(products)

    def traces(self) -> tuple[Floats, Floats]:
        """As dW = -W·dM·W, a tiny imaginary step in each φ gives the second kind exactly."""
        step = _COMPLEX_STEP * self.algebra.variance.min()
        traces = self.algebra.at(
            self.phi + 1j * step * np.eye(self.phi.shape[1])[:, None]
        )._traces()
        return traces[0].real, -traces.imag.swapaxes(0, 1) / step

    def _downdates(self) -> list[tuple[Numbers, Numbers]]:
        """W is the inverse of the diagonal part, less b·ww' in each group of each layer."""
        return [
            (
                layer.level.groups.broadcast(layer.variance / layer.growth),
                _shrunk(layer.direction, self.layers[:depth][::-1]) * self.scale,
            )
            for depth, layer in enumerate(self.layers)
        ]

    def _inverse_diagonal(self, downdates: list[tuple[Numbers, Numbers]]) -> Numbers:
        own: Numbers = self.scale**2 * self.algebra.present.ravel()
        return own - sum(b * w**2 for b, w in downdates)

    def _traces(self) -> Numbers:
        downdates = self._downdates()
        single = self.algebra.shaped(self._inverse_diagonal(downdates)).sum(axis=-1)
        traces = np.repeat(single[..., None], self.phi.shape[-1], axis=-1)
        for depth, (j, level) in enumerate(self.algebra.levels.items()):
            own, groups = self.layers[depth], level.groups
            outer = sum(
                b[..., groups.starts] * groups.sum(w) ** 2 for b, w in downdates[depth + 1 :]
            )
            traces[..., j] = level.analyses.sum(own.precision / own.growth - outer)
        return traces

    def sampling_diagonal(self) -> Floats:
        algebra, (diagonal, shared_error) = self.algebra, self.algebra.sampling
        squares = diagonal**2 * self._inverse_diagonal(self._downdates())
        if shared_error is not None:
            level, sign, loading = shared_error
            solved = algebra.flat(self.weigh(self.whiten(algebra.shaped(loading))))
            whole = level.groups.broadcast(level.groups.sum(loading * solved))
            cross = 2 * diagonal * level.groups.broadcast(sign) * solved
            squares += loading * (cross + loading * whole)
        return algebra.shaped(squares)
