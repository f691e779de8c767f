"""The restricted or the full likelihood of the variance components, and its derivatives."""

from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.dependent.covariance import Covariance, total, transposed
from metapandas._models.dependent.least_squares import LeastSquares
from metapandas._models.dependent.nesting import Nesting, Numbers
from metapandas._numerics.arrays import Floats

_MOST_CELLS = 200_000
_COMPLEX_STEP = 1e-20
_NO_INFORMATION = 1e-9


@dataclass(frozen=True)
class Derivatives:
    score: Floats
    observed: Floats
    """The observed information."""
    expected: Floats


@dataclass(frozen=True)
class Likelihood:
    nesting: Nesting
    design: Floats
    effect: Floats
    restricted: bool

    @property
    def df(self) -> int:
        return len(self.effect) - (len(self.design) if self.restricted else 0)

    @property
    def cells(self) -> int:
        """The size of the work at one point."""
        return self.design.size + self.effect.size

    def values(self, thetas: Floats) -> Floats:
        """The log-likelihood at each row of `thetas`; under REML, without ½ log |X'X|."""
        step = max(1, _MOST_CELLS // self.cells)
        chunks = [thetas[start : start + step] for start in range(0, len(thetas), step)]
        return np.concatenate([self._values(chunk) for chunk in chunks])

    def _values(self, thetas: Floats) -> Floats:
        covariance = Covariance.of(self.nesting, thetas)
        whitened = covariance.whiten(np.vstack([self.design, self.effect]))
        pivots = np.diagonal(np.linalg.qr(transposed(whitened), mode="r"), axis1=-2, axis2=-1) ** 2
        deviance = covariance.log_determinant() + pivots[:, len(self.design) :].sum(axis=-1)
        if self.restricted:
            deviance += np.log(pivots[:, : len(self.design)]).sum(axis=-1)
        values: Floats = -(deviance + self.df * np.log(2 * np.pi)) / 2
        return values

    def derivatives(self, theta: Floats) -> Derivatives:
        """The score is half of y'PZZ'Py - tr(Z'PZ), with W for P in the trace under ML.

        A tiny imaginary step in each component gives the derivatives of both parts to full
        precision. That of the trace is the expected information.
        """
        step = _COMPLEX_STEP * self.nesting.variance.min()
        squares, traces = self._score_parts(theta, theta + 1j * step * np.eye(len(theta)))
        score = (squares - traces) / 2
        return Derivatives(score[0].real, -score.imag / step, -traces.imag / step / 2)

    def _score_parts(self, centre: Floats, thetas: Numbers) -> tuple[Numbers, Numbers]:
        fit = LeastSquares.of(Covariance.of(self.nesting, centre), self.design, self.effect)
        covariance = Covariance.of(self.nesting, thetas)
        design, residual = covariance.whiten(fit.design), covariance.whiten(fit.residual)
        # The whitened design is orthonormal but for the step, so this inverse is exact.
        inverse = 2 * np.eye(len(self.design)) - design @ transposed(design)
        residual = covariance.weigh(residual - residual @ transposed(design) @ inverse @ design)
        levels = self.nesting.levels
        squares = [total(level.sum(residual) ** 2) for level in levels]
        traces = [covariance.trace(level) for level in levels]
        if self.restricted:
            design = covariance.weigh(design)
            sums = (level.sum(design) for level in levels)
            fitted = [total(inverse * (part @ transposed(part))) for part in sums]
            traces = [whole - part for whole, part in zip(traces, fitted, strict=True)]
        return np.stack(squares, axis=-1), np.stack(traces, axis=-1)

    def first_unidentified(self) -> int | None:
        """The first level whose variance the moderators and the levels outside it can mimic.

        That depends on the layout alone, so it is judged with equal variances.
        """
        levels = self.nesting.levels
        plain = replace(self.nesting, variance=np.ones(len(self.effect)), r=0.0)
        information = Likelihood(plain, self.design, self.effect, True).derivatives(
            np.zeros(len(levels))
        )
        size = np.sqrt([np.sum(level.k**2.0) for level in levels])
        relative = information.expected / np.outer(size, size)
        for depth in range(len(levels)):
            if np.linalg.eigvalsh(relative[: depth + 1, : depth + 1])[0] < _NO_INFORMATION:
                return depth
        return None
