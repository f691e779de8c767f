"""What the likelihood needs of a covariance M, in whichever way that is factorised.

Values have the axes (vector, analysis, effect), and are 0 where an analysis is padded.
"""

import math
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np

from metapandas._models.dependent.structures import Numbers
from metapandas._numerics.arrays import Floats, Ints


class Covariance(Protocol):
    """M at one φ for each analysis, with W for its inverse."""

    def whiten(self, values: Floats) -> Floats:
        """F·values, where F'F = W. The result may have more entries than there are effects."""

    def weigh(self, whitened: Floats) -> Floats:
        """F'·whitened, for a combination of whitened values."""

    def log_determinant(self) -> Floats:
        """log |M| of each analysis."""

    def times_patterns(self, values: Floats) -> Floats:
        """Kⱼ·values, with j as a new first axis."""

    def traces(self) -> tuple[Floats, Floats]:
        """tr(WKⱼ) and tr(WKᵢWKⱼ) of each analysis."""


class Algebra(Protocol):
    """V and the patterns Kⱼ of a panel of analyses."""

    @property
    def cells(self) -> int:
        """The size of one analysis's matrices, beyond a value per effect."""

    def take(self, analyses: Ints) -> Self:
        """The panel of these analyses, which may repeat."""

    def with_unit_errors(self) -> Self:
        """The same patterns, with the identity for V."""

    def at(self, phi: Floats) -> Covariance:
        """M at a row of φ for each analysis."""

    def times_sampling(self, values: Floats) -> Floats:
        """V·values."""

    def sampling_diagonal(self, phi: Floats) -> Floats:
        """The diagonal of VWV."""


def transposed(matrices: Numbers) -> Numbers:
    return np.swapaxes(matrices, -1, -2)


def cholesky(matrices: Floats) -> Floats:
    return _or_missing(np.linalg.cholesky, matrices)


def inverse(matrices: Floats) -> Floats:
    return _or_missing(np.linalg.inv, matrices)


def _or_missing(function: Callable[[Floats], Numbers], matrices: Floats) -> Floats:
    """The function of each matrix. One that rounding has left singular does not stop the others."""
    try:
        return function(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(matrices.shape, np.nan)
        return np.concatenate([_or_missing(function, half) for half in np.array_split(matrices, 2)])


def r_factor(matrices: Floats) -> Floats:
    """The triangle R of each matrix's QR decomposition."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def log_diagonal(triangles: Floats) -> Floats:
    """log |TT'| of each triangular T."""
    logs: Floats = 2 * np.log(np.abs(np.diagonal(triangles, axis1=-2, axis2=-1))).sum(axis=-1)
    return logs


def inner_products(left: Floats, right: Floats) -> Floats:
    """For stacks with the axes (stack, j, ...), the sum of leftᵢ times rightⱼ over the rest."""
    size = math.prod(left.shape[2:])
    return left.reshape(*left.shape[:2], size) @ transposed(right.reshape(*right.shape[:2], size))
