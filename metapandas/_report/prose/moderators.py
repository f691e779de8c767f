"""Subgroups and meta-regression in plain sentences."""

import math
from collections.abc import Iterable

import pandas as pd

from metapandas import _format
from metapandas._report.analysis import FEW_STUDIES, Analysis
from metapandas._report.prose.phrases import (
    counted,
    limits_of,
    q_test,
    statistical_test,
    studies,
    verdict,
)

_MOST_NAMED = 12
_OBSERVATIONAL = (
    "This {} is observational, even if the studies are randomized trials: studies that "
    "differ in {} may differ in other ways too, so it cannot show a cause."
)


def subgroup_sentences(analysis: Analysis) -> Iterable[str]:
    table, name = analysis.subgroups, analysis.asked.subgroup
    levels = table[~table["overall"] & (table["model"] == analysis.options.model)]
    levels = levels[levels["k"] > 0]
    if len(levels) < 2:
        yield f"The studies cannot be compared by {name}, as they form fewer than 2 subgroups."
        return
    if len(levels) > _MOST_NAMED:
        yield f"By {name}, the studies form {len(levels):,} subgroups."
    else:
        rows = [row for _, row in levels.iterrows()]
        places = _format.common_decimals([limits_of(row) for row in rows])
        results = [
            f"{_estimate(analysis, row, places)} for {row['subgroup']} "
            f"({_units(analysis, row['k'])})"
            for row in rows
        ]
        yield f"By {name}, the {analysis.measure.title} is {'; '.join(results)}."
    yield from _without_moderator(analysis, int(levels["k"].sum()))
    between = analysis.anova.set_index("source").loc["between"]
    if not math.isnan(between["p_value"]):
        yield _verdict(analysis, f"the effect differs with {name}", between)
    yield from _explained(analysis, between["r2"])
    if levels["k"].min() < FEW_STUDIES / 2:
        yield f"The smallest subgroup has only {_units(analysis, levels['k'].min())}."
    yield _OBSERVATIONAL.format("comparison", name)


def regression_sentences(analysis: Analysis) -> Iterable[str]:
    terms = analysis.fit.coefficients.dropna(subset="se")
    slopes, summary = terms[terms["term"] != "Intercept"], analysis.fit.summary.iloc[0]
    if slopes.empty:
        yield f"The meta-regression on {analysis.asked.formula} has no slope that can be estimated."
        return
    alternative = analysis.options.get("alternative")
    opening = f"In a meta-regression{analysis.on_scale}, the coefficient"
    for _, row in slopes.head(_MOST_NAMED).iterrows():
        interval = analysis.with_interval(row, 0).removesuffix(")")
        yield f"{opening} of {row['term']} is {interval}; {statistical_test(row, alternative)})."
        opening = "That"
    if len(slopes) > _MOST_NAMED:
        yield f"There are {len(slopes):,} slopes in all."
    yield from _without_moderator(analysis, int(summary["k"]))
    model = analysis.fit.anova.set_index("source").loc["model"]
    if not math.isnan(model["p_value"]):
        related = "is related to the moderators" if len(slopes) < len(terms) else "is not null"
        yield _verdict(analysis, f"the effect {related}", model)
    yield from _explained(analysis, summary["r2"])
    if min(summary["k"], analysis.study_count) < FEW_STUDIES * len(slopes):
        yield f"With fewer than {FEW_STUDIES} studies for each slope, these estimates are fragile."
    yield _OBSERVATIONAL.format("relation", "a moderator")


def _estimate(analysis: Analysis, row: "pd.Series[float]", decimals: int) -> str:
    if math.isnan(row["ci_low"]):
        return "not estimable"
    return analysis.with_interval(row, analysis.measure.null, decimals)


def _units(analysis: Analysis, k: int) -> str:
    return counted(k, "effect") if analysis.options.is_dependent else studies(k)


def _without_moderator(analysis: Analysis, used: int) -> Iterable[str]:
    if used < analysis.k:
        yield f"This leaves out {_units(analysis, analysis.k - used)} with no value."


def _verdict(analysis: Analysis, claim: str, row: "pd.Series[float]") -> str:
    test = q_test(row["q"], row["df"], row["p_value"])
    if not math.isnan(row["f"]):
        df = f"{_format.count(row['df'])} and {_format.count(row['df2'])} df"
        test = f"F = {_format.fixed(row['f'])} on {df}, {_format.p_equals(row['p_value'])}"
    return verdict(claim, test, analysis.is_significant(row["p_value"]))


def _explained(analysis: Analysis, r2: float) -> Iterable[str]:
    if analysis.is_random and not math.isnan(r2):
        yield f"The share of the true variance explained is R² = {_format.percent(r2, 0)}."
