"""Generalised least squares, and the likelihood of φ with its derivatives (Harville, 1977)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapandas._models.dependent.algebra import (
    Algebra,
    Covariance,
    inner_products,
    inverse,
    log_diagonal,
    r_factor,
    transposed,
)
from metapandas._numerics.arrays import Floats, Ints

MOST_CELLS = 150_000
"""Work is cut into parts of about this many numbers, which fit the processor's cache."""


class Information(NamedTuple):
    """`traces` are tr(PKⱼ), with W for P under ML. The rest refer to the log-likelihood in φ."""

    traces: Floats
    score: Floats
    observed: Floats
    expected: Floats


@dataclass(frozen=True)
class Sample:
    """The data of a panel. `data` holds an orthonormal design and then the effects."""

    data: Floats
    k: Ints
    restricted: bool

    @property
    def df(self) -> Ints:
        return self.k - self.restricted * (len(self.data) - 1)

    def take(self, analyses: Ints) -> "Sample":
        return Sample(self.data[:, analyses], self.k[analyses], self.restricted)


@dataclass(frozen=True)
class LeastSquares:
    """The fit under a covariance, by a QR decomposition of the whitened design and effects."""

    covariance: Covariance
    sample: Sample

    @cached_property
    def _whitened(self) -> Floats:
        return np.moveaxis(self.covariance.whiten(self.sample.data), 0, -1)

    @cached_property
    def _qr(self) -> tuple[Floats, Floats]:
        basis, triangle = np.linalg.qr(self._whitened)
        return basis, triangle

    def loglik(self, triangle: Floats | None = None) -> Floats:
        """As the design is orthonormal, that of REML includes ½ log |X'X|."""
        triangle = self._qr[1] if triangle is None else triangle
        deviance = self.covariance.log_determinant() + triangle[:, -1, -1] ** 2
        if self.sample.restricted:
            deviance += log_diagonal(triangle[:, :-1, :-1])
        loglik: Floats = -(deviance + self.sample.df * np.log(2 * np.pi)) / 2
        return loglik

    def loglik_alone(self) -> Floats:
        """`loglik` at less cost, where nothing else is wanted."""
        return self.loglik(r_factor(self._whitened))

    @property
    def q(self) -> Floats:
        return self._qr[1][:, -1, -1] ** 2

    @cached_property
    def factor(self) -> Floats:
        """T, where TT' is the covariance of the coefficients."""
        return inverse(self._qr[1][:, :-1, :-1])

    @property
    def coefficients(self) -> Floats:
        return np.asarray((self.factor @ self._qr[1][:, :-1, -1:])[..., 0])

    @cached_property
    def weighted(self) -> Floats:
        """The columns H = WXT, for which P = W - HH', and then Py."""
        basis, triangle = self._qr
        vectors = np.moveaxis(basis, -1, 0).copy()
        vectors[-1] *= triangle[:, -1, -1:]
        return self.covariance.weigh(vectors)

    def information(self) -> Information:
        """The score is ½(y'PKⱼPy - tr PKⱼ), and the expected information ½ tr PKᵢPKⱼ."""
        covariance, restricted = self.covariance, self.sample.restricted
        products = covariance.times_patterns(self.weighted if restricted else self.weighted[-1:])
        whitened = covariance.whiten(products.reshape(-1, *products.shape[2:]))
        whitened = np.moveaxis(whitened.reshape(*products.shape[:3], -1), 2, 0)
        inner = np.moveaxis(products, 2, 0) @ np.moveaxis(self.weighted, 0, -1)[:, None]
        traces, pairs = covariance.traces()
        if restricted:
            fitted, spread = inner[:, :, :-1, :-1], whitened[:, :, :-1]
            traces = traces - np.trace(fitted, axis1=2, axis2=3)
            pairs = pairs - 2 * inner_products(spread, spread) + inner_products(fitted, fitted)
        whole, along = whitened[:, :, -1], inner[:, :, -1, :-1]
        squares = whole @ transposed(whole) - along @ transposed(along)
        score = (inner[:, :, -1, -1] - traces) / 2
        return Information(traces, score, squares - pairs / 2, pairs / 2)


@dataclass(frozen=True)
class Likelihood:
    algebra: Algebra
    sample: Sample

    def __len__(self) -> int:
        return len(self.sample.k)

    @property
    def cells(self) -> int:
        """The size of the work for one analysis at one φ."""
        return self.sample.data[:, 0].size + self.algebra.cells

    def take(self, analyses: Ints) -> "Likelihood":
        if np.array_equal(analyses, np.arange(len(self))):
            return self
        return Likelihood(self.algebra.take(analyses), self.sample.take(analyses))

    def at(self, phi: Floats) -> LeastSquares:
        return LeastSquares(self.algebra.at(phi), self.sample)

    def values(self, phi: Floats) -> Floats:
        """The log-likelihood at many φ, which have the axes (point, analysis, j)."""
        step = int(np.clip(MOST_CELLS // (self.cells * len(self)), 1, len(phi)))
        copies = self.take(np.tile(np.arange(len(self)), step))
        padded = np.concatenate([phi, phi[: -len(phi) % step]])
        parts = padded.reshape(-1, len(copies), phi.shape[-1])
        values = np.concatenate([copies.at(part).loglik_alone() for part in parts])
        return np.nan_to_num(values.reshape(-1, len(self))[: len(phi)], nan=-np.inf)
