"""Generalised least squares under a nested covariance."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.dependent.covariance import Covariance, total
from metapandas._numerics.arrays import Floats


@dataclass(frozen=True)
class LeastSquares:
    """A fit in a basis where the coefficients' covariance is the identity."""

    factor: Floats
    """Takes coefficients from that basis to the design's own."""
    design: Floats
    coefficients: Floats
    residual: Floats
    q: float

    @classmethod
    def of(cls, covariance: Covariance, design: Floats, effect: Floats) -> "LeastSquares":
        basis, triangle = np.linalg.qr(covariance.whiten(design).T)
        factor = np.linalg.inv(triangle)
        coefficients = covariance.whiten(effect)[0] @ basis
        design = factor.T @ design
        residual = effect - coefficients @ design
        q = float(total(covariance.whiten(residual) ** 2))
        return cls(factor, design, coefficients, residual, q)
