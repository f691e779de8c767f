"""The forest plot: a table of rows, laid out on a page from measured text, then drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metapandas._arguments import number
from metapandas._errors import MetaError, choose
from metapandas._frames.ready_made import is_pooled_result
from metapandas._options import Options
from metapandas._plots.canvas import Target, axes_in, figure_of, is_alone, settle, size_in_points
from metapandas._plots.effect_axis import EffectAxis
from metapandas._plots.forest.draw import draw
from metapandas._plots.forest.limits import given_limits, on_axis, round_limits
from metapandas._plots.forest.of_results import table_of_results
from metapandas._plots.forest.of_studies import table_of_studies
from metapandas._plots.forest.page import AxisText, fitted
from metapandas._plots.forest.table import Content, Table, refuse_too_many, with_estimates
from metapandas._plots.text import Font
from metapandas._plots.wording import pair_of_names, plain

__all__ = ["Content", "Look", "forest"]

_KINDS = ("studies", "results", "cumulative", "leave_one_out")


@dataclass(frozen=True)
class Look:
    """The options that shape the axis and the page."""

    favours: Sequence[str] | None
    reference: float | None
    xlim: Sequence[float] | None
    xticks: Sequence[float] | None
    xlabel: str | None
    title: str | None
    font_size: float
    width: float | None


def forest(
    frame: pd.DataFrame, content: Content, look: Look, target: Target, options: Options
) -> Figure:
    size = number("font_size", look.font_size, lambda n: 4 <= n <= 36, "from 4 to 36 points")
    table = _table(frame, content, options)
    if look.reference is not None:
        reference = number("reference", look.reference, lambda _: True, "a number")
        table = replace(table, centre=on_axis("reference", reference, EffectAxis(table.measure))[0])
    words = _axis_text(table, look)
    font = Font(size)
    if isinstance(target, Axes) and not is_alone(target):
        if look.width is not None:
            raise MetaError("width cannot resize a figure that has other plots. Leave it out.")
        settle(target)
        ax, (width, height) = target, size_in_points(target)
        draw(ax, table, words, fitted(table, words, font, width, height), height)
        return figure_of(ax)
    sheet = fitted(table, words, font, _width_in_points(look.width))
    ax = axes_in(target)
    if not is_alone(ax):
        return forest(frame, content, look, ax, options)
    figure = figure_of(ax)
    figure.set_layout_engine("none")
    figure.set_size_inches(sheet.width / 72, sheet.height / 72)
    ax.set_position((0, 0, 1, 1))
    ax.set_in_layout(True)
    draw(ax, table, words, sheet, sheet.height)
    return figure


def _table(frame: pd.DataFrame, content: Content, options: Options) -> Table:
    refuse_too_many(frame)
    if content.kind is not None:
        content = replace(content, kind=choose("kind", content.kind, _KINDS))
    are_results = content.kind != "studies" if content.kind else is_pooled_result(frame)
    build = table_of_results if are_results else table_of_studies
    return with_estimates(build(frame, content, options), content.decimals)


def _width_in_points(inches: float | None) -> float | None:
    if inches is None:
        return None
    return 72 * number("width", inches, lambda n: 0 < n <= 50, "in inches, up to 50")


def _axis_text(table: Table, look: Look) -> AxisText:
    axis, favours = EffectAxis(table.measure), _favours(table, look)
    ticks = None if look.xticks is None else list(on_axis("xticks", look.xticks, axis))
    if look.xlim is None:
        marks = [table.centre, *(ticks or [])]
        low, high = round_limits(table.rows, axis, marks, balanced=favours is not None)
    else:
        low, high = given_limits(look.xlim, axis)
    if favours is not None and not low < (table.measure.facts.null or 0) < high:
        raise MetaError("favours labels the two sides of no effect, so xlim must include it.")
    ticks = None if ticks is None else [tick for tick in ticks if low <= tick <= high]
    label = axis.label if look.xlabel is None else plain(look.xlabel)
    return AxisText(axis, (low, high), ticks, label, favours, plain(look.title))


def _favours(table: Table, look: Look) -> tuple[str, str] | None:
    if look.favours is None:
        return None
    if table.measure.facts.null is None:
        title = table.measure.facts.title
        raise MetaError(f"A {title} compares no groups, so it favours neither. Leave favours out.")
    names = pair_of_names("favours", look.favours, '("treatment", "control")')
    left, right = (n if n.lower().startswith("favo") else f"Favours {n}" for n in names)
    return left, right
