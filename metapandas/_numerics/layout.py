"""Cuts a batch into blocks that fit the processor's cache, and runs a kernel on each."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from metapandas._numerics.arrays import Floats, Ints, stable_order, starts_of
from metapandas._progress import tracked

CELLS_PER_BLOCK = 100_000
MOST_THREADS = 4

Scalar = TypeVar("Scalar", bound=np.generic)
Results = dict[str, Floats]


class Layout:
    """Where the studies of some analyses stand in a block, a column per analysis.

    The analyses come in order of size.
    """

    def __init__(self, analyses: Ints, starts: Ints, k: Ints) -> None:
        self.analyses, self.k = analyses, k
        self._starts = starts
        self._height = max(int(k[-1]), 1)
        self._tall = self._height > len(k)
        self._adjacent = k[0] == self._height and starts[-1] - starts[0] == k[0] * (len(k) - 1)
        if not self._adjacent:
            place = np.arange(self._height)[:, None]
            self._positions, self._padding = starts + place, place >= k

    def gather(self, values: NDArray[Scalar], padding: float = 0) -> NDArray[Scalar]:
        """Per-study values (on the last axis) as a block."""
        if self._adjacent:
            run = values[..., self._starts[0] : self._starts[-1] + self._height]
            block = run.reshape(*values.shape[:-1], -1, self._height).swapaxes(-1, -2)
            return block if self._tall else np.ascontiguousarray(block)
        if values.shape[-1] == 0:
            return np.full(values.shape[:-1] + self._padding.shape, padding, values.dtype)
        if self._tall:
            block = values.take(self._positions.T, axis=-1, mode="clip").swapaxes(-1, -2)
        else:
            block = values.take(self._positions, axis=-1, mode="clip")
        if self.k[0] < self._height:
            np.copyto(block, np.asarray(padding, values.dtype), where=self._padding)
        return block

    def select(self, per_analysis: NDArray[Scalar]) -> NDArray[Scalar]:
        """The values of this block's analyses."""
        if len(per_analysis) == 0:
            return np.zeros(len(self.k), per_analysis.dtype)
        return per_analysis[self.analyses]

    def scatter(self, block: Floats, into: NDArray[Any]) -> None:
        """Write a block back among the per-study values."""
        if self._adjacent:
            into[self._starts[0] : self._starts[-1] + self._height] = block.T.ravel()
        else:
            into[self._positions[~self._padding]] = block[~self._padding]


def map_layouts(k: Ints, kernel: Callable[[Layout], Mapping[str, Floats]]) -> Results:
    """Run `kernel` over all analyses. Its results have the analyses on their last axis."""
    # A batch of no analyses runs one of no studies, which tells the shapes of the results.
    sizes = k if len(k) else np.zeros(1, np.intp)
    starts = starts_of(sizes)

    def run(analyses: Ints) -> Mapping[str, Floats]:
        with np.errstate(all="ignore"):
            return kernel(Layout(analyses, starts[analyses], sizes[analyses]))

    if len(sizes) == 1:
        return {name: part[..., : len(k)] for name, part in run(np.zeros(1, np.intp)).items()}
    results: Results = {}
    parts = list(_analyses_per_block(sizes))
    for analyses, found in zip(tracked(parts, "Fitting"), _in_threads(run, parts), strict=True):
        place = _as_slice_if_consecutive(analyses)
        for name, part in found.items():
            if name not in results:
                results[name] = np.empty((*part.shape[:-1], len(k)))
            results[name][..., place] = part
    return results


def running_sums(k: Ints, values: Floats) -> Floats:
    """The cumulative sums of the values, begun afresh in each segment of `k` values."""
    if len(k) == 1:
        return np.cumsum(values)
    sums = np.empty(len(values))

    def kernel(layout: Layout) -> Results:
        layout.scatter(np.cumsum(layout.gather(values), axis=0), sums)
        return {}

    map_layouts(k, kernel)
    return sums


def _as_slice_if_consecutive(positions: Ints) -> Ints | slice:
    """Writing to a slice is several times as fast as writing to listed positions."""
    consecutive = (np.diff(positions) == 1).all()
    return slice(positions[0], positions[-1] + 1) if consecutive else positions


def _analyses_per_block(k: Ints) -> Iterator[Ints]:
    """Runs of analyses in order of size, so that little of a block is padding."""
    order = np.arange(len(k)) if k.min() == k.max() else stable_order(k)
    heights = np.maximum(k[order], 1)
    first = 0
    while first < len(k):
        candidates = heights[first : first + CELLS_PER_BLOCK // heights[first]]
        cells = candidates * np.arange(1, len(candidates) + 1)
        width = max(int(np.searchsorted(cells, CELLS_PER_BLOCK, side="right")), 1)
        yield order[first : first + width]
        first += width


def _in_threads(
    run: Callable[[Ints], Mapping[str, Floats]], parts: list[Ints]
) -> Iterator[Mapping[str, Floats]]:
    threads = min(_processors(), MOST_THREADS, len(parts) // 2)
    if threads < 2:
        yield from map(run, parts)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(run, parts)


def _processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
