"""The covariance M of nested effects, inverted in time and memory proportional to their number.

M is a diagonal plus one layer for each level, and one for correlated sampling errors. A layer adds
c·uu' to each of its groups. Once the layers inside it have been whitened away, a group's covariance
is I + c·ũũ', whose inverse square root only shrinks the direction ũ.
"""

from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.dependent.nesting import Nesting, Numbers
from metapandas._numerics.segments import Segments


@dataclass(frozen=True)
class Layer:
    groups: Segments
    variance: Numbers
    """The variance c that the members of a group share."""
    direction: Numbers
    """The whitened loading ũ of each effect."""
    precision: Numbers
    """ũ'ũ of each group."""

    @property
    def growth(self) -> Numbers:
        """The factor by which the layer multiplies each group's determinant."""
        grown: Numbers = 1 + self.variance * self.precision
        return grown

    def shrink(self, values: Numbers) -> Numbers:
        ratio = np.sqrt(self.growth)
        along = self.groups.sum(self.direction * values) * (self.variance / (ratio * (1 + ratio)))
        shrunk: Numbers = values - self.direction * self.groups.broadcast(along)
        return shrunk


@dataclass(frozen=True)
class Covariance:
    """M at one or many points. It acts on arrays of shape (points..., vectors, effects)."""

    scale: Numbers
    """One over the square root of the diagonal part."""
    layers: tuple[Layer, ...] = ()
    """From the innermost outwards."""

    @classmethod
    def of(cls, nesting: Nesting, components: Numbers, shift: Numbers | float = 0) -> "Covariance":
        """M + shift·I, where the last axis of `components` holds the variance of each level."""
        diagonal = (1 - nesting.r) * nesting.variance + np.zeros((*components.shape[:-1], 1, 1))
        shared = []
        for depth, level in reversed(list(enumerate(nesting.levels))):
            variance = components[..., depth, None, None]
            if level.single:
                diagonal = diagonal + variance
            else:
                shared.append((level, variance, np.ones(1)))
        if nesting.r:
            shared.append((nesting.clusters, np.array(nesting.r), np.sqrt(nesting.variance)))
        covariance = cls(1 / np.sqrt(diagonal + shift))
        for groups, variance, loading in shared:
            direction = covariance.whiten(loading)
            layer = Layer(groups, variance, direction, groups.sum(direction**2))
            covariance = replace(covariance, layers=(*covariance.layers, layer))
        return covariance

    def whiten(self, values: Numbers) -> Numbers:
        """F·values, where F'F is the inverse of M."""
        values = values * self.scale
        for layer in self.layers:
            values = layer.shrink(values)
        return values

    def weigh(self, whitened: Numbers) -> Numbers:
        """F'·whitened."""
        for layer in reversed(self.layers):
            whitened = layer.shrink(whitened)
        weighted: Numbers = whitened * self.scale
        return weighted

    def solve(self, values: Numbers) -> Numbers:
        return self.weigh(self.whiten(values))

    def log_determinant(self) -> Numbers:
        diagonal = -2 * total(np.log(self.scale))
        return sum((total(np.log(layer.growth)) for layer in self.layers), diagonal)

    def trace(self, level: Segments) -> Numbers:
        """tr(Z'M⁻¹Z), where Z indicates the groups of one of the levels."""
        if level.single:
            outside, trace = 0, total(self.scale**2)
        else:
            outside = 1 + [layer.groups is level for layer in self.layers].index(True)
            own = self.layers[outside - 1]
            trace = total(own.precision / own.growth)
        for depth, layer in list(enumerate(self.layers))[outside:]:
            weighted = replace(self, layers=self.layers[:depth]).weigh(layer.direction)
            share = layer.groups.broadcast(layer.variance / layer.growth)[..., level.starts]
            trace = trace - total(share * level.sum(weighted) ** 2)
        return trace


def total(values: Numbers) -> Numbers:
    """The sum at each point."""
    summed: Numbers = values.sum(axis=(-2, -1))
    return summed


def transposed(matrices: Numbers) -> Numbers:
    return np.swapaxes(matrices, -1, -2)
