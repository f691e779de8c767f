"""The sections on the combined effect, the studies and their heterogeneity."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from metapandas import _format
from metapandas._frames.groups import key_columns
from metapandas._frames.study_columns import effect_df
from metapandas._plots.drawing.wording import MODEL_NAMES
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Column, Note, Table
from metapandas._report.cells import Cells, as_text
from metapandas._report.sections.pictures import picture
from metapandas._verbs.pooling.plotted import plotted

_INDICES = {"tau2": "τ²", "tau": "τ", "i2": "I² (%)", "h2": "H²", "h": "H"}
_MOST_SUBGROUPS = 30
_ALL = "All studies"


def combined(analysis: Analysis) -> Iterator[Block]:
    cells = Cells.of(analysis, analysis.pooled)
    yield from cells.table(
        "The combined effect",
        cells.text("Model", "model", MODEL_NAMES),
        cells.text("Method", "method"),
        cells.count("Studies", "k"),
        *cells.effect(predict=True),
        *cells.analysis_scale(),
        *cells.effect_test(),
        note=analysis.on_scale and f"The SE is{analysis.on_scale}.",
    )
    caption = "Forest plot: each study with its confidence interval, and the combined effect."
    yield from picture(analysis, "forest", caption)


def studies(analysis: Analysis) -> Iterator[Block]:
    table = plotted(analysis.frame, analysis.options).table.assign(df=effect_df(analysis.frame))
    cells = Cells.of(analysis, table[table["usable"]])
    yield from cells.table(
        "Each study's effect and weight",
        cells.text("Study", "label"),
        *cells.effect(),
        *cells.analysis_scale(),
        *cells.effect_test(),
        cells.percent("Weight, fixed", "weight_fixed"),
        cells.percent("Weight, random", "weight_random"),
        cells.number("Term of Q", "q"),
        note=analysis.on_scale and f"The SE is{analysis.on_scale}.",
    )


def heterogeneity(analysis: Analysis) -> Iterator[Block]:
    cells = Cells.of(analysis, _heterogeneity_rows(analysis))
    against_null = [
        cells.number("Directional χ² (1 df)", "directional"),
        cells.p_value("directional_p_value"),
        cells.number("Nondirectional χ² (k df)", "nondirectional"),
        cells.p_value("nondirectional_p_value"),
    ] * (analysis.measure.null is not None)
    yield from cells.table(
        "Tests",
        cells.text("Studies", "scope"),
        cells.count("k", "k"),
        cells.number("Q", "q"),
        cells.count("df", "q_df"),
        cells.p_value("q_p_value"),
        *against_null,
        note="Q tests whether the studies share one effect."
        + " The directional test asks whether a shared effect is null, and the nondirectional "
        "test whether every study's effect is." * bool(against_null),
    )
    for _, row in cells.rows[cells.rows["k"] > 1].iterrows():
        yield _indices(analysis, row)
    source = "Q, and their limits from its test"
    if analysis.options.get("i2") == "tau2":
        source = "τ²" if analysis.is_random else "τ² here, unlike the I² of a fixed-effect result"
    yield Note(
        f"τ² is the variance of the true effects and s² that of a typical study's sampling error"
        f"{analysis.on_scale}. I², H² and H come from {source}."
    )
    yield from _heterogeneity_pictures(analysis)


def _heterogeneity_rows(analysis: Analysis) -> pd.DataFrame:
    whole: pd.DataFrame = analysis.run("heterogeneity").assign(scope=_ALL)
    if analysis.subgroup is None:
        return whole
    (levels,) = key_columns(analysis.frame, analysis.subgroup).values()
    verb = analysis.frame.assign(_level=levels.array).meta.heterogeneity
    parts = verb(by="_level", **analysis.keywords_for(verb))
    parts = parts[[bool(text.strip()) for text in as_text(parts["_level"])]]
    if not 0 < len(parts) <= _MOST_SUBGROUPS:
        return whole
    scope = [f"{analysis.subgroup}: {text}" for text in as_text(parts["_level"])]
    return pd.concat([whole, parts.drop(columns="_level").assign(scope=scope)], ignore_index=True)


def _indices(analysis: Analysis, row: Any) -> Table:
    def shown(name: str) -> str:
        return _format.fixed(row[name], 1) if "i2" in name else _format.significant(row[name])

    columns = [Column("", ["Estimate", f"{analysis.level} CI"], is_text=True)]
    for name, heading in _INDICES.items():
        span = f"{shown(name + '_low')} to {shown(name + '_high')}"
        known = pd.notna(row[name + "_low"])
        columns.append(Column(heading, [shown(name), span if known else _format.MISSING]))
    columns += [Column(heading, [shown(name), ""]) for name, heading in (("s2", "s²"), ("s", "s"))]
    scope = _ALL.lower() if row["scope"] == _ALL else row["scope"]
    return Table(f"Measures of heterogeneity ({scope})", columns)


def _heterogeneity_pictures(analysis: Analysis) -> Iterator[Block]:
    if analysis.is_random and analysis.mean["tau2"] > 0 and analysis.k > 2:
        caption = "The estimated distribution of true effects."
        yield from picture(analysis, "distribution", caption)
    caption = "Radial plot: studies outside the band disagree with the fixed-effect estimate."
    yield from picture(analysis, "radial", caption, model="fixed", subgroup=analysis.subgroup)
    roles = set(analysis.frame.columns)
    if {"events1", "events2"} <= roles or {"mean1", "mean2", "n1"} <= roles:
        caption = "L'Abbé plot: the outcome in group 1 against that in group 2."
        yield from picture(analysis, "labbe", caption, subgroup=analysis.subgroup)
