"""Risk-of-bias judgements: the words of RoB 1, RoB 2 and ROBINS-I, and their marks.

Higgins et al. (2011), Sterne et al. (2019) and Sterne et al. (2016) define the three tools.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.columns import column, find_column, study_labels
from metapandas._plots.drawing.palette import (
    Rgb,
    given_colours,
    ink,
    legible_on,
    style_colours,
    tint,
)
from metapandas._plots.drawing.text import Font
from metapandas._plots.drawing.wording import named_columns, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Judgement:
    """`shade` is its strength where there is only one colour, as in grey print."""

    symbol: str
    colour: str
    shade: float


JUDGEMENTS = {
    "Low": Judgement("+", "#009e73", 0.08),
    "Low except for confounding": Judgement("±", "#8fd3b6", 0.2),
    "Some concerns": Judgement("!", "#f0e442", 0.35),
    "Moderate": Judgement("!", "#f0e442", 0.35),
    "Unclear": Judgement("?", "#f0e442", 0.35),
    "High": Judgement("−", "#c8500a", 0.7),
    "Serious": Judgement("−", "#c8500a", 0.7),
    "Very high": Judgement("×", "#6b1500", 1),
    "Critical": Judgement("×", "#6b1500", 1),
    "No information": Judgement("NI", "#9fd0ee", 0.2),
    "Not applicable": Judgement("NA", "#dddddd", 0),
}
"""From the best to the worst, and then those that are no judgement of the risk."""

_WORDS = {name.lower(): name for name in JUDGEMENTS} | {
    "some concern": "Some concerns",
    "low except for concerns about uncontrolled confounding": "Low except for confounding",
    "ni": "No information",
    "no info": "No information",
    "n a": "Not applicable",
    "na": "Not applicable",
}


def judgement_of(cell: object) -> str | None:
    """The judgement that a cell spells; "" if it is blank, and None if it is no judgement."""
    words = " ".join(re.findall(r"[^\W_]+", plain(cell).lower()))
    return _WORDS.get(re.sub(" risk( of bias)?| of bias", "", words)) if plain(cell) else ""


def read_judgements(
    frame: pd.DataFrame, columns: object, option: str
) -> list[tuple[str, list[str]]]:
    """The heading of each domain, and each row's judgement on it."""
    domains = []
    for name, heading in named_columns(columns).items():
        cells = column(frame, find_column(frame, name, option)).tolist()
        read = [judgement_of(cell) for cell in cells]
        if None in read:
            row = read.index(None)
            study = study_labels(frame, np.array([row]))[0]
            raise MetaError(
                f"{plain(cells[row])!r} (column {name!r}, study {plain(study)!r}) is not a "
                f"risk-of-bias judgement.{suggestion(cells[row], JUDGEMENTS)} Write one of these, "
                f"or leave the cell blank: {listing(JUDGEMENTS, len(JUDGEMENTS))}."
            )
        domains.append((heading, [judgement or "" for judgement in read]))
    return domains


def in_order(judgements: Iterable[str]) -> list[str]:
    found = set(judgements)
    return [name for name in JUDGEMENTS if name in found]


def judgement_colours(used: Sequence[str], color: object = None) -> dict[str, Rgb]:
    """Traffic lights, unless `color` or a style in greys says otherwise."""
    if isinstance(color, Mapping):
        if unknown := [word for word in color if not judgement_of(word)]:
            raise MetaError(f"color maps judgements to colours, but {unknown[0]!r} is none.")
        own = {judgement_of(word): given_colours(colour)[0] for word, colour in color.items()}
        return {name: own.get(name, usual) for name, usual in judgement_colours(used).items()}
    style = style_colours()
    in_greys = bool(style) and all(len(set(colour)) == 1 for colour in style)
    if color is None and not in_greys:
        return {name: given_colours(JUDGEMENTS[name].colour)[0] for name in used}
    given = [ink()] if color is None else given_colours(color)
    if len(given) == 1:
        return {name: tint(given[0], JUDGEMENTS[name].shade) for name in used}
    if len(given) < len(used):
        raise MetaError(f"color takes one colour, or one for each of: {listing(used)}.")
    return dict(zip(used, given, strict=False))


def draw_judgements(
    ax: Axes,
    marks: Sequence[tuple[float, float, str]],
    colours: Mapping[str, Rgb],
    diameter: float,
    transform: Any,
) -> None:
    """A disc at each x and y. Its symbol tells the judgement where its colour cannot."""
    from matplotlib.transforms import offset_copy

    from metapandas._plots.drawing.canvas import figure_of

    if not marks:
        return
    x, y, names = zip(*marks, strict=True)
    discs = ax.scatter(x, y, diameter**2, marker="o", transform=transform, gid="judgements")
    discs.set(facecolor=[colours[name] for name in names], edgecolor=ink(0.6), clip_on=False)
    discs.set(linewidth=0.04 * diameter, zorder=2, in_layout=False)
    for name in set(names):
        symbol = JUDGEMENTS[name].symbol
        font = Font(diameter * (0.72 if len(symbol) == 1 else 0.48), bold=True)
        # A plus or minus sign stands lower than the middle of a capital letter.
        drop = font.size * (0.31 if symbol in "+−×±" else 0.36)
        lowered = offset_copy(transform, figure_of(ax), 0, -drop, "points")
        style: dict[str, Any] = font.style(symbol) | {
            "color": legible_on(colours[name]),
            "transform": lowered,
        }
        for across, down, _ in (mark for mark in marks if mark[2] == name):
            ax.text(across, down, symbol, ha="center", va="baseline", in_layout=False, **style)
