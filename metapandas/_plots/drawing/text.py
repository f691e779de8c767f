"""Measures, wraps and styles text. A label is never read as mathtext or TeX."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties


LINE = 1.3
"""The distance between lines, in font sizes."""

BASELINE = 0.36
"""How far below the middle of a line its letters stand, in font sizes."""

Align = Literal["left", "center", "right"]
ANCHORS = {"left": 0, "center": 0.5, "right": 1}
"""The share of a text's width that lies to the left of its place."""

_SCREEN_DPI = 100
_BREAKS = [("(?<=[;:]) ", " "), (" ", " "), ("(?<=.)(?=.)", "")]
"""Where a line may break, the best first, and what joins the pieces otherwise."""


_SIMPLE_SCRIPTS = re.compile("[ -\u052f\u2000-\u22ff]*")
"""Latin, Greek, Cyrillic and symbols, whose letters are as wide in a word as alone."""


def _style_faces() -> tuple[tuple[str, str], ...]:
    """The style's font families, each with its file: "sans-serif" changes with the style."""
    from matplotlib import font_manager, rcParams

    return tuple(
        (family, str(font_manager.findfont(font_manager.FontProperties(family=[family]))))
        for family in rcParams["font.family"]
    )


@dataclass(frozen=True)
class Font:
    """Sizes and widths are in points."""

    size: float
    bold: bool = False
    italic: bool = False
    faces: tuple[tuple[str, str], ...] = field(default_factory=_style_faces)

    def weighted(self, bold: bool) -> Font:
        return replace(self, bold=bold)

    def properties(self, text: str) -> FontProperties:
        """The style's own font, followed by installed ones for any letters that it lacks."""
        if text.isascii():
            return _properties(self, ())
        lacking = frozenset(map(ord, text.replace("\n", "")))
        lacking = lacking.difference(*(_letters_of(file) for _, file in self.faces))
        return _properties(self, _families_with(lacking))

    def style(self, text: str) -> dict[str, Any]:
        """The keywords of a matplotlib Text."""
        return {"fontproperties": self.properties(text), "parse_math": False, "usetex": False}

    def width(self, text: str) -> float:
        return _width(text, self)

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


@functools.lru_cache(maxsize=256)
def _properties(font: Font, fallbacks: tuple[str, ...]) -> FontProperties:
    from matplotlib.font_manager import FontProperties

    return FontProperties(
        family=[*(family for family, _ in font.faces), *fallbacks],
        size=font.size,
        weight="bold" if font.bold else "normal",
        style="italic" if font.italic else "normal",
    )


@functools.lru_cache(maxsize=8192)
def _width(text: str, font: Font) -> float:
    """The wider of print and screen, where hinting stretches small letters.

    Adding up letters is many times quicker than measuring words. It leaves out kerning, which
    only draws letters together.
    """
    if not _SIMPLE_SCRIPTS.fullmatch(text):
        return max(_measured(text, font))
    return max(map(sum, zip((0, 0), *(_advance(letter, font) for letter in text), strict=True)))


@functools.lru_cache(maxsize=8192)
def _advance(letter: str, font: Font) -> tuple[float, float]:
    wider, bare = _measured(f"0{letter}0", font), _measured("00", font)
    return wider[0] - bare[0], wider[1] - bare[1]


@functools.lru_cache(maxsize=1024)
def _measured(text: str, font: Font) -> tuple[float, float]:
    """The width in print and on a screen."""
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.textpath import text_to_path

    properties = font.properties(text)
    renderer: Any = RendererAgg(1, 1, _SCREEN_DPI)  # type: ignore[no-untyped-call]
    screen = renderer.get_text_width_height_descent(text, properties, False)
    printed = text_to_path.get_text_width_height_descent(text, properties, False)
    return float(printed[0]), float(screen[0] * 72 / _SCREEN_DPI)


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
