"""The decorator of a plot: a verb that calls other verbs, and gives each of their warnings once."""

import functools
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

from metapandas._errors import MetaWarning, collecting, reissue
from metapandas._verbs.verb import verb

Parameters = ParamSpec("Parameters")
Picture = TypeVar("Picture")

_HELP = {
    "points": """\
subgroup : str, optional
    Give each value of this column, up to 8, its own shape and colour.
labels : bool or int or list of str
    Name all the studies (True), this many of the most outlying, or those listed; 60 at most.""",
    "canvas": """\
color : str or list of str, optional
    A matplotlib colour, or one for each group. By default those of your matplotlib style, or else
    colours that colour-blind readers can tell apart.
title : str, optional
    A title above the plot.
ax : Axes or Figure, optional
    Where to draw; by default in a new pyplot figure.""",
}


def plot_verb(
    uses: Iterable[str], before_effects: bool = False
) -> Callable[[Callable[Parameters, Picture]], Callable[Parameters, Picture]]:
    """As `verb`. A line `{points}` or `{canvas}` in the docstring becomes that shared help."""

    def define(draw: Callable[Parameters, Picture]) -> Callable[Parameters, Picture]:
        @functools.wraps(draw)
        def plot(*args: Parameters.args, **keywords: Parameters.kwargs) -> Picture:
            problems: list[MetaWarning] = []
            try:
                with collecting() as problems:
                    return draw(*args, **keywords)
            finally:
                reissue(problems)

        return verb("plot", uses=uses, before_effects=before_effects, shared_help=_HELP)(plot)

    return define
