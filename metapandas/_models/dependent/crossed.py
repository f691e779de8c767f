"""A covariance with crossed terms: M = B + ZGZ', where B has a dense block per study.

Z says which of q crossed groups each effect belongs to, and G is their covariance. By Woodbury's
identity W = B⁻¹ - B⁻¹ZSZ'B⁻¹, with S = (G⁻¹ + Z'B⁻¹Z)⁻¹. Writing G = LL' lets G be singular, as
in Bates et al. (2015). Nothing is larger than a block or a q×q matrix.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from metapandas._models.dependent.algebra import (
    cholesky,
    inner_products,
    inverse,
    log_diagonal,
    transposed,
)
from metapandas._models.dependent.blocks import BlockCovariance, Blocks
from metapandas._numerics.arrays import Floats, Ints

_RIDGE = 1e-13
"""The share of its diagonal that is added to G, so that a singular one has a Cholesky factor."""


@dataclass(frozen=True)
class Crossed:
    blocks: Blocks
    groups: Ints
    """Each effect's column of Z for each factor, with the axes (factor, analysis, effect)."""
    patterns: Floats
    """The patterns of G, with the axes (analysis, j, group, group)."""
    order: Ints
    """The place in φ of each pattern of the blocks, and then of each pattern of G."""

    @property
    def cells(self) -> int:
        return self.blocks.cells + len(self.order) * self.width**2

    @property
    def width(self) -> int:
        return int(self.patterns.shape[-1])

    def take(self, analyses: Ints) -> "Crossed":
        blocks = self.blocks.take(analyses)
        return Crossed(blocks, self.groups[:, analyses], self.patterns[analyses], self.order)

    def with_unit_errors(self) -> "Crossed":
        return replace(self, blocks=self.blocks.with_unit_errors())

    def times_sampling(self, values: Floats) -> Floats:
        return self.blocks.times_sampling(values)

    def sampling_diagonal(self, phi: Floats) -> Floats:
        return self.at(phi).sampling_diagonal()

    def at(self, phi: Floats) -> "CrossedCovariance":
        own, crossed = np.split(phi[:, self.order], [-self.patterns.shape[1]], axis=1)
        base, matrix = self.blocks.at(own), np.einsum("aj,ajmn->amn", crossed, self.patterns)
        diagonal = np.einsum("amm->am", matrix)
        diagonal += _RIDGE * diagonal + np.finfo(float).tiny
        factor, gram = cholesky(matrix), self.sandwich(base.inverses)
        precision = transposed(factor) @ gram @ factor + np.eye(self.width)
        return CrossedCovariance(self, base, factor, gram, precision)

    @cached_property
    def _cells(self) -> Ints:
        """`groups` as places among the groups of all analyses."""
        return self.groups + self.width * np.arange(len(self.patterns))[:, None]

    def group_sums(self, values: Floats) -> Floats:
        """Z'·values, with the axes (analysis, group, vector)."""
        count, size = len(values), len(self.patterns) * self.width
        places = self._cells[:, None] * count + np.arange(count)[:, None, None]
        sums = np.bincount(
            places.ravel(), np.broadcast_to(values, places.shape).ravel(), size * count
        )
        return sums.reshape(-1, self.width, count).astype(float, copy=False)

    def of_groups(self, per_group: Floats) -> Floats:
        """Z·per_group, for the axes that `group_sums` gives."""
        cells = per_group.reshape(-1, per_group.shape[-1])[self._cells].sum(axis=0)
        return np.asarray(np.moveaxis(cells, -1, 0) * self._present)

    @cached_property
    def _present(self) -> Floats:
        return np.sign(self.blocks.diagonal(stack.sampling for stack in self.blocks.stacks))

    @cached_property
    def _pairs(self) -> list[Ints]:
        """For each stack and each pair of factors, where its entries fall in the q×q matrices."""
        return [
            np.array(
                [
                    row[stack.cells][:, :, None] * self.width + column[stack.cells][:, None, :]
                    for row, column in product(self._cells, self.groups)
                ]
            )
            for stack in self.blocks.stacks
        ]

    def sandwich(self, matrices: Iterable[Floats]) -> Floats:
        """Z'AZ, where A is block-diagonal with these blocks."""
        pairs = zip(matrices, self._pairs, strict=True)
        entries = np.concatenate([np.broadcast_to(some, at.shape).ravel() for some, at in pairs])
        places = np.concatenate([at.ravel() for at in self._pairs])
        sums = np.bincount(places, entries, self.patterns[:, 0].size)
        return sums.reshape(-1, self.width, self.width).astype(float, copy=False)

    def blocks_of(self, matrices: Floats) -> list[Floats]:
        """The diagonal blocks of ZAZ', for a q×q matrix A."""
        return [matrices.ravel()[at].sum(axis=0) for at in self._pairs]


@dataclass(frozen=True)
class CrossedCovariance:
    """`factor` is L, `gram` is C = Z'B⁻¹Z, and `precision` is I + L'CL."""

    algebra: Crossed
    base: BlockCovariance
    factor: Floats
    gram: Floats
    precision: Floats

    @cached_property
    def _cholesky(self) -> Floats:
        return cholesky(self.precision)

    @cached_property
    def _gain(self) -> Floats:
        """(I + L'CL)⁻¹L', which gives the predicted random effects in units of L."""
        return inverse(self.precision) @ transposed(self.factor)

    @cached_property
    def _posterior(self) -> Floats:
        """S, the covariance of the crossed effects given the data."""
        return self.factor @ self._gain

    def whiten(self, values: Floats) -> Floats:
        """The whitened residuals from the predicted random effects, and then those effects."""
        algebra, base = self.algebra, self.base
        predicted = self._gain @ algebra.group_sums(algebra.blocks.times(base.inverses, values))
        residuals = base.whiten(values - algebra.of_groups(self.factor @ predicted))
        return np.concatenate([residuals, np.moveaxis(predicted, -1, 0)], axis=-1)

    def weigh(self, whitened: Floats) -> Floats:
        return self.base.weigh(whitened[..., : -self.algebra.width])

    def log_determinant(self) -> Floats:
        return self.base.log_determinant() + log_diagonal(self._cholesky)

    def times_patterns(self, values: Floats) -> Floats:
        algebra = self.algebra
        sums = algebra.group_sums(values)
        crossed = [algebra.of_groups(pattern @ sums) for pattern in algebra.patterns.swapaxes(0, 1)]
        return np.concatenate([self.base.times_patterns(values), crossed])[
            np.argsort(algebra.order)
        ]

    def traces(self) -> tuple[Floats, Floats]:
        algebra, base, posterior = self.algebra, self.base, self._posterior[:, None]
        own = len(algebra.order) - algebra.patterns.shape[1]
        pairs = zip(base.weighted_patterns, base.inverses, strict=True)
        twice_weighted = [once @ weight[:, None] for once, weight in pairs]
        grams = np.empty((len(posterior), own, algebra.width, algebra.width))
        for j in range(own):
            grams[:, j] = algebra.sandwich(some[:, j] for some in twice_weighted)
        # With E = I - CS, Z'WZ is EC, and Z'WKWZ is E(Z'B⁻¹KB⁻¹Z)E' for a pattern K of the blocks.
        # That difference would cancel where G is large, so E is taken as (I + CG)⁻¹.
        left = np.eye(algebra.width) + self.gram @ self.factor @ transposed(self.factor)
        left = inverse(left)[:, None]
        spread = algebra.patterns @ left
        of_blocks, of_groups = posterior @ grams, spread @ self.gram[:, None]
        first, second = base.traces()
        trios = zip(
            algebra.blocks_of(posterior), base.weighted_patterns, twice_weighted, strict=True
        )
        second -= 2 * algebra.blocks.total(inner_products(s[:, None] @ a, b) for s, a, b in trios)
        second += inner_products(of_blocks, transposed(of_blocks))
        mixed = inner_products(grams, transposed(left) @ spread)
        crossed = inner_products(of_groups, transposed(of_groups))
        first = np.hstack(
            [first - np.einsum("ajmm->aj", of_blocks), np.einsum("ajmm->aj", of_groups)]
        )
        second = np.block([[second, mixed], [transposed(mixed), crossed]])
        back = np.argsort(algebra.order)
        return first[:, back], second[:, back[:, None], back]

    def sampling_diagonal(self) -> Floats:
        blocks = self.algebra.blocks
        ratios = [
            one.sampling @ w for one, w in zip(blocks.stacks, self.base.inverses, strict=True)
        ]
        pairs = zip(ratios, self.algebra.blocks_of(self._posterior), strict=True)
        return self.base.sampling_diagonal() - blocks.diagonal(
            r @ s @ transposed(r) for r, s in pairs
        )
