"""The object that `report` returns."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import overload
from urllib.parse import quote

from metapandas._errors import MetaError
from metapandas._report.blocks import Block, Picture
from metapandas._report.writers.html import fragment, page
from metapandas._report.writers.markdown import markdown

FilePath = str | os.PathLike[str]


class Report:
    """A whole analysis as a document. A notebook shows it, and `print` gives its Markdown."""

    def __init__(self, title: str, blocks: Sequence[Block]) -> None:
        self._title, self._blocks = title, blocks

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
        text = page(self._title, self._blocks)
        if path is None:
            return text
        _checked(path).write_bytes(text.encode())
        return None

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
        if path is None:
            return markdown(self._title, self._blocks, None)
        file, count = _checked(path), itertools.count(1)
        folder = file.with_name(f"{file.stem}_files")

        def save(picture: Picture) -> str:
            name = f"figure-{next(count)}.{picture.format}"
            folder.mkdir(exist_ok=True)
            (folder / name).write_bytes(picture.content)
            return quote(f"{folder.name}/{name}")

        file.write_bytes(markdown(self._title, self._blocks, save).encode())
        return None

    def _repr_html_(self) -> str:
        return fragment(self._title, self._blocks)

    def __str__(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        return f"<Report {self._title!r}: print it, or save it with to_html or to_markdown>"


def _checked(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise MetaError(f"path must be the name of a file, not a {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise MetaError(f"Cannot write {file}: it is a folder. Name a file in it.")
    if not file.parent.is_dir():
        raise MetaError(f"Cannot write {file}: there is no folder {file.parent}.")
    return file
