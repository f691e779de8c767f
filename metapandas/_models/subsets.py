"""Many analyses cut from the studies of a batch, a bounded number of studies at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Ints, ranges, starts_of
from metapandas._numerics.segments import Segments
from metapandas._progress import tracked

STUDIES_PER_CHUNK = 500_000


@dataclass(frozen=True)
class Subsets:
    """Each subset is `k` studies from `first` on, skipping `gap_size` studies at `gap`."""

    first: Ints
    k: Ints
    gap: Ints
    gap_size: Ints

    @classmethod
    def leaving_out(cls, studies: Segments, units: Segments) -> "Subsets":
        """An analysis without each of its units in turn."""
        owner = studies.owner[units.starts]
        return cls(studies.starts[owner], studies.k[owner] - units.k, units.starts, units.k)

    @classmethod
    def growing(cls, studies: Segments, units: Segments) -> "Subsets":
        """The first unit of an analysis, then the first two, and so on."""
        first, end = studies.starts[studies.owner[units.starts]], units.starts + units.k
        return cls(first, end - first, end, np.zeros_like(first))

    def chunks(self, cost: int = 1) -> Iterator[tuple[Ints, Ints]]:
        """Some subsets and their studies, end to end. There is always at least one chunk.

        `cost` is how many times the usual memory a study takes.
        """
        chunk = starts_of(self.k) * cost // STUDIES_PER_CHUNK
        chunks = np.split(np.arange(len(self.k)), np.flatnonzero(np.diff(chunk)) + 1)
        for some in tracked(chunks, "Fitting"):
            k = self.k[some]
            studies = ranges(self.first[some], k)
            studies += (studies >= np.repeat(self.gap[some], k)) * np.repeat(self.gap_size[some], k)
            yield some, studies


def in_blocks(studies: Batch) -> Iterator[tuple[Batch, Ints]]:
    """Runs of whole analyses that fit the cache, each with the places of its studies."""
    whole = Subsets(studies.starts, studies.k, studies.starts, np.zeros_like(studies.k))
    for some, members in whole.chunks(cost=25):
        yield studies.take(members, studies.k[some]), members


def leading(studies: Batch, analyses: Ints, k: Ints | None = None) -> Batch:
    """These analyses alone: all their studies, or the first `k` of each."""
    k = studies.k[analyses] if k is None else k
    return studies.take(ranges(studies.starts[analyses], k), k)
