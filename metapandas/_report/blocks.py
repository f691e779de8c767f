"""The parts of a document. All their text is plain: each format escapes it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str


class Note(Paragraph):
    """Small print: how to read a table, or why a part is absent."""


class Caution(Paragraph):
    """A warning."""


class Code(Paragraph):
    """Python, with its line breaks kept."""


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    is_text: bool = False


@dataclass(frozen=True)
class Table:
    """`totals` are the rows that sum up others."""

    caption: str
    columns: Sequence[Column]
    totals: Collection[int] = ()

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Breaks:
    """Places in a picture of rows, in inches from its top and from its left.

    `cuts` has where the rows start, each place where a printed page may end, and where they end.
    """

    cuts: Sequence[float]
    end_of_footnotes: float


@dataclass(frozen=True)
class Picture:
    """`format` is "svg" or "png", and `size` is in inches."""

    caption: str
    content: bytes
    format: str
    size: tuple[float, float]
    breaks: Breaks | None = None


Block = Heading | Paragraph | Table | Picture
