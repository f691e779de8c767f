"""The CR2 adjustment (Bell and McCaffrey, 2002), without the n×n matrix of a nested cluster.

Under the working model a cluster's residuals have the covariance S = M - UU', where U is its part
of a design whose coefficients have unit covariance. CR2 multiplies them by
A = M^½ (M^½ S M^½)^-½ M^½, so that ASA = M. As x^-½ = (2/π) ∫ dt/(x + t²),

    A = (2/π) ∫ (S + t²M⁻¹)⁻¹ dt = I + (2/π) ∫ KU (I - U'KU)⁻¹ U'K dt,

over t > 0, where K = (M + t²M⁻¹)⁻¹ is the real part of (M + it)⁻¹. That shift keeps the form of M,
and the trapezoidal rule on log t converges geometrically.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metapandas._models.dependent.algebra import transposed
from metapandas._models.dependent.blocks import Blocks
from metapandas._models.dependent.likelihood import MOST_CELLS
from metapandas._models.dependent.nested import Nested
from metapandas._numerics.arrays import Floats

NO_SLACK = 1e-9
"""A leverage this close to 1 is 1."""
_NODE_STEP = 0.3
_MARGIN, _TAIL = 1.5, 3.4


class ClusterTerms(NamedTuple):
    """What each cluster adds to the sandwich. G is AM⁻¹U, and e holds the cluster's residuals."""

    scores: Floats
    """G'e."""
    expected: Floats
    """G'SG, the expectation of a score's square."""
    overlap: Floats
    """U'G, through which the scores of two clusters covary."""
    unreplicated: Floats
    """The projection on the combinations of coefficients that this cluster alone determines."""
    absorbed: Floats
    """The one of them that is the cluster's own mean, as when it is a whole subgroup; else 0."""

    @classmethod
    def zeros(cls, clusters: int, p: int) -> "ClusterTerms":
        vectors, matrices = np.zeros((2, clusters, p)), np.zeros((3, clusters, p, p))
        return cls(vectors[0], matrices[0], matrices[1], matrices[2], vectors[1])


@dataclass(frozen=True)
class EqualClusters:
    """Clusters of one size, as the analyses of a panel. Values are (cluster, vector, effect)."""

    algebra: Nested | Blocks
    phi: Floats

    def terms(self, design: Floats, residual: Floats) -> ClusterTerms:
        ones = np.ones_like(design[:, :1])
        whitened = _turned(self.algebra.at(self.phi).whiten(_turned(np.hstack([design, ones]))))
        whitened, ones = whitened[:, :-1], whitened[:, -1]
        axes, lengths, _ = np.linalg.svd(whitened, full_matrices=False)
        found, slack = ClusterTerms.zeros(*design.shape[:2]), 1 - lengths**2
        counts = np.count_nonzero(slack < NO_SLACK, axis=1)
        for exact in np.unique(counts):
            some = np.flatnonzero(counts == exact)
            alike, own = EqualClusters(self.algebra.take(some), self.phi[some]), axes[some]
            least = slack[some, exact:].min(initial=1)
            weights, square = alike._adjusted(transposed(own) @ design[some], exact, least)
            weights = own @ weights
            found.scores[some] = np.einsum("cpn,cn->cp", weights, residual[some])
            found.expected[some] = own @ square @ transposed(own)
            found.overlap[some] = design[some] @ transposed(weights)
            found.unreplicated[some] = own[..., :exact] @ transposed(own[..., :exact])
        means = np.einsum("cpn,cn->cp", whitened, ones / np.linalg.norm(ones, axis=1)[:, None])
        found.absorbed[:] = means * (1 - (means**2).sum(axis=1, keepdims=True) < NO_SLACK)
        return found

    def _adjusted(self, design: Floats, exact: int, slack: float) -> tuple[Floats, Floats]:
        """G and G'SG of each cluster.

        `design` is U along its principal axes. The first `exact` of them have a leverage of 1, and
        the others of at most 1 - `slack`. S is singular if there are any of the first kind, and A
        then takes the Moore-Penrose inverse: the null space is removed from what A acts on, and
        filled in S.
        """
        covariance = self.algebra.at(self.phi)

        def weigh(values: Floats) -> Floats:
            return _turned(covariance.weigh(_turned(values)))

        whitened = _turned(covariance.whiten(_turned(design)))
        (low, high), signs = self.algebra.eigenvalue_range(self.phi), np.ones(design.shape[1])
        if exact:
            null = _turned(covariance.whiten(_turned(weigh(whitened[:, :exact]))))
            null = transposed(np.linalg.qr(transposed(null))[0])
            whitened = whitened - whitened @ transposed(null) @ null
            design, signs = (
                np.hstack([design, high * weigh(null)]),
                np.append(signs, -np.ones(exact)),
            )
        weighted = weigh(whitened)
        correction = self._integral(design, signs, weighted, *_nodes(low * np.sqrt(slack), high))
        return weighted + correction, whitened @ transposed(whitened)

    def _integral(
        self, design: Floats, signs: Floats, target: Floats, nodes: Floats, weights: Floats
    ) -> Floats:
        integral, step = np.zeros(target.shape), max(1, MOST_CELLS // design.size)
        for start in range(0, len(nodes), step):
            some = slice(start, start + step)
            solved = self.algebra.resolvent(self.phi, nodes[some], _turned(design))
            solved = np.ascontiguousarray(solved.swapaxes(1, 2))
            middle = np.diag(signs) - solved @ transposed(design)
            mixture = np.linalg.solve(middle, solved @ transposed(target))
            integral += np.tensordot(weights[some], transposed(mixture) @ solved, 1)
        return integral


def _turned(values: Floats) -> Floats:
    """Between the axes (cluster, vector, effect) and those of a panel."""
    return values.swapaxes(0, 1)


def _nodes(low: float, high: float) -> tuple[Floats, Floats]:
    """Nodes and weights: even in log t between the bounds, and ever sparser outside them."""
    first, last = np.log(low) - _MARGIN, np.log(high) + _MARGIN
    even = np.arange(first - _TAIL, last + _TAIL, _NODE_STEP)
    below, above = np.exp(first - even), np.exp(even - last)
    nodes = np.exp(even - below + above)
    return nodes, 2 / np.pi * _NODE_STEP * nodes * (1 + below + above)
