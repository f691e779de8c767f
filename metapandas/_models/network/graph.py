"""Which treatments each study compares, for a batch of networks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapandas._numerics.arrays import Bools, Floats, Ints, ranges, starts_of
from metapandas._numerics.segments import Segments


@dataclass(frozen=True)
class Pairs:
    """Every two members of each segment, in the order (0, 1), (0, 2), ..., (1, 2), ..."""

    earlier: Ints
    later: Ints
    starts: Ints
    """For each member, where the pairs in which it is the earlier one begin."""

    @classmethod
    def within(cls, segments: Segments) -> "Pairs":
        members = np.arange(segments.k.sum())
        after = segments.broadcast(segments.starts + segments.k) - members - 1
        return cls(np.repeat(members, after), ranges(members + 1, after), starts_of(after))

    def __len__(self) -> int:
        return len(self.earlier)

    def place(self, ends: Ints) -> Ints:
        """The position of each pair, from its two members in either order."""
        earlier, later = np.sort(ends, axis=0)
        places: Ints = self.starts[earlier] + later - earlier - 1
        return places


@dataclass(frozen=True)
class Members(Segments):
    """The distinct treatments of each network, or of each study, in sorted order."""

    treatment: Ints
    ends: Ints
    """The member that is the first treatment of each comparison, and the one that is the second."""

    @classmethod
    def of(cls, owner: Ints, treatments: Ints, size: int) -> "Members":
        width = int(treatments.max(initial=0)) + 1
        cells, ends = np.unique((owner * width + treatments).ravel(), return_inverse=True)
        return cls(np.bincount(cells // width, minlength=size), cells % width, ends.reshape(2, -1))

    @cached_property
    def position(self) -> Ints:
        """The place of each member among those of its own segment."""
        return ranges(0 * self.k, self.k)


@dataclass(frozen=True)
class Graph:
    """The comparisons of each network, study after study.

    A node is a treatment of a network, and an arm is a treatment of a study.
    """

    networks: Segments
    """The studies of each network."""
    studies: Segments
    """The comparisons of each study."""
    treatments: Ints
    """The codes of the first treatment of each comparison, and those of the second."""

    @cached_property
    def nodes(self) -> Members:
        network = self.studies.broadcast(self.networks.owner)
        return Members.of(network, self.treatments, len(self.networks))

    @cached_property
    def arms(self) -> Members:
        return Members.of(self.studies.owner, self.treatments, len(self.studies))

    @cached_property
    def node_of_arm(self) -> Ints:
        nodes = np.empty(len(self.arms.treatment), np.intp)
        nodes[self.arms.ends] = self.nodes.ends
        return nodes

    @cached_property
    def studies_per_node(self) -> Ints:
        return np.bincount(self.node_of_arm, minlength=len(self.nodes.treatment))

    def per_arm(self, values: Floats) -> Floats:
        """The value of each arm, from a row of values for each end of the comparisons."""
        of_arms = np.full(len(self.arms.treatment), np.nan)
        np.fmax.at(of_arms, self.arms.ends, values)
        return of_arms

    def repeats_a_pair(self) -> Bools:
        """The studies that compare some two treatments more than once."""
        place = Pairs.within(self.arms).place(self.arms.ends)
        return self.studies.count(np.bincount(place)[place] > 1) > 0

    def lacks_a_pair(self) -> Bools:
        return self.studies.k < self.arms.k * (self.arms.k - 1) // 2

    @cached_property
    def piece(self) -> Ints:
        """For each node, the first node that a chain of studies joins it to."""
        piece = np.arange(len(self.nodes.treatment))
        while (joined := piece[self.nodes.ends]).size and (joined[0] != joined[1]).any():
            np.minimum.at(piece, joined.max(axis=0), joined.min(axis=0))
            while (piece != piece[piece]).any():
                piece = piece[piece]
        return piece

    @cached_property
    def in_pieces(self) -> Bools:
        return self.nodes.count(self.piece != self.nodes.broadcast(self.nodes.starts)) > 0

    @cached_property
    def design(self) -> Ints:
        """A code for each study's set of treatments, in the order of the networks."""
        table = np.full((len(self.studies), self.arms.k.max(initial=1)), -1)
        table[self.arms.owner, self.arms.position] = self.node_of_arm
        return np.unique(table, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def designs(self) -> Segments:
        """The designs of each network."""
        first = np.unique(self.design, return_index=True)[1]
        return Segments(np.bincount(self.networks.owner[first], minlength=len(self.networks)))
