"""The parts of a document. All their text is plain: the writer of each format escapes it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    """Level 1 is the title. An appendix starts a page, and numbers its own tables and figures."""

    text: str
    level: int = 2
    opens_appendix: bool = False
    anchor: str = ""


@dataclass(frozen=True)
class Contents:
    headings: Sequence[Heading]


@dataclass(frozen=True)
class Paragraph:
    text: str


class Note(Paragraph):
    """Small print: how to read a table, or why a part is absent."""


class Caution(Paragraph):
    """A warning."""


class Code(Paragraph):
    """Python, with its line breaks kept."""


class Reference(Paragraph):
    """An entry in the list of the works cited."""


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    is_text: bool = False


@dataclass(frozen=True)
class Number:
    """The place of a table or a figure in its document, such as "Table A2"."""

    kind: str
    prefix: str
    count: int

    def __str__(self) -> str:
        return f"{self.kind} {self.prefix}{self.count}"


@dataclass(frozen=True)
class Table:
    """`totals` are the rows that sum up others."""

    caption: str
    columns: Sequence[Column]
    totals: Collection[int] = ()
    number: Number | None = None

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Plot:
    """A picture yet to be drawn, by `draw(ax=figure)`. One that `is_dense` is too large as SVG."""

    name: str
    caption: str
    draw: Callable[..., object]
    is_dense: bool = False
    size: tuple[float, float] = (5.8, 4.1)
    """In inches. A plot of rows chooses its own."""


@dataclass(frozen=True)
class Breaks:
    """Places in a picture of rows, in inches from its top and from its left.

    `cuts` has where the rows start, each place where a printed page may end, and where they end.
    """

    cuts: Sequence[float]
    end_of_footnotes: float


@dataclass(frozen=True)
class Picture:
    """`format` is "svg", "png" or "pdf", and `size` is in inches."""

    caption: str
    content: bytes
    format: str
    size: tuple[float, float]
    breaks: Breaks | None = None
    number: Number | None = None


Printed = Heading | Contents | Paragraph | Table | Picture
"""What a writer is given."""
Block = Printed | Plot


def full_caption(block: Table | Picture) -> str:
    return f"{block.number}. {block.caption}" if block.number else block.caption
