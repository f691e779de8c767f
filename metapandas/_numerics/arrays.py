"""The array types of the core, and the few operations that every formula shares."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Problem = tuple[Bools, str]
"""Which entries have a fault, and the fault in words."""

_MINUS_ONE = np.intp(-1).tobytes()


@dataclass(frozen=True)
class Labels:
    """A column of text, held as positions in a short list of names. A code of -1 is missing."""

    codes: Ints
    names: Sequence[str]

    @classmethod
    def constant(cls, name: str, size: int) -> "Labels":
        return cls(np.zeros(size, np.intp), [name])

    @classmethod
    def blank(cls, size: int) -> "Labels":
        """All missing. The codes are read-only, and take no memory."""
        return cls(np.ndarray(size, np.intp, _MINUS_ONE, strides=0), [])

    @classmethod
    def concatenate(cls, parts: Sequence["Labels"]) -> "Labels":
        names: list[str] = []
        codes = []
        for part in parts:
            codes.append(np.where(part.codes < 0, -1, part.codes + len(names)))
            names += part.names
        return cls(np.concatenate(codes), names)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, positions: Ints | Bools | slice) -> "Labels":
        return Labels(self.codes[positions], self.names)

    def among(self, *names: str) -> Bools:
        """Which entries have one of these names."""
        wanted: Bools = np.array([*(name in names for name in self.names), False])
        return wanted[self.codes]

    def used(self) -> list[str]:
        """The distinct names that some entry has."""
        few = len(self.codes) < 64
        codes = self.codes if few else np.flatnonzero(np.bincount(self.codes + 1)) - 1
        return list(dict.fromkeys(self.names[c] for c in sorted(set(codes.tolist())) if c >= 0))

    def problems(self) -> list[Problem]:
        """The entries that have each name."""
        return [(self.among(name), name) for name in self.used()]

    def overridden(self, problems: Iterable[Problem]) -> "Labels":
        """A copy in which each faulty entry is named after the first of its problems."""
        codes, names = self.codes.copy(), list(self.names)
        for faulty, reason in reversed(list(problems)):
            if np.count_nonzero(faulty):
                codes[faulty] = len(names)
                names.append(reason)
        return Labels(codes, names)

    def failures(self) -> list[Problem]:
        """Of a status, the entries that have each reason."""
        return [(some, reason) for some, reason in self.problems() if reason != "ok"]

    def otherwise(self, later: "Labels") -> "Labels":
        """This status, or the later one where this is "ok"."""
        return later.overridden(self.failures())


def status_of(size: int, *problems: Problem) -> Labels:
    """The first problem of each analysis, else "ok"."""
    status = Labels.constant("ok", size)
    return status.overridden(problems) if problems else status


def missing(size: int | tuple[int, ...]) -> Floats:
    values = np.empty(size)
    values.fill(np.nan)
    return values


def starts_of(sizes: Ints) -> Ints:
    """Where each run begins, when runs of these sizes stand end to end."""
    starts: Ints = sizes.cumsum() - sizes
    return starts


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """start, start + 1, ..., start + size - 1 of every run, end to end."""
    return np.repeat(starts - starts_of(sizes), sizes) + np.arange(sizes.sum())


def stable_order(codes: Ints) -> Ints:
    """The stable argsort of non-negative codes.

    numpy sorts 16-bit integers by radix, in linear time, so longer codes take a pass for each
    16 bits, the lowest first.
    """
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    for shift in range(16, int(codes.max(initial=0)).bit_length(), 16):
        digits = (codes >> shift).astype(np.uint16).take(order)
        order = order.take(np.argsort(digits, kind="stable"))
    return order
