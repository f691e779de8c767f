"""Finds the Axes to draw in, and gives it the package's look without touching a global style."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from metapandas._errors import MetaError
from metapandas._plots.drawing.palette import style_setting
from metapandas._plots.drawing.text import LINE, Font
from metapandas._plots.drawing.wording import plain

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Target: TypeAlias = "Axes | Figure | None"
Key: TypeAlias = "tuple[Artist | tuple[Artist, ...], str]"
"""An entry of a legend."""

_SIZE = (6.0, 5.0)


def axes_in(target: Target, size: tuple[float, float] = _SIZE) -> Axes:
    """Only a plot with no target touches pyplot, so that `plt.show` and notebooks find it."""
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from metapandas._plots.drawing.editable_text import keep_text_editable

    if target is None:
        from matplotlib import pyplot

        target = pyplot.figure(figsize=size)
    if not isinstance(target, Axes | Figure | SubFigure):
        raise MetaError(f"ax takes one matplotlib Axes or Figure, not a {type(target).__name__}.")
    if not isinstance(target, Axes) and target.axes:
        raise MetaError("This Figure already has a plot. Pass an empty Figure, or one of its Axes.")
    ax = target if isinstance(target, Axes) else target.add_subplot()
    keep_text_editable(figure_of(ax))
    return ax


def open_axes(target: Target, size: tuple[float, float] = _SIZE) -> Axes:
    """The Axes of a plot of points or curves, with round ticks on both sides."""
    from metapandas._plots.drawing.ticks import use_round_ticks

    # A notebook's backend sets a small size of its own, which is no choice of the user's.
    wanted = style_setting("figure.figsize") or size
    ax = axes_in(target, wanted if wanted[0] > size[0] else size)
    use_round_ticks(ax.xaxis)
    use_round_ticks(ax.yaxis)
    return ax


def sized_axes(target: Target, width: float, height: float) -> Axes:
    """The Axes of a plot whose content decides its size, in points. A given Axes keeps its own."""
    ax = axes_in(target)
    if ax is not target and is_alone(ax):
        figure_of(ax).set_size_inches(width / 72, height / 72)
    return ax


def fit_height(ax: Axes, target: Target, height: float) -> None:
    """Cut or stretch a figure from `sized_axes`, until its finished Axes is so many points high."""
    if ax is not target and is_alone(ax):
        figure = figure_of(ax)
        figure.set_figheight(figure.get_figheight() + (height - size_in_points(ax)[1]) / 72)
        settle(ax)


def name_ticks(axis: Axis, names: Sequence[Sequence[str]], font: Font) -> None:
    """Label the places 0, 1, 2 and so on, each with some lines of text."""
    labels = ["\n".join(lines) for lines in names]
    axis.set_ticks(range(len(labels)), labels, **font.style("".join(labels)))
    axis.set_ticks([], minor=True)
    axis.set_tick_params(length=0, pad=0.6 * font.size)


def figure_of(ax: Axes) -> Figure:
    """The whole figure, even from within a subfigure."""
    assert ax.figure is not None
    return ax.figure.figure


def is_alone(ax: Axes) -> bool:
    spec, figure = ax.get_subplotspec(), figure_of(ax)
    fills_grid = spec is not None and spec.get_geometry()[:2] == (1, 1)
    return fills_grid and ax.figure is figure and len(figure.axes) == 1


def size_in_points(ax: Axes) -> tuple[float, float]:
    per_pixel = 72 / figure_of(ax).dpi
    return ax.bbox.width * per_pixel, ax.bbox.height * per_pixel


def style_font(setting: Any, scale: float = 1) -> Font:
    """The font of one of the style's sizes, such as "axes.labelsize"."""
    from matplotlib import font_manager, rcParams

    size = font_manager.FontProperties(size=rcParams[setting]).get_size_in_points()
    return Font(scale * size)


def finish(ax: Axes, xlabel: str, ylabel: str, title: str | None, keys: Sequence[Key]) -> None:
    """Label the plot, put its legend below where it hides nothing, and settle the layout."""
    from matplotlib.ticker import FixedLocator

    figure = figure_of(ax)
    if is_alone(ax) and figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    ax.spines[["top", "right"]].set_visible(False)
    labels = plain(xlabel), plain(ylabel), plain(title)
    # Alone and with only numbers beside it, an Axes is already about as wide as it will be.
    if not is_alone(ax) or isinstance(ax.yaxis.get_major_locator(), FixedLocator):
        settle(ax)
    ax.apply_aspect()
    _label(ax, *labels)
    if keys:
        _add_legend(ax, keys)
    settle(ax)
    # The title and the legend took some of the height that the upright label was wrapped to.
    wrapped = ax.get_ylabel()
    _label(ax, "", labels[1], "")
    if ax.get_ylabel() != wrapped:
        settle(ax)


def _label(ax: Axes, xlabel: str, ylabel: str, title: str) -> None:
    width, height = size_in_points(ax)
    for put, text, room, setting in (
        (ax.set_xlabel, xlabel, 0.9 * width, "axes.labelsize"),
        (ax.set_ylabel, ylabel, 0.95 * height, "axes.labelsize"),
        (ax.set_title, title, 0.9 * width, "axes.titlesize"),
    ):
        if text:
            font = style_font(setting)
            put("\n".join(font.wrap(text, max(room, 10 * font.size))), **font.style(text))


def settle(ax: Axes) -> None:
    """Give the Axes the size that it will have when it is drawn."""
    figure = figure_of(ax)
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    ax.apply_aspect()


def _add_legend(ax: Axes, keys: Sequence[Key]) -> None:
    from matplotlib.transforms import ScaledTranslation

    font = style_font("legend.fontsize", 0.85)
    room, handle = 0.9 * size_in_points(ax)[0], 4.4 * font.size
    labels = ["\n".join(font.wrap(label, max(room - handle, 8 * font.size))) for _, label in keys]
    widths = [handle + max(map(font.width, label.split("\n"))) for label in labels]
    columns = max((n for n in range(1, 5) if _legend_width(widths, n) <= room), default=1)
    below = ax.xaxis.get_tightbbox()
    drop = 0 if below is None else max(ax.bbox.y0 - below.y0, 0) / figure_of(ax).dpi
    shift = ScaledTranslation(0, -drop, figure_of(ax).dpi_scale_trans)
    legend = ax.legend(
        [artist for artist, _ in keys],
        ["key"] * len(keys),  # Some versions would skip a label that starts with an underscore.
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + shift,
        ncols=columns,
        frameon=False,
        handlelength=2.2,
        columnspacing=1.4,
        labelspacing=2 * (LINE - 1),
        fontsize=font.size,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **font.style(label))


def _legend_width(widths: Sequence[float], columns: int) -> float:
    """matplotlib fills column after column, the first ones with an entry more."""
    rows, longer = divmod(len(widths), columns)
    starts = [column * rows + min(column, longer) for column in range(columns + 1)]
    return sum(max(widths[starts[i] : starts[i + 1]], default=0) for i in range(columns))
