"""The colours of a plot: those of `color=`, else of the matplotlib style, else the package's."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from metapandas._arguments import as_list
from metapandas._errors import MetaError

Rgb = tuple[float, float, float]
Color = str | Sequence[str] | None
"""The argument `color`. matplotlib's tuples of red, green and blue are taken too."""

# The colours of Okabe and Ito (2008), which colour-blind readers can tell apart.
_OKABE_ITO = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777", "#b8a800")
_ORANGE = "#d55e00"


@dataclass(frozen=True)
class Palette:
    """A colour for each group, and an `accent` for a line that must stand out from the first."""

    colours: Sequence[Rgb]
    accent: Rgb

    @classmethod
    def of(cls, color: object, usual: Sequence[str] = _OKABE_ITO) -> "Palette":
        if color is not None:
            return cls(given_colours(color), ink())
        if own := style_colours():
            return cls(own, own[1] if len(own) > 1 else ink())
        return cls(given_colours(usual), given_colours(_ORANGE)[0])

    @property
    def main(self) -> Rgb:
        return self.colours[0]

    def colour(self, group: int) -> Rgb:
        """Colours repeat when they run out. The shapes of the markers still differ."""
        return self.colours[group % len(self.colours)]


def given_colours(color: Any) -> list[Rgb]:
    from matplotlib.colors import is_color_like, to_rgb

    colours = as_list(color)
    if colours and all(isinstance(part, Real) for part in colours):
        colours = [tuple(colours)]
    if not colours or not all(map(is_color_like, colours)):
        raise MetaError(
            f'color takes a matplotlib colour, such as "navy" or "#0072b2", or a list of them; '
            f"not {color!r}."
        )
    return [to_rgb(colour) for colour in colours]


def style_setting(name: Any) -> Any:
    """A value that the user's style has changed; None where it is matplotlib's default."""
    from matplotlib import rcParams, rcParamsDefault

    return None if rcParams[name] == rcParamsDefault[name] else rcParams[name]


def style_colours() -> list[Rgb]:
    """The colour cycle of the user's style; empty where that is matplotlib's default."""
    cycle = style_setting("axes.prop_cycle")
    return [] if cycle is None else given_colours(cycle.by_key().get("color", ink()))


def tint(colour: Rgb, strength: float) -> Rgb:
    """A colour on the way from the style's background (0) to this one (1)."""
    from matplotlib import rcParams

    paper = rcParams["axes.facecolor"]
    behind = [1 - part for part in ink()] if paper == "none" else given_colours(paper)[0]
    red, green, blue = (b + strength * (a - b) for a, b in zip(colour, behind, strict=True))
    return red, green, blue


def ink(strength: float = 1) -> Rgb:
    """The colour of the style's text, or a grey on the way to it from the background."""
    from matplotlib import rcParams

    full = given_colours(rcParams["text.color"])[0]
    return full if strength == 1 else tint(full, strength)


def legible_on(colour: Rgb) -> Rgb:
    """Black or white, whichever can be read on this colour."""
    red, green, blue = colour
    return (0, 0, 0) if 0.299 * red + 0.587 * green + 0.114 * blue > 0.5 else (1, 1, 1)


def stroke(points: float) -> float:
    """The width of a line, grown or shrunk as the style's own lines are."""
    from matplotlib import rcParams, rcParamsDefault

    return float(points * rcParams["lines.linewidth"] / rcParamsDefault["lines.linewidth"])
