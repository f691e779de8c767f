"""Blocks as a finished document, and the objects that `explain` and `report` return."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import overload

import pandas as pd

from metapandas._errors import MetaError
from metapandas._progress import tracked
from metapandas._report import blocks
from metapandas._report.blocks import Block, Heading, Picture, Plot, Printed, Table
from metapandas._report.pictures import drawn
from metapandas._report.tables.tabulate import as_printed
from metapandas._report.writers import html
from metapandas._report.writers.latex import latex
from metapandas._report.writers.markdown import markdown

FilePath = str | os.PathLike[str]
_PICTURE_FORMATS = {"html": "svg", "md": "svg", "docx": "png", "tex": "pdf"}


@dataclass(frozen=True)
class Document:
    """With a title, it has contents and numbers its tables and figures.

    Its plots are drawn when a format first needs them, and in the form that the format needs.
    """

    body: Sequence[Block]
    title: str | None = None
    _printed: dict[str | None, list[Printed]] = field(default_factory=dict, compare=False)

    def printed(self, pictures: str | None) -> list[Printed]:
        """The blocks, with pictures of this format or else with none."""
        if pictures not in self._printed:
            body = list(_with_pictures(self.body, pictures))
            self._printed[pictures] = body if self.title is None else _titled(self.title, body)
        return self._printed[pictures]

    def files(self, format: str, stem: str | None = None) -> tuple[bytes, dict[str, bytes]]:
        """The file as "html", "md", "docx" or "tex", and by path the pictures that go beside it.

        `stem` is the file's name without its suffix. Without one, "md" and "tex" have no pictures.
        """
        is_bare = stem is None and format in ("md", "tex")
        printed = self.printed(None if is_bare else _PICTURE_FORMATS[format])
        beside: dict[str, bytes] = {}

        def link(picture: Picture) -> str:
            folder = _for_latex(str(stem)) if format == "tex" else stem
            path = f"{folder}_files/figure-{len(beside) + 1}.{picture.format}"
            beside[path] = picture.content
            return path

        if format == "docx":
            from metapandas._report.writers.word import word

            return word(printed), beside
        if format == "html":
            return html.page(self.title or "metapandas", printed).encode(), beside
        return (markdown if format == "md" else latex)(printed, link).encode(), beside

    def write(self, format: str, path: FilePath) -> None:
        file = _checked(path)
        content, beside = self.files(format, file.stem)
        for name, picture in beside.items():
            (file.parent / name).parent.mkdir(exist_ok=True)
            (file.parent / name).write_bytes(picture)
        file.write_bytes(content)

    def write_or_return(self, format: str, path: FilePath | None) -> str | None:
        if path is None:
            return self.files(format)[0].decode()
        self.write(format, path)
        return None


def _with_pictures(body: Sequence[Block], kind: str | None) -> Iterator[Printed]:
    """A plot's warning is left out if the document has it already."""
    said = {block.text for block in body if isinstance(block, blocks.Caution)}
    plots = [block for block in body if isinstance(block, Plot)]
    pictures = iter([drawn(plot, kind) for plot in tracked(plots, "Drawing")] if kind else [])
    for block in body:
        if not isinstance(block, Plot):
            yield block
        else:
            for part in next(pictures, []):
                if not isinstance(part, blocks.Caution):
                    yield part
                elif part.text not in said:
                    said.add(part.text)
                    yield part


def _titled(title: str, body: Iterable[Printed]) -> list[Printed]:
    counts: Counter[tuple[str, str]] = Counter()
    numbered: list[Printed] = []
    chapters: list[Heading] = []
    prefix = ""
    for block in body:
        if isinstance(block, Heading) and block.level == 2:
            prefix = "A" if block.opens_appendix else prefix
            chapters.append(replace(block, anchor=f"part{len(chapters) + 1}"))
            numbered.append(chapters[-1])
        elif isinstance(block, Table | Picture):
            series = "Table" if isinstance(block, Table) else "Figure", prefix
            counts[series] += 1
            numbered.append(replace(block, number=blocks.Number(*series, counts[series])))
        else:
            numbered.append(block)
    return [Heading(title, 1), blocks.Contents(chapters), *numbered]


def _for_latex(stem: str) -> str:
    """LaTeX cannot escape the name of a file, so the folder's name has only safe characters."""
    return "".join(letter if letter.isalnum() or letter in "-_" else "-" for letter in stem)


def _checked(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise MetaError(f"path must be the name of a file, not a {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise MetaError(f"Cannot write {file}: it is a folder. Name a file in it.")
    if not file.parent.is_dir():
        raise MetaError(f"Cannot write {file}: there is no folder {file.parent}.")
    return file


class Report:
    """A whole analysis as a document. A notebook shows it, and `print` gives its Markdown."""

    def __init__(self, title: str, body: Sequence[Block]) -> None:
        self._document = Document(body, str(title))

    def to_docx(self, path: FilePath) -> None:
        """Write a Word file, whose headings, captions and tables can be edited.

        Parameters
        ----------
        path : str or path
        """
        self._document.write("docx", path)

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: FilePath) -> None: ...
    def to_html(self, path: FilePath | None = None) -> str | None:
        """Write one HTML file that holds its own plots and style.

        Parameters
        ----------
        path : str or path, optional
            Without it, the page is returned as text.
        """
        return self._document.write_or_return("html", path)

    @overload
    def to_markdown(self, path: None = None) -> str: ...
    @overload
    def to_markdown(self, path: FilePath) -> None: ...
    def to_markdown(self, path: FilePath | None = None) -> str | None:
        """Write Markdown. The plots of ``review.md`` go into the folder ``review_files``.

        Parameters
        ----------
        path : str or path, optional
            Without it, the Markdown is returned as text, and has no plots.
        """
        return self._document.write_or_return("md", path)

    @overload
    def to_latex(self, path: None = None) -> str: ...
    @overload
    def to_latex(self, path: FilePath) -> None: ...
    def to_latex(self, path: FilePath | None = None) -> str | None:
        """Write LaTeX. The plots of ``review.tex`` go into the folder ``review_files``, as PDF.

        Parameters
        ----------
        path : str or path, optional
            Without it, the LaTeX is returned as text, and has no plots.
        """
        return self._document.write_or_return("tex", path)

    def _repr_html_(self) -> str:
        return html.fragment(self._document.printed("svg"))

    def __str__(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        title = self._document.title
        return f"<Report {title!r}: print it, or save it with to_docx, to_html or to_markdown>"


class Explanation(str):
    """Plain text, with a blank line between paragraphs, that a notebook shows as prose."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return html.article(as_document(self).printed(None))

    def _repr_markdown_(self) -> str:
        return as_document(self).files("md")[0].decode()

    def __repr__(self) -> str:
        return str(self)


def as_document(result: pd.DataFrame | str | Report, level: float | None = None) -> Document:
    """A frame as its table for readers, a text as its paragraphs, or the document of a report."""
    if isinstance(result, Report):
        return result._document
    if isinstance(result, str):
        return Document([blocks.Paragraph(text) for text in result.split("\n\n")])
    return Document([as_printed(result, level=level)])
