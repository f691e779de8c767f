"""The appendix on how much the studies differ."""

from collections.abc import Iterator

import pandas as pd

from metapandas._frames.groups import key_columns
from metapandas._plots.distribution import distribution
from metapandas._plots.drawing.wording import capitalised
from metapandas._plots.labbe import labbe
from metapandas._plots.radial import radial
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block
from metapandas._report.sections.parts import plot, table
from metapandas._report.tables.layouts import HETEROGENEITY
from metapandas._report.tables.rows import as_text
from metapandas._verbs.pooling.heterogeneity import heterogeneity

_MOST_SUBGROUPS = 30
_TESTS_OF_NULL = ["directional", "directional_p_value", "nondirectional", "nondirectional_p_value"]
_INDICES = [
    name + end for name in ("tau2", "tau", "i2", "h2", "h") for end in ("", "_low", "_high")
]


def statistics(analysis: Analysis) -> Iterator[Block]:
    details = analysis.pooled.drop(columns=["n", "pi_low", "pi_high", "tau2", "tau", "i2"])
    note = analysis.on_scale and f"The SE is{analysis.on_scale}."
    yield from table(analysis, "The combined effect in detail", details, note, full=True)
    if analysis.k > 1 and analysis.honours(heterogeneity):
        yield from _tables(analysis)
    if analysis.k > 1:
        yield from _plots(analysis)


def _tables(analysis: Analysis) -> Iterator[Block]:
    rows, has_null = _rows(analysis), analysis.measure.null is not None
    tests = rows[["scope", "k", "q", "q_df", "q_p_value", *_TESTS_OF_NULL * has_null]]
    note = "Q tests whether the studies share one effect." + has_null * (
        " The directional test asks whether a shared effect is null, and the nondirectional test "
        "whether every study's effect is."
    )
    yield from table(analysis, "Tests", tests, note, full=True, layout=HETEROGENEITY)
    source = "Q, and their limits from its test"
    if analysis.options.get("i2") == "tau2":
        source = "τ²" if analysis.is_random else "τ² here, unlike the I² of a fixed-effect result"
    note = (
        f"τ² is the variance of the true effects and s² that of a typical study's sampling error"
        f"{analysis.on_scale}. I², H² and H come from {source}."
    )
    indices = rows.loc[rows["k"] > 1, ["scope", *_INDICES, "s2", "s"]]
    caption = "Measures of heterogeneity"
    yield from table(analysis, caption, indices, note, full=True, layout=HETEROGENEITY)


def _rows(analysis: Analysis) -> pd.DataFrame:
    """A row for all studies, and one for each subgroup."""
    whole: pd.DataFrame = analysis.heterogeneity.assign(scope="All studies")
    if analysis.asked.subgroup is None:
        return whole
    (levels,) = key_columns(analysis.frame, analysis.asked.subgroup).values()
    labelled = analysis.frame.assign(scope=levels.array)
    parts = heterogeneity(labelled, by="scope", **analysis.keywords_for(heterogeneity))
    parts = parts.assign(scope=as_text(parts["scope"])).query("scope != ''")
    is_shown = 0 < len(parts) <= _MOST_SUBGROUPS
    return pd.concat([whole, parts], ignore_index=True) if is_shown else whole


def _plots(analysis: Analysis) -> Iterator[Block]:
    subgroup, arms = analysis.asked.subgroup, analysis.asked.arms
    if analysis.is_random and analysis.mean["tau2"] > 0 and analysis.k > 2:
        yield from plot(analysis, distribution, "The estimated distribution of true effects.")
    caption = "Radial plot: studies outside the band disagree with the fixed-effect estimate."
    yield from plot(analysis, radial, caption, model="fixed", subgroup=subgroup)
    roles = set(analysis.frame.columns)
    if {"events1", "events2"} <= roles or {"mean1", "mean2", "n1"} <= roles:
        caption = analysis.asked.naming_arms(
            "L'Abbé plot: the outcome in group 1 against that in group 2."
        )
        names = arms and [capitalised(arm) for arm in arms]
        yield from plot(analysis, labbe, caption, subgroup=subgroup, arms=names)
