"""Measures, wraps and styles text. A label is never read as mathtext or TeX."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties


LINE = 1.3
"""The distance between lines, in font sizes."""

_SCREEN_DPI = 100
_BREAKS = [("(?<=[;:]) ", " "), (" ", " "), ("(?<=.)(?=.)", "")]
"""Where a line may break, the best first, and what joins the pieces otherwise."""


@dataclass(frozen=True)
class Font:
    """Sizes and widths are in points."""

    size: float
    bold: bool = False
    italic: bool = False

    def weighted(self, bold: bool) -> Font:
        return replace(self, bold=bold)

    def properties(self, text: str) -> FontProperties:
        """The style's own font, followed by installed ones for any letters that it lacks."""
        from matplotlib.font_manager import FontProperties

        own = _style_families()
        if not text.isascii():
            lacking = frozenset(map(ord, text.replace("\n", "")))
            own += _families_with(lacking.difference(*(_letters_of(_file_of(f)) for f in own)))
        return FontProperties(
            family=own,
            size=self.size,
            weight="bold" if self.bold else "normal",
            style="italic" if self.italic else "normal",
        )

    def style(self, text: str) -> dict[str, Any]:
        """The keywords of a matplotlib Text."""
        return {"fontproperties": self.properties(text), "parse_math": False, "usetex": False}

    def width(self, text: str) -> float:
        return _width(text, self, _file_of(_style_families()[0])) if text else 0

    def wrap(self, text: str, width: float) -> list[str]:
        """Lines no wider than `width`, broken after a clause, else a word, else anywhere."""
        if self.width(text) <= width:
            return [text] if text else []
        return list(self._lines(text, width, _BREAKS))

    def widest(self, text: str, width: float) -> float:
        """The width of the longest line once the text is wrapped."""
        return max(map(self.width, self.wrap(text, width)), default=0)

    def _lines(self, text: str, width: float, breaks: list[tuple[str, str]]) -> Iterator[str]:
        (pattern, glue), line = breaks[0], ""
        for piece in re.split(pattern, text):
            if line and self.width(line + glue + piece) <= width:
                line += glue + piece
                continue
            if line:
                yield line
            line = piece
            if glue and self.width(piece) > width:
                *full, line = self._lines(piece, width, breaks[1:])
                yield from full
        yield line


@functools.lru_cache(maxsize=8192)
def _width(text: str, font: Font, _file: str) -> float:
    """The wider of print and screen, where hinting stretches small letters.

    The file only keys the cache: a family such as "sans-serif" changes its meaning with the style.
    """
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.textpath import text_to_path

    properties = font.properties(text)
    renderer: Any = RendererAgg(1, 1, _SCREEN_DPI)  # type: ignore[no-untyped-call]
    screen = renderer.get_text_width_height_descent(text, properties, False)
    printed = text_to_path.get_text_width_height_descent(text, properties, False)
    return float(max(printed[0], screen[0] * 72 / _SCREEN_DPI))


def _style_families() -> list[str]:
    from matplotlib import rcParams

    return list(rcParams["font.family"])


def _file_of(family: str) -> str:
    from matplotlib import font_manager

    return font_manager.findfont(font_manager.FontProperties(family=[family]))


@functools.cache
def _letters_of(file: str) -> frozenset[int]:
    from matplotlib import font_manager

    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@functools.cache
def _families_with(letters: frozenset[int]) -> tuple[str, ...]:
    from matplotlib import font_manager

    families: list[str] = []
    upright = [
        f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)
    ]
    for font in sorted(upright, key=lambda f: (f.name != "DejaVu Sans", "Sans" not in f.name)):
        # The last-resort font claims every letter, and draws a box for each.
        if letters and "Last Resort" not in font.name and letters & _letters_of(font.fname):
            families.append(font.name)
            letters -= _letters_of(font.fname)
    return tuple(families)
