"""Covariance structures of the true effects of a study's outcomes (Jackson et al., 2011).

A structure lists its distinct variances and covariances φ, the variances first. It also writes them
in free parameters θ, so that every θ gives a valid matrix. θ is relative to a starting point, whose
variances are 1 in these formulas. A variance is the square of its θ, so that 0 is within reach.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from metapandas._numerics.arrays import Bools, Floats, Ints

Numbers = NDArray[Any]
"""Real or complex: some derivatives and matrix roots are taken in the complex plane."""

StructureName = Literal["unstructured", "exchangeable", "diagonal", "ar1"]
_INSIDE = 0.999
"""At a correlation's bound its parameter has no slope, so a climb starts just inside."""


@dataclass(frozen=True)
class Held:
    """For each problem, the outcomes that it has, and the variance that a profile holds fixed."""

    present: Bools
    pinned: Bools

    def take(self, problems: Ints) -> "Held":
        return Held(self.present[problems], self.pinned[problems])


@dataclass(frozen=True)
class Structure:
    """The diagonal structure: a variance per outcome, and no correlation. The others extend it."""

    outcomes: int = 1

    @property
    def variances(self) -> int:
        return self.outcomes

    @property
    def correlations(self) -> int:
        return 0

    def entries(self) -> tuple[Ints, Ints]:
        """A row and a column of the matrix at which each φ stands."""
        return np.arange(self.outcomes), np.arange(self.outcomes)

    def position(self, row: Ints, column: Ints) -> Ints:
        """Which φ stands at these places of the matrix; -1 where it has a 0."""
        return np.where(row == column, row, -1)

    def covariances(self, theta: Numbers, held: Held) -> Numbers:
        """φ at θ. The last two axes are those of the problems and of the parameters."""
        return theta**2

    def parameters(self, phi: Floats, held: Held) -> Floats:
        """θ at a φ whose variances are 1."""
        return np.ones_like(phi)

    def start(self, spread: Floats) -> Floats:
        """A φ whose variances are 1, from a number between -1 and 1 for each correlation."""
        return np.ones((*spread.shape[:-1], self.variances))

    def tangents(self, phi: Floats) -> Floats:
        """The directions in which φ is free to move, as columns: variances, then correlations."""
        return np.broadcast_to(np.eye(phi.shape[-1]), (*phi.shape, phi.shape[-1]))

    def scales(self, variances: Floats) -> Floats:
        """The product of the two standard deviations of each φ."""
        sd, (row, column) = np.sqrt(variances), self.entries()
        scales: Floats = sd[..., self.position(row, row)] * sd[..., self.position(column, column)]
        return scales


class Exchangeable(Structure):
    """One variance, and one correlation of at least -1/(m - 1) among m outcomes."""

    @property
    def variances(self) -> int:
        return 1

    @property
    def correlations(self) -> int:
        return 1

    def entries(self) -> tuple[Ints, Ints]:
        return np.array([0, 0]), np.array([0, 1])

    def position(self, row: Ints, column: Ints) -> Ints:
        return np.asarray(row != column, np.intp)

    def _lowest(self, held: Held) -> Floats:
        return np.asarray(-1 / np.maximum(held.present.sum(axis=1, keepdims=True) - 1, 1))

    def _powers(self, correlation: Numbers) -> Numbers:
        ones = np.ones_like(correlation)
        return np.cumprod(np.concatenate([ones, *[correlation] * self.entries()[1][-1]], -1), -1)

    def covariances(self, theta: Numbers, held: Held) -> Numbers:
        lowest = self._lowest(held)
        correlation = lowest + (1 - lowest) * (1 + np.sin(theta[..., 1:])) / 2
        return np.asarray(theta[..., :1] ** 2 * self._powers(correlation))

    def parameters(self, phi: Floats, held: Held) -> Floats:
        lowest = self._lowest(held)
        sine = np.clip(2 * (phi[:, 1:2] - lowest) / (1 - lowest) - 1, -_INSIDE, _INSIDE)
        return np.hstack([np.ones_like(sine), np.arcsin(sine)])

    def start(self, spread: Floats) -> Floats:
        return self._powers(np.where(spread < 0, spread / max(self.outcomes - 1, 1), spread))


class Autoregressive(Exchangeable):
    """One variance, and a correlation of ρ to the power of the lag between two outcomes."""

    def entries(self) -> tuple[Ints, Ints]:
        lags = np.arange(max(self.outcomes, 2))
        return np.zeros_like(lags), lags

    def position(self, row: Ints, column: Ints) -> Ints:
        return np.asarray(np.abs(row - column))

    def _lowest(self, held: Held) -> Floats:
        return np.full((len(held.present), 1), -1.0)

    def start(self, spread: Floats) -> Floats:
        return self._powers(spread)

    def tangents(self, phi: Floats) -> Floats:
        powers, lags = self._powers(np.nan_to_num(phi[..., 1:2] / phi[..., :1])), self.entries()[1]
        return np.stack([powers, lags * np.roll(powers, 1, axis=-1)], axis=-1)


class Unstructured(Structure):
    """A variance per outcome and a correlation per pair, as RR' with a symmetric R.

    Unlike a Cholesky factor, R is regular at a singular matrix whatever the order of the outcomes.
    The row of a pinned outcome keeps only its diagonal entry, which is then that outcome's SD.
    """

    @property
    def correlations(self) -> int:
        return self.outcomes * (self.outcomes - 1) // 2

    def entries(self) -> tuple[Ints, Ints]:
        return self._entries

    @cached_property
    def _entries(self) -> tuple[Ints, Ints]:
        diagonal, (row, column) = np.arange(self.outcomes), np.triu_indices(self.outcomes, 1)
        return np.append(diagonal, row), np.append(diagonal, column)

    @cached_property
    def _positions(self) -> Ints:
        return self.position(*np.indices((self.outcomes, self.outcomes)))

    def position(self, row: Ints, column: Ints) -> Ints:
        low, high = np.minimum(row, column), np.maximum(row, column)
        earlier_pairs = low * (2 * self.outcomes - low - 1) // 2
        return np.where(low == high, low, self.outcomes + earlier_pairs + high - low - 1)

    def _matrix(self, values: Numbers) -> Numbers:
        return values[..., self._positions]

    def _square(self, factor: Numbers) -> Numbers:
        row, column = self.entries()
        square: Numbers = (factor @ factor.swapaxes(-1, -2))[..., row, column]
        return square

    def covariances(self, theta: Numbers, held: Held) -> Numbers:
        free = held.present[:, None, :] & ~held.pinned[:, :, None] | np.eye(
            self.outcomes, dtype=bool
        )
        return self._square(self._matrix(theta) * free)

    def parameters(self, phi: Floats, held: Held) -> Floats:
        matrix = self._matrix(phi) * (held.present[:, :, None] & held.present[:, None, :])
        shared = matrix @ held.pinned[:, :, None]
        sizes, axes = np.linalg.eigh(matrix - shared * shared.swapaxes(1, 2))
        root = axes * np.sqrt(np.maximum(sizes, 1 - _INSIDE))[:, None] @ axes.swapaxes(1, 2)
        root = np.where(held.pinned[:, None, :], shared, root)
        root = np.where(held.pinned[:, :, None], shared.swapaxes(1, 2), root)
        row, column = self.entries()
        return np.asarray(root[:, row, column])

    def start(self, spread: Floats) -> Floats:
        """The numbers are partial correlations, which always give a valid matrix."""
        partial = np.tril(self._matrix(np.concatenate([super().start(spread), spread], axis=-1)))
        left = np.cumprod(np.sqrt(1 - partial**2), axis=-1)
        partial[..., 1:] *= left[..., :-1]
        return self._square(partial)


STRUCTURES: dict[StructureName, type[Structure]] = {
    "unstructured": Unstructured,
    "exchangeable": Exchangeable,
    "diagonal": Structure,
    "ar1": Autoregressive,
}
