"""A covariance with a dense block per study. Blocks of one size are factorised together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapandas._models.dependent.algebra import (
    cholesky,
    inner_products,
    inverse,
    log_diagonal,
    transposed,
)
from metapandas._numerics.arrays import Floats, Ints, ranges
from metapandas._numerics.segments import Segments


@dataclass(frozen=True)
class Stack:
    """Blocks of one size: those of each analysis, the places of their effects, V and each Kⱼ."""

    analyses: Segments
    places: Ints
    sampling: Floats
    patterns: Floats

    @property
    def cells(self) -> tuple[Ints, Ints]:
        """The index of each block's effects in an array with the axes (analysis, effect)."""
        return self.analyses.owner[:, None], self.places

    def take(self, analyses: Ints) -> "Stack":
        count = self.analyses.k[analyses]
        blocks = ranges(self.analyses.starts[analyses], count)
        return Stack(
            Segments(count), self.places[blocks], self.sampling[blocks], self.patterns[blocks]
        )

    def matrices(self, phi: Floats) -> Floats:
        true: Floats = np.einsum("bj,bjmn->bmn", phi[self.analyses.owner], self.patterns)
        return self.sampling + true

    def total(self, per_block: Floats) -> Floats:
        """The sum over the blocks of each analysis, along the first axis."""
        return self.analyses.sum(per_block.T).T


@dataclass(frozen=True)
class Blocks:
    stacks: Sequence[Stack]
    shape: tuple[int, int]
    """The number of analyses, and that of the effects of the largest."""

    @property
    def cells(self) -> int:
        return sum(stack.patterns.size for stack in self.stacks) // self.shape[0]

    def take(self, analyses: Ints) -> "Blocks":
        stacks = [stack.take(analyses) for stack in self.stacks]
        return Blocks([one for one in stacks if len(one.places)], (len(analyses), self.shape[1]))

    def with_unit_errors(self) -> "Blocks":
        def unit(stack: Stack) -> Stack:
            return replace(stack, sampling=0 * stack.sampling + np.eye(stack.places.shape[1]))

        return Blocks([unit(stack) for stack in self.stacks], self.shape)

    def at(self, phi: Floats) -> "BlockCovariance":
        return BlockCovariance(self, [cholesky(stack.matrices(phi)) for stack in self.stacks])

    def times(self, matrices: Iterable[Floats], values: Floats) -> Floats:
        """The product with the block-diagonal matrix that has these blocks in each stack."""
        product = np.zeros(values.shape)
        for stack, blocks in zip(self.stacks, matrices, strict=True):
            rows = values[:, *stack.cells].swapaxes(0, 1)
            product[:, *stack.cells] = (rows @ transposed(blocks)).swapaxes(0, 1)
        return product

    def diagonal(self, matrices: Iterable[Floats]) -> Floats:
        diagonal = np.zeros(self.shape)
        for stack, blocks in zip(self.stacks, matrices, strict=True):
            diagonal[stack.cells] = np.diagonal(blocks, axis1=1, axis2=2)
        return diagonal

    def total(self, per_block: Iterable[Floats]) -> Floats:
        """The sum over all the blocks of each analysis."""
        totals = [stack.total(some) for stack, some in zip(self.stacks, per_block, strict=True)]
        return np.asarray(np.sum(totals, axis=0))

    def times_sampling(self, values: Floats) -> Floats:
        return self.times((stack.sampling for stack in self.stacks), values)

    def sampling_diagonal(self, phi: Floats) -> Floats:
        return self.at(phi).sampling_diagonal()

    def eigenvalue_range(self, phi: Floats) -> tuple[float, float]:
        """Bounds on the eigenvalues of M, over all analyses."""
        least = min(np.linalg.eigvalsh(stack.sampling).min() for stack in self.stacks)
        most = max(np.abs(stack.matrices(phi)).sum(axis=2).max() for stack in self.stacks)
        return max(least, 1e-16 * most), most

    def resolvent(self, phi: Floats, nodes: Floats, values: Floats) -> Floats:
        """The real part of (M + it)⁻¹·values, with the nodes t as a new first axis."""
        sizes, axes = zip(*(np.linalg.eigh(one.matrices(phi)) for one in self.stacks), strict=True)
        size = self.diagonal(one[:, None] * np.eye(one.shape[1]) for one in sizes)
        along = self.times(map(transposed, axes), values)
        along = along * (size / (size**2 + nodes[:, None, None, None] ** 2))
        return self.times(axes, along.reshape(-1, *self.shape)).reshape(along.shape)


@dataclass(frozen=True)
class BlockCovariance:
    algebra: Blocks
    choleskys: Sequence[Floats]

    @cached_property
    def whiteners(self) -> list[Floats]:
        return [inverse(triangles) for triangles in self.choleskys]

    @cached_property
    def inverses(self) -> list[Floats]:
        return [transposed(whitener) @ whitener for whitener in self.whiteners]

    @cached_property
    def weighted_patterns(self) -> list[Floats]:
        """The blocks of WKⱼ."""
        pairs = zip(self.inverses, self.algebra.stacks, strict=True)
        return [weight[:, None] @ stack.patterns for weight, stack in pairs]

    def whiten(self, values: Floats) -> Floats:
        return self.algebra.times(self.whiteners, values)

    def weigh(self, whitened: Floats) -> Floats:
        return self.algebra.times(map(transposed, self.whiteners), whitened)

    def log_determinant(self) -> Floats:
        return self.algebra.total(map(log_diagonal, self.choleskys))

    def times_patterns(self, values: Floats) -> Floats:
        stacks = self.algebra.stacks
        products = np.zeros((stacks[0].patterns.shape[1], *values.shape))
        for stack in stacks:
            rows = values[:, *stack.cells].swapaxes(0, 1)[:, None]
            products[:, :, *stack.cells] = np.moveaxis(rows @ stack.patterns, 0, 2)
        return products

    def traces(self) -> tuple[Floats, Floats]:
        total, products = self.algebra.total, self.weighted_patterns
        first = total(np.trace(some, axis1=2, axis2=3) for some in products)
        return first, total(inner_products(some, transposed(some)) for some in products)

    def sampling_diagonal(self) -> Floats:
        pairs = zip(self.algebra.stacks, self.inverses, strict=True)
        return self.algebra.diagonal(one.sampling @ weight @ one.sampling for one, weight in pairs)
