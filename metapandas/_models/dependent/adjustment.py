"""The CR2 adjustment (Bell and McCaffrey, 2002), without a cluster's n×n matrix.

Under the working model a cluster's residuals have the covariance S = M - UU', where U is its part
of a design whose coefficients have unit covariance. CR2 multiplies them by
A = M^½ (M^½ S M^½)^-½ M^½, so that ASA = M. As x^-½ = (2/π) ∫ dt/(x + t²),

    A = (2/π) ∫ (S + t²M⁻¹)⁻¹ dt = I + (2/π) ∫ KU (I - U'KU)⁻¹ U'K dt,

over t > 0, where K = (M + t²M⁻¹)⁻¹ is the real part of (M + it)⁻¹. That shift keeps the nested
form of M, and the trapezoidal rule on log t converges geometrically.
"""

from dataclasses import dataclass

import numpy as np

from metapandas._models.dependent.covariance import Covariance, transposed
from metapandas._models.dependent.nesting import Nesting, Numbers
from metapandas._numerics.arrays import Floats

_NODE_STEP = 0.3
_MARGIN, _TAIL = 1.5, 3.4
_MOST_CELLS = 100_000


@dataclass(frozen=True)
class EqualClusters:
    """Clusters of one size. Blocks have the shape (clusters, vectors, effects of a cluster)."""

    nesting: Nesting
    components: Floats

    def blocks(self, rows: Numbers) -> Numbers:
        count = len(self.nesting.clusters)
        return np.swapaxes(rows.reshape(*rows.shape[:-1], count, rows.shape[-1] // count), -2, -3)

    def rows(self, blocks: Floats) -> Floats:
        return np.swapaxes(blocks, 0, 1).reshape(blocks.shape[1], len(self.nesting.variance))

    def adjusted(self, design: Floats, exact: int, slack: float) -> tuple[Floats, Floats]:
        """G = AM⁻¹U and G'SG of each cluster.

        `design` is U along its principal axes. The first `exact` of them have a leverage of 1, and
        the others of at most 1 - `slack`. S is singular if there are any of the first kind, and A
        then takes the Moore-Penrose inverse: the null space is removed from what A acts on, and
        filled in S.
        """
        covariance = Covariance.of(self.nesting, self.components)
        whitened = self.blocks(covariance.whiten(self.rows(design)))
        low, high = self._eigenvalue_range()
        signs = np.ones(design.shape[1])
        if exact:
            null = covariance.whiten(covariance.weigh(self.rows(whitened[:, :exact])))
            null = transposed(np.linalg.qr(transposed(self.blocks(null)))[0])
            whitened = whitened - whitened @ transposed(null) @ null
            filler = high * self.blocks(covariance.weigh(self.rows(null)))
            design, signs = np.hstack([design, filler]), np.append(signs, -np.ones(exact))
        weighted = self.blocks(covariance.weigh(self.rows(whitened)))
        correction = self._integral(design, signs, weighted, _nodes(low * np.sqrt(slack), high))
        return weighted + correction, whitened @ transposed(whitened)

    def _eigenvalue_range(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of M."""
        nesting = self.nesting
        own = self.components[[level.single for level in nesting.levels]].sum()
        shared = self.components @ [level.k.max() for level in nesting.levels]
        sampling = nesting.variance.max() * (1 + abs(nesting.r) * nesting.clusters.k[0])
        return nesting.least_sampling_variance() + own, sampling + shared

    def _integral(
        self, design: Floats, signs: Floats, target: Floats, rule: tuple[Floats, Floats]
    ) -> Floats:
        nodes, weights = rule
        rows, integral = self.rows(design), np.zeros(target.shape)
        step = max(1, _MOST_CELLS // design.size)
        for start in range(0, len(nodes), step):
            some = slice(start, start + step)
            shifted = Covariance.of(self.nesting, self.components, 1j * nodes[some, None, None])
            solved = np.ascontiguousarray(self.blocks(shifted.solve(rows).real))
            middle = np.diag(signs) - solved @ transposed(design)
            mixture = np.linalg.solve(middle, solved @ transposed(target))
            integral += np.tensordot(weights[some], transposed(mixture) @ solved, 1)
        return integral


def _nodes(low: float, high: float) -> tuple[Floats, Floats]:
    """Nodes and weights: even in log t between the bounds, and ever sparser outside them."""
    first, last = np.log(low) - _MARGIN, np.log(high) + _MARGIN
    even = np.arange(first - _TAIL, last + _TAIL, _NODE_STEP)
    below, above = np.exp(first - even), np.exp(even - last)
    nodes = np.exp(even - below + above)
    return nodes, 2 / np.pi * _NODE_STEP * nodes * (1 + below + above)
