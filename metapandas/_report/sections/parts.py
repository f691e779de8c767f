"""The tables and plots of an analysis, in its own words and with its own options."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from metapandas._report import outline
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Plot
from metapandas._report.tables.layouts import Layout
from metapandas._report.tables.rows import DEFAULT_ARMS, Style

_MOST_AS_VECTORS = 1000


def table(
    analysis: Analysis,
    caption: str,
    frame: pd.DataFrame,
    note: str = "",
    *,
    full: bool = False,
    layout: Layout | None = None,
) -> Iterator[Block]:
    options, (first, second) = analysis.options, analysis.asked.arms or DEFAULT_ARMS
    one_sided, null = options.get("alternative") != "two-sided", options.given.get("null")
    style = Style(options.get("level"), one_sided, null, (first, second), full)
    style = replace(style, counts_effects=options.is_dependent)
    return outline.table(caption, frame, style, note, layout)


def plot(
    analysis: Analysis, draw: Callable[..., Any], caption: str, **keywords: object
) -> Iterator[Block]:
    """Nothing if the plot cannot show the analysis's model. A keyword of None is not passed."""
    if analysis.asked.plots and analysis.honours(draw):
        given = {name: value for name, value in keywords.items() if value is not None}
        bound = partial(draw, analysis.frame, **analysis.keywords_for(draw) | given)
        yield Plot(draw.__name__.replace("_", " "), caption, bound, analysis.k > _MOST_AS_VECTORS)
