"""Gives every piece of text its place, from measured widths. Lengths are in points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from metapandas._plots.drawing.judgements import in_order
from metapandas._plots.drawing.text import ANCHORS, LINE, Align, Font
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import ForestTable, Row, TextColumn

# In font sizes.
MARGIN, GUTTER, ROW, GAP_ROW = 0.8, 1.1, 1.5, 0.7
WIDEST_LABEL, WIDEST_TEXT, WIDEST_HEADING, NARROWEST_NOTE = 24, 16, 11, 23
NOTE_SCALE, TITLE_SCALE = 0.92, 1.2
DISC = 1.2


Cell = tuple[list[str], float, Align]
"""The lines of a cell, their anchor and their alignment."""


@dataclass(frozen=True)
class Piece:
    """A line of text. `y` is its middle, measured down from the top of the page."""

    text: str
    x: float
    y: float
    font: Font
    align: Align = "left"


def stacked(lines: Sequence[str], x: float, top: float, font: Font, align: Align) -> list[Piece]:
    step = LINE * font.size
    return [Piece(line, x, top + (i + 0.5) * step, font, align) for i, line in enumerate(lines)]


@dataclass(frozen=True)
class ColumnBlock:
    """The columns on one side of the intervals, each with its left edge and its width."""

    columns: Sequence[TextColumn]
    starts: Sequence[float]
    widths: Sequence[float]

    @classmethod
    def measure(
        cls,
        columns: Sequence[TextColumn],
        rows: Sequence[Row],
        font: Font,
        slack: float,
        least: float,
    ) -> "ColumnBlock":
        widths = [_column_width(column, rows, font, slack) for column in columns]
        gutters = [font.size * _gutter_after(column) for column in columns]
        for group, first, last in _groups(columns):
            span = sum(widths[first : last + 1]) + sum(gutters[first:last])
            heading = font.weighted(True).widest(group, max(span, WIDEST_HEADING * font.size))
            grown = range(first, (last if columns[first].align == "center" else first) + 1)
            for place in grown:
                widths[place] += max(heading - span, 0) / len(grown)
        if least:
            widths[0] += max(least - sum(widths) - sum(gutters[:-1]), 0)
        starts = [sum(widths[:i]) + sum(gutters[:i]) for i in range(len(widths))]
        return cls(columns, starts, widths)

    @property
    def width(self) -> float:
        return self.starts[-1] + self.widths[-1] - self.starts[0] if self.columns else 0

    def at(self, x: float) -> "ColumnBlock":
        return replace(self, starts=[x + start for start in self.starts])

    def cells(self, row: Row, font: Font) -> Iterator[Cell]:
        for column, start, width in zip(self.columns, self.starts, self.widths, strict=True):
            is_disc = column.part == "judgement" and row.kind == "study"
            text = "" if is_disc else row.cells.get(column.key, "")
            yield font.wrap(text, width), start + width * ANCHORS[column.align], column.align

    def discs(self, row: Row) -> Iterator[tuple[float, str]]:
        """The middle and the name of each of the row's risk-of-bias judgements."""
        for column, start, width in zip(self.columns, self.starts, self.widths, strict=True):
            if column.part == "judgement" and row.cells.get(column.key):
                yield start + width / 2, row.cells[column.key]

    def spans(self) -> Iterator[tuple[str, float, float]]:
        for group, first, last in _groups(self.columns):
            yield group, self.starts[first], self.starts[last] + self.widths[last]


def _groups(columns: Sequence[TextColumn]) -> Iterator[tuple[str, int, int]]:
    for group, run in groupby(range(len(columns)), lambda i: columns[i].group):
        places = list(run)
        if group:
            yield group, places[0], places[-1]


def _gutter_after(column: TextColumn) -> float:
    if column.part == "judgement":
        return 0.25
    if column.key.startswith(("estimate", "caveat")):
        return GUTTER / 2
    return 1.4 * GUTTER if column.is_text else GUTTER


def _column_width(column: TextColumn, rows: Sequence[Row], font: Font, slack: float) -> float:
    if column.part == "judgement":
        return DISC * font.size
    widest = slack * font.size * (WIDEST_LABEL if column.key == "label" else WIDEST_TEXT)
    cells = {(r.cells.get(column.key, ""), _font_of(r, font)) for r in rows if not _runs_across(r)}
    width = max(own.widest(text, widest if column.is_text else math.inf) for text, own in cells)
    return max(
        width, font.weighted(True).widest(column.heading, max(width, WIDEST_HEADING * font.size))
    )


def _font_of(row: Row, font: Font) -> Font:
    return replace(font, bold=row.bold, italic=row.italic) if row.bold or row.italic else font


def _runs_across(row: Row) -> bool:
    return row.kind in ("heading", "note")


def measure_blocks(
    table: ForestTable, style: Style, font: Font, slack: float
) -> tuple[ColumnBlock, ColumnBlock]:
    """`slack` scales the widths at which text wraps."""
    across = [row.cells["label"] for row in table.rows if _runs_across(row)] + table.footnotes
    longest = max(map(font.weighted(True).width, across), default=0)
    least = min(longest, NARROWEST_NOTE * font.size)
    left = ColumnBlock.measure(table.side(style.left), table.rows, font, slack, least)
    return left, ColumnBlock.measure(table.side(style.right), table.rows, font, slack, 0)


def note_font(font: Font) -> Font:
    return replace(font, size=NOTE_SCALE * font.size)


def page_breaks(rows: Sequence[Row], tops: Sequence[float]) -> list[float]:
    """Where a printed page may end: above a heading, or between two studies."""
    pairs = zip(pairwise(rows), tops[1:], strict=True)
    return [
        top
        for (above, row), top in pairs
        if (row.kind == "heading" and above.kind != "heading")
        or (row.kind == "study" and above.kind in ("study", "gap"))
    ]


@dataclass
class Page:
    """Fills from the top down. `tops` and `middles` have a height for each of the table's rows."""

    font: Font
    left: ColumnBlock
    right: ColumnBlock
    edges: tuple[float, float]
    y: float
    pieces: list[Piece] = field(default_factory=list)
    rules: list[tuple[float, float, float]] = field(default_factory=list)
    discs: list[tuple[float, float, str]] = field(default_factory=list)
    tops: list[float] = field(default_factory=list)
    middles: list[float] = field(default_factory=list)

    def add_title(self, title: str) -> None:
        font = replace(self.font, size=TITLE_SCALE * self.font.size, bold=True)
        if lines := font.wrap(title, self.edges[1] - self.edges[0]):
            self.pieces += stacked(lines, self.edges[0], self.y, font, "left")
            self.y += (len(lines) * LINE + 0.5) * font.size

    def add_headings(self, between: Sequence[Cell]) -> None:
        """`between` are further cells, which stand above the intervals."""
        bold, pad = self.font.weighted(True), 0.2 * self.font.size
        spans = [span for block in (self.left, self.right) for span in block.spans()]
        if spans:
            groups: list[Cell] = [
                (bold.wrap(text, b - a + 1e-6), (a + b) / 2, "center") for text, a, b in spans
            ]
            self._add_level(groups, bold, anchor=1)
            self.rules += [(a, b, self.y + pad / 2) for _, a, b in spans]
            self.y += pad
        headings = {c.key: c.heading for c in [*self.left.columns, *self.right.columns]}
        self._add_level([*self._cells(Row("headings", headings), bold), *between], bold, anchor=1)
        self.y += pad
        self.rules.append((*self.edges, self.y))

    def add_row(self, row: Row) -> None:
        top, font = self.y, _font_of(row, self.font)
        self.y += (GAP_ROW if row.kind == "gap" else (ROW - LINE) / 2) * font.size
        if row.kind != "gap":
            if _runs_across(row):
                font = note_font(font) if row.kind == "note" else font
                cells: list[Cell] = [
                    (font.wrap(row.cells["label"], self.left.width), self.edges[0], "left")
                ]
            else:
                cells = self._cells(row, font)
            self._add_level(cells, font, anchor=0.5)
            self.y += (ROW - LINE) / 2 * font.size
        self.tops.append(top)
        self.middles.append((top + self.y) / 2)
        self.discs += [(x, self.middles[-1], name) for x, name in self.right.discs(row)]

    def add_footnotes(self, notes: Sequence[str]) -> None:
        """The notes, and then the key of any judgements, under the left columns."""
        font, (x, width) = note_font(self.font), (self.edges[0], self.left.width)
        lines = [line for note in notes for line in font.wrap(note, width)]
        self.pieces += stacked(lines, x, self.y, font, "left")
        self.y += len(lines) * LINE * font.size
        disc, used = DISC * self.font.size, width
        for name in in_order(name for _, _, name in self.discs):
            if used + 1.3 * disc + font.width(name) > width:
                self.y, used = self.y + ROW * self.font.size, 0
            middle = self.y - 0.55 * disc
            self.discs.append((x + used + disc / 2, middle, name))
            self.pieces.append(Piece(name, x + used + 1.3 * disc, middle, font))
            used += 2.2 * disc + font.width(name)

    def _cells(self, row: Row, font: Font) -> list[Cell]:
        return [*self.left.cells(row, font), *self.right.cells(row, font)]

    def _add_level(self, cells: Sequence[Cell], font: Font, anchor: float) -> None:
        """Cells side by side. The shorter ones sit at the top (0), middle (0.5) or bottom (1)."""
        step, most = LINE * font.size, max(1, *(len(lines) for lines, _, _ in cells))
        for lines, x, align in cells:
            self.pieces += stacked(
                lines, x, self.y + anchor * (most - len(lines)) * step, font, align
            )
        self.y += most * step
