"""Weighted least squares on a design matrix, for every analysis of a block at once.

A design has the axes (column, study, analysis). Gram-Schmidt costs O(k·p²) and never forms X'WX,
whose condition number is the square of the design's.
"""

from dataclasses import dataclass

import numpy as np

from metapandas._numerics.arrays import Floats, Ints
from metapandas._numerics.blocks import Block, Fit, MeanFit, ModeratedFit, dot, total

_LEAST_NEW_VARIATION = 1e-7
_ROUNDING_NOISE = 1e-12


class Basis:
    """Orthonormal columns, under some weights, with the span of a design.

    Column j of the basis is the design times `r_inverse[j]`. A design column whose part outside the
    earlier ones is no longer than its `shortest` is dropped: its basis column is zero, and its
    column of `r_inverse` is then a combination of design columns that vanishes.
    """

    def __init__(self, design: Floats, weight: Floats, shortest: Floats | float = 0) -> None:
        width, _, analyses = design.shape
        self.columns, self.weighted = np.empty_like(design), np.empty_like(design)
        self.r_inverse = np.zeros((width, width, analyses))
        self.length = np.zeros((width, analyses))
        shortest = np.broadcast_to(shortest, self.length.shape)
        for j in range(width):
            rest, parts = self.split(design[j], weight, j)
            weighted = weight * rest
            length = np.sqrt(dot(weighted, rest))
            kept = length > shortest[j]
            scale = np.where(kept, 1 / length, 0)
            np.multiply(rest, scale, out=self.columns[j])
            np.multiply(weighted, scale, out=self.weighted[j])
            self.r_inverse[j] = -_combination(self.r_inverse[:j], parts)
            self.r_inverse[j, j] = 1
            self.r_inverse[j] *= np.where(kept, scale, 1)
            self.length[j] = np.where(kept, length, 0)

    def split(self, values: Floats, weight: Floats, width: int) -> tuple[Floats, Floats]:
        """What the first `width` columns leave of the values, and how much each one takes."""
        if width == 0:
            return values, np.zeros((0, values.shape[1]))
        columns, weighted = self.columns[:width], self.weighted[:width]
        parts = _products(weighted, values)
        rest = values - _combination(columns, parts)
        if (dot(weight * rest, rest) < 1e-3 * total(parts**2)).any():
            # After so much cancellation, rounding has left a part along the columns.
            more = _products(weighted, rest)
            return rest - _combination(columns, more), parts + more
        return rest, parts


def _products(columns: Floats, values: Floats) -> Floats:
    products: Floats = np.einsum("jkm,km->jm", columns, values)
    return products


def _combination(columns: Floats, amounts: Floats) -> Floats:
    combined: Floats = np.einsum("jkm,jm->km", columns, amounts)
    return combined


def times_own_matrix(rows: Floats, matrices: Floats, owner: Ints) -> Floats:
    """Each row times the matrix of the analysis `owner`."""
    if len(matrices) == 1:
        product: Floats = rows @ matrices[0]
    else:
        product = np.einsum("np,npq->nq", rows, matrices[owner])
    return product


def independent_basis(design: Floats, present: Floats) -> Basis:
    """The unweighted basis, without the columns that earlier ones determine.

    Each column is judged against its own variation about its mean, so that year² survives year.
    """
    spread = np.sqrt([MeanFit(column, present).q() for column in design])
    size = np.sqrt([dot(column, column) for column in design])
    return Basis(design, present, _LEAST_NEW_VARIATION * spread + _ROUNDING_NOISE * size)


class LinearFit(ModeratedFit):
    """`coordinates` are the coefficients of the columns of `basis`, and have unit variance."""

    def __init__(self, effect: Floats, design: Floats, weight: Floats) -> None:
        self.weight = weight
        self.basis = Basis(design, weight)
        self.residual, self.coordinates = self.basis.split(effect, weight, len(design))

    def refit(self, effect: Floats, analyses: Ints) -> Fit:
        return LinearFit(effect, self.basis.columns[..., analyses], self.weight[:, analyses])

    def leverage(self) -> Floats:
        leverage: Floats = np.einsum("jkm,jkm->km", self.basis.weighted, self.basis.columns)
        return leverage

    def log_determinant(self) -> Floats:
        return 2 * total(np.log(np.where(self.basis.length > 0, self.basis.length, 1)))

    def projected_square(self, diagonal: Floats) -> Floats:
        inner = np.einsum("ikm,jkm->ijm", self.basis.weighted, self.basis.columns * diagonal)
        return total(total(inner**2))


@dataclass(frozen=True)
class LinearBlock(Block[LinearFit]):
    """Regressions. A column of `design` is zero or independent of the others."""

    design: Floats

    def weighted(self, weight: Floats) -> LinearFit:
        return LinearFit(self.effect, self.design, weight)
