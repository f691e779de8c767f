"""Analyses side by side in dense arrays, and their weighted least-squares fits.

A block has a row per study and a column per analysis. Shorter analyses are padded with studies
of infinite variance, which have no weight. The τ² estimators see only `Block` and `Fit`, so the
same estimator serves a plain mean, subgroup means and a regression.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from metapandas._numerics.arrays import Floats, Ints

# BLAS is thrice as fast as einsum on one long column, but starts threads beyond this length.
_BLAS_PIECE = 10_000


def total(values: Floats) -> Floats:
    """The sum over the studies of each analysis."""
    summed: Floats = np.add.reduce(values, axis=0)
    return summed


def dot(left: Floats, right: Floats) -> Floats:
    """The sum of products over the studies of each analysis."""
    if left.size < 1000:
        return total(left * right)  # einsum needs no temporary array, but is slower to start.
    if left.shape[1] == right.shape[1] == 1:
        product = 0.0
        for start in range(0, len(left), _BLAS_PIECE):
            piece = slice(start, start + _BLAS_PIECE)
            product += left[piece, 0].dot(right[piece, 0])
        return np.array([product])
    summed: Floats = np.einsum("ij,ij->j", left, right)
    return summed


class Fit(ABC):
    """A weighted least-squares fit of each analysis of a block.

    H is its hat matrix, and P = W(I - H) is the matrix for which Q = y'Py.
    """

    weight: Floats
    residual: Floats

    @abstractmethod
    def leverage(self) -> Floats:
        """The diagonal of H."""

    @abstractmethod
    def log_determinant(self) -> Floats:
        """log |X'WX|."""

    @abstractmethod
    def projected_square(self, diagonal: Floats) -> Floats:
        """tr(HDHD) for a diagonal matrix D."""

    @abstractmethod
    def trace(self) -> Floats:
        """tr(P). With fixed-effect weights this is the constant C of DerSimonian and Laird."""

    def q(self) -> Floats:
        """The weighted sum of squared residuals."""
        return dot(self.weight * self.residual, self.residual)

    def q_decline(self) -> Floats:
        """y'PPy, the rate at which Q falls as τ² grows."""
        weighted = self.weight * self.residual
        return dot(weighted, weighted)

    def variance_of_q(self, variance: Floats) -> Floats:
        """The variance of Q, when the effects are normal with these variances.

        Missing where one study outweighs the rest so far that rounding leaves no digits of it.
        """
        ratio = np.where(self.weight > 0, self.weight * variance, 0)
        half = dot(ratio**2, 1 - 2 * self.leverage()) + self.projected_square(ratio)
        return np.where(half >= 1e-13 * dot(ratio, ratio), 2 * half, np.nan)


class ModeratedFit(Fit):
    """A fit with several coefficients."""

    @abstractmethod
    def refit(self, effect: Floats, analyses: Ints) -> Fit:
        """The same model and weights of these analyses, on other effects."""

    def trace(self) -> Floats:
        free = 1 - self.leverage()
        terms = self.weight * np.maximum(free, 0)
        if (close := free < 1e-7).any():
            # The subtraction has left few digits. P's diagonal is also the Q of a unit vector.
            others = total(np.where(close, 0, terms))
            study, analysis = np.nonzero(close & (self.weight > 1e5 * others))
            if len(study):
                unit = np.equal.outer(np.arange(len(free)), study).astype(float)
                terms[study, analysis] = self.refit(unit, analysis).q()
        return total(terms)


FitType = TypeVar("FitType", bound=Fit, covariant=True)


@dataclass(frozen=True)
class Block(ABC, Generic[FitType]):
    """Studies to be fitted. The last axis of every field runs over the analyses."""

    effect: Floats
    variance: Floats
    k: Ints
    df: Ints

    @abstractmethod
    def weighted(self, weight: Floats) -> FitType:
        """The fit with these weights."""

    def fit(self, tau2: Floats | float) -> FitType:
        """The fit with inverse-variance weights, given the τ² of each analysis."""
        weight = self.variance + tau2
        return self.weighted(np.reciprocal(weight, out=weight))

    @cached_property
    def fixed(self) -> FitType:
        """The fit with a τ² of 0."""
        return self.weighted(1 / self.variance)

    def unweighted(self) -> FitType:
        return self.weighted(np.isfinite(self.variance).astype(float))

    def finite_variance(self) -> Floats:
        """The variances, with 0 for the padding."""
        if self.k.min() == len(self.variance):
            return self.variance
        return np.where(np.isfinite(self.variance), self.variance, 0)

    def centred(self) -> Self:
        """The block about its fixed-effect fit.

        This changes no τ², and keeps the residual of a study that holds nearly all the weight
        from being lost in the rounding of its effect.
        """
        return replace(self, effect=self.fixed.residual)

    def take(self, analyses: Ints) -> Self:
        """These analyses alone; one may be taken several times."""
        taken: list[Any] = [_columns(getattr(self, f.name), analyses) for f in fields(self)]
        return type(self)(*taken)


def _columns(values: Floats, analyses: Ints) -> Floats:
    """Keeps the longer axis contiguous in memory, as numpy is slow along a short one."""
    if values.ndim > 1 and values.shape[-2] > len(analyses):
        return values.swapaxes(-1, -2)[..., analyses, :].swapaxes(-1, -2)
    return values.take(analyses, axis=-1)


class MeanFit(Fit):
    """The weighted mean of each analysis."""

    def __init__(self, effect: Floats, weight: Floats) -> None:
        self.weight = weight
        self.total_weight = total(weight)
        self.mean = dot(weight, effect) / self.total_weight
        self.residual = effect - self.mean

    def leverage(self) -> Floats:
        return self.weight / self.total_weight

    def log_determinant(self) -> Floats:
        return np.log(self.total_weight)

    def projected_square(self, diagonal: Floats) -> Floats:
        return dot(self.leverage(), diagonal) ** 2

    def trace(self) -> Floats:
        trace = self.total_weight - dot(self.weight, self.weight) / self.total_weight
        cancelled = trace < 1e-4 * self.total_weight
        if np.count_nonzero(cancelled):
            # One study holds nearly all the weight. The sum over pairs needs no subtraction.
            weight = self.weight[:, cancelled]
            pairs = dot(weight[1:], np.cumsum(weight[:-1], axis=0))
            trace[cancelled] = 2 * pairs / self.total_weight[cancelled]
        return trace


@dataclass(frozen=True)
class MeanBlock(Block[MeanFit]):
    """Analyses that estimate one mean each."""

    def weighted(self, weight: Floats) -> MeanFit:
        return MeanFit(self.effect, weight)
