"""Puts the sections of a report in order, each with the warnings that it gave."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, collecting
from metapandas._report.blocks import Block, Caution, Heading, Note, Paragraph, Plot, Reference
from metapandas._report.references import cited_in
from metapandas._report.tables.layouts import Layout
from metapandas._report.tables.rows import Style
from metapandas._report.tables.tabulate import layout_of, tabulate

MOST_ROWS = 500


@dataclass(frozen=True)
class Section:
    """An error in the main text is a wrong call. In an appendix, it is only a remark."""

    heading: str
    blocks: Callable[[], Iterable[Block]]
    in_appendix: bool = False


@dataclass(frozen=True)
class Chapter:
    """The sections of one analysis. `name` is empty if the report has no other."""

    name: str
    sections: Sequence[Section]
    reword: Callable[[str], str] = str
    """What becomes of the text of a warning."""


def outline(chapters: Iterable[Chapter]) -> list[Block]:
    """The main text of every chapter, the works cited, and then the appendices."""
    main: list[Block] = []
    appendix: list[Block] = []
    for chapter in chapters:
        level, said, count = 3 if chapter.name else 2, set[str](), 0
        main += [Heading(chapter.name)] * bool(chapter.name)
        for section in chapter.sections:
            if not (body := _with_warnings(section, said, chapter.reword)):
                continue
            if not section.in_appendix:
                main += [Heading(section.heading, level), *body]
                continue
            count += 1
            heading = section.heading if chapter.name else f"Appendix {count}. {section.heading}"
            appendix += [Heading(f"Appendix: {chapter.name}")] * (level == 3 and count == 1)
            appendix += [Heading(heading, level), *body]
    if appendix and isinstance(appendix[0], Heading):
        appendix[0] = replace(appendix[0], opens_appendix=True)
    return [*main, *_references([*main, *appendix]), *appendix]


def _with_warnings(section: Section, said: set[str], reword: Callable[[str], str]) -> list[Block]:
    body: list[Block] = []
    with collecting() as problems:
        try:
            body.extend(section.blocks())
        except MetaError as error:
            if not section.in_appendix:
                raise
            body.append(Caution(reword(f"The rest of this part cannot be computed. {error}")))
    fresh = [text for text in map(str, problems) if text not in said]
    said.update(fresh)
    return [*(Caution(reword(text)) for text in fresh), *body]


def _references(body: Sequence[Block]) -> Iterator[Block]:
    texts = [block.text for block in body if isinstance(block, Paragraph)]
    text = " ".join([*texts, *(block.caption for block in body if isinstance(block, Plot))])
    if cited := cited_in(text):
        yield Heading("References")
        yield from map(Reference, cited)


def table(
    caption: str, frame: pd.DataFrame, style: Style, note: str = "", layout: Layout | None = None
) -> Iterator[Block]:
    """A result as `table` prints it. Of a long one, the first rows and the totals are shown."""
    layout, place = layout or layout_of(frame), np.arange(len(frame))
    is_total = frame[layout.totals].to_numpy(bool) if layout.totals else False
    shown = (place < MOST_ROWS) | (is_total & (place >= len(frame) - 2))
    if not shown.all():
        note += f" A further {(~shown).sum():,} rows are not shown."
    if len(frame):
        yield replace(tabulate(frame[shown], style, layout), caption=caption)
        yield from [Note(note.strip())] * bool(note)
