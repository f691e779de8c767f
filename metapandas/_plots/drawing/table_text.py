"""The text of a cell. A forest plot has thousands, and laying them out is most of its cost."""

import functools
import re
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextPath, text_to_path
from matplotlib.transforms import Affine2D

from metapandas._plots.drawing.text import ANCHORS

_NUMBER = re.compile(r"[0-9.,−< \[\]()]+")
"""Text whose width is the sum of its letters' widths, as no font kerns them."""


class TableText(Text):
    """One level line on its baseline, which goes to the renderer with no general layout.

    Anything else, such as a text that the user has since turned or boxed, is drawn as usual.
    """

    outlined = False
    """Whether a bitmap gets numbers as filled outlines: far quicker, and a little softer."""

    def set_clip_path(self, path: Any, transform: Any = None) -> None:
        if self.get_clip_on():
            super().set_clip_path(path, transform)

    def draw(self, renderer: RendererBase) -> None:
        text, align = self.get_text(), self.get_horizontalalignment()
        is_number, font = _NUMBER.fullmatch(text), self.get_fontproperties()
        if not (text and (align == "left" or is_number) and self._is_plain()):
            super().draw(renderer)
            return
        x, y = self.get_transform().transform(self.get_position())
        context = renderer.new_gc()
        context.set_foreground(self.get_color())
        context.set_antialiased(self.get_antialiased())
        scale = _pixels_per_point(renderer)
        file, size = findfont(font), font.get_size_in_points()
        glyphs = [_glyph(letter, file, size) for letter in text] if is_number else []
        x -= ANCHORS[align] * scale * sum(advance for _, advance in glyphs)
        if glyphs and self.outlined and isinstance(renderer, RendererAgg):
            self._fill(renderer, context, glyphs, x, y)
        else:
            y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
            renderer.open_group("text", self.get_gid())
            renderer.draw_text(context, x, y, text, font, 0, mtext=self)
            renderer.close_group("text")
        context.restore()
        self.stale = False

    def _is_plain(self) -> bool:
        effects = (self.get_bbox_patch(), self.get_path_effects(), self.get_url())
        markup = (self.get_usetex(), self.get_parse_math(), "\n" in self.get_text())
        return (
            self.get_visible()
            and self.get_alpha() is None
            and self.get_verticalalignment() == "baseline"
            and not any((*effects, *markup, self.get_rotation(), self.get_clip_on()))
        )

    def _fill(
        self,
        renderer: RendererBase,
        context: GraphicsContextBase,
        glyphs: list[tuple[Path, float]],
        x: float,
        y: float,
    ) -> None:
        context.set_linewidth(0)
        context.set_snap(False)
        scale, colour = _pixels_per_point(renderer), to_rgba(self.get_color())
        for outline, advance in glyphs:
            place = Affine2D(np.array([[scale, 0, x], [0, scale, round(y)], [0, 0, 1]]))
            renderer.draw_path(context, outline, place, colour)
            x += scale * advance


def _pixels_per_point(renderer: RendererBase) -> float:
    return float(np.asarray(renderer.points_to_pixels(1)))


@functools.lru_cache(maxsize=1024)
def _glyph(letter: str, file: str, size: float) -> tuple[Path, float]:
    """A letter's outline and its advance, in points."""
    font = FontProperties(fname=file, size=size)
    wider, bare = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"0{letter}0", "00")
    )
    drawn = Path(np.empty((0, 2))) if letter == " " else TextPath((0, 0), letter, prop=font)
    return Path(drawn.vertices, drawn.codes), wider - bare
