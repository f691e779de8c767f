"""An Axes without axes, for a diagram or a table that is laid out in points from its top left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from matplotlib.axes import Axes

from metapandas._errors import MetaError
from metapandas._plots.drawing import canvas
from metapandas._plots.drawing.table_text import TableText
from metapandas._plots.drawing.text import BASELINE, LINE, Align, Font
from metapandas._plots.drawing.wording import plain

_SMALLEST_FONT = 4
_NARROWEST = 26
"""In font sizes."""


@dataclass(frozen=True)
class Board:
    """`scale` is below 1 where a given Axes is smaller than the drawing, which then shrinks."""

    ax: Axes
    scale: float

    @classmethod
    def open(
        cls,
        target: canvas.Target,
        width: float,
        height: float,
        font: Font,
        title: str | None,
        note: str,
    ) -> "Board":
        """Room for a drawing of this size, with the title above it and the note below."""
        em, large = font.size, replace(font, size=1.25 * font.size, bold=True)
        aside = max(_NARROWEST * em - width, 0) / 2
        room = 0.95 * (width + 2 * aside)  # Coarse screens widen small letters.
        above, below = (
            large.wrap(plain(title), room),
            font.wrap(note, room),
        )
        head, foot = (
            (LINE * len(above) * large.size + em) * bool(above),
            LINE * len(below) * em + em,
        )
        whole = width + 2 * aside + 2 * em, head + height + foot + 2 * em
        ax = canvas.sized_axes(target, *whole)
        if ax is not target and canvas.is_alone(ax):
            canvas.figure_of(ax).set_layout_engine("none")
            ax.set_position((0, 0, 1, 1))
            ax.set_in_layout(True)
        ax.set_axis_off()
        ax.set(xlim=(-aside - em, width + aside + em), ylim=(height + foot + em, -head - em))
        ax.set(aspect="equal", xticks=[], yticks=[])
        canvas.settle(ax)
        board = cls(ax, canvas.size_in_points(ax)[0] / whole[0])
        if board.scale * em < _SMALLEST_FONT:
            raise MetaError(
                f"This plot needs {whole[0] / 72:.1f} by {whole[1] / 72:.1f} inches to be read. "
                "Give it more room, or leave out ax so that the figure is made to fit."
            )
        board.write(above, -aside, -(head + em) / 2, large, "left")
        board.write(below, -aside, height + (foot + em) / 2, font, "left")
        return board

    def write(
        self, lines: Sequence[str], x: float, y: float, font: Font, align: Align = "center"
    ) -> None:
        """Lines of text, whose middle is at the height `y`."""
        scaled = replace(font, size=self.scale * font.size)
        for place, line in enumerate(lines):
            down = y + ((place - (len(lines) - 1) / 2) * LINE + BASELINE) * font.size
            text = TableText(x, down, line, horizontalalignment=align, **scaled.style(line))
            text.set_clip_on(False)
            text.set_in_layout(False)
            self.ax.add_artist(text)
