"""The consistency model of a network, with one τ² (Lu and Ades, 2006; Rücker, 2012)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from metapandas._models.base import Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.network.contrasts import Contrasts
from metapandas._models.network.graph import Graph, Pairs
from metapandas._models.results import Estimate, Homogeneity
from metapandas._numerics.arrays import Floats, Ints, Labels, missing, stable_order
from metapandas._numerics.least_squares import times_own_matrix
from metapandas._numerics.segments import Segments

IN_PIECES = "the network is in several pieces"
_ALL_DIRECT = 0.9995


@dataclass(frozen=True)
class Evidence:
    """The two sources of the estimate of each pair. `share` is the direct one's, from 0 to 1."""

    share: Floats
    direct: Estimate
    indirect: Estimate
    difference: Estimate


@dataclass(frozen=True)
class NetworkFit:
    """A fitted batch of networks. `effect` and `variance` run over the graph's comparisons."""

    model: Model
    graph: Graph
    effect: Floats
    variance: Floats
    contrasts: Contrasts

    @cached_property
    def regression(self) -> ModelFit:
        """Its coefficients set each treatment of a network against the first."""
        graph, contrasts = self.graph, self.contrasts
        studies = Batch(graph.networks.sum(contrasts.k), contrasts.effect, contrasts.variance)
        design = contrasts.design(graph.arms, graph.nodes.position[graph.node_of_arm])
        joined = studies.broadcast(~graph.in_pieces)
        return self.model.fit(studies.where(joined), design[:, joined])

    @cached_property
    def status(self) -> Labels:
        return self.regression.status.overridden([(self.graph.in_pieces, IN_PIECES)])

    @cached_property
    def pairs(self) -> Pairs:
        """Every two nodes of each network."""
        return Pairs.within(self.graph.nodes)

    @cached_property
    def studies_per_pair(self) -> Ints:
        return np.bincount(self.pairs.place(self.graph.nodes.ends), minlength=len(self.pairs))

    def compare(self, treatment: Ints, reference: Ints) -> Estimate:
        """The network's estimate of each of these nodes against another."""
        return self.regression.estimate(*self._rows(treatment, reference))

    def p_scores(self, sign: int) -> Floats:
        """The mean certainty that a node beats each other one (Rücker and Schwarzer, 2015).

        `sign` is 1 if higher effects are better, and -1 if lower ones are.
        """
        nodes, pairs = self.graph.nodes, self.pairs
        z = sign * self.compare(pairs.later, pairs.earlier).statistic
        winners = np.concatenate([pairs.later, pairs.earlier])
        certainty = np.bincount(winners, special.ndtr(np.concatenate([z, -z])), len(nodes.owner))
        return certainty / nodes.broadcast(nodes.k - 1)

    def evidence(self) -> Evidence:
        """Direct and indirect evidence on every pair, by back-calculation (Dias et al., 2010)."""
        graph, pairs, fit = self.graph, self.pairs, self.regression
        first, second = graph.nodes.ends
        place = pairs.place(graph.nodes.ends)
        weight = 1 / (self.variance + fit.tau2[graph.nodes.owner[first]])
        total = np.bincount(place, weight, len(pairs))
        oriented = np.where(first > second, self.effect, -self.effect)
        owner, rows = self._rows(pairs.later, pairs.earlier)
        network = fit.fitted(owner, rows)
        # The model's own variance, which no test has rescaled, as that of the direct estimate is.
        variance = (times_own_matrix(rows, fit.covariance_factor, owner) ** 2).sum(axis=1)
        share = np.minimum(variance * total, 1)
        rest = np.where(share > _ALL_DIRECT, np.nan, 1 - share)
        with np.errstate(all="ignore"):
            direct = np.bincount(place, weight * oriented, len(pairs)) / total, 1 / total
            indirect = (network - share * direct[0]) / rest, variance / rest
        difference = direct[0] - indirect[0], direct[1] + indirect[1]
        df, settings = missing(len(pairs)), replace(fit.settings, alternative="two-sided")
        sources = (direct, indirect, difference)
        return Evidence(share, *(Estimate(one[0], one[1], df, settings) for one in sources))

    def decomposed_q(self) -> tuple[Homogeneity, Homogeneity, Homogeneity]:
        """Q within designs, between designs and in all (Krahn et al., 2013)."""
        graph, contrasts, total = self.graph, self.contrasts, self.regression.homogeneity
        design = contrasts.broadcast(graph.design)
        order = stable_order(design)
        batch = Batch(np.bincount(design), contrasts.effect[order], contrasts.variance[order])
        own = self.model.fixed().fit(batch, contrasts.loadings[order, 1:].T).homogeneity
        failed = np.where(np.isnan(total.q), np.nan, 0)
        q, df = (graph.designs.sum(values) + failed for values in (own.q, own.df))
        between = np.where(total.df == df, 0, np.maximum(total.q - q, 0))
        return Homogeneity(q, df), Homogeneity(between, total.df - df), total

    def _rows(self, treatment: Ints, reference: Ints) -> tuple[Ints, Floats]:
        """The network of each difference of two nodes, and its row of the design."""
        nodes = self.graph.nodes
        unit = np.eye(self.regression.coefficients.shape[1] + 1)[:, 1:]
        rows = unit[nodes.position[treatment]] - unit[nodes.position[reference]]
        return nodes.owner[treatment], rows


def most_studied(graph: Graph) -> Ints:
    """The node of each network that is in most studies, and the first of several; else -1."""
    nodes: Segments = graph.nodes
    order = np.lexsort((-graph.studies_per_node, nodes.owner))
    return np.where(nodes.k > 0, np.append(order, -1)[nodes.starts], -1)
