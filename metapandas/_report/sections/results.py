"""The sections that open a report: the finding, and the combined results."""

import math
from collections.abc import Iterator

from metapandas._plots.drawing.wording import capitalised
from metapandas._plots.forest import forest
from metapandas._plots.risk_of_bias import risk_of_bias as plot_risk_of_bias
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Note, Paragraph
from metapandas._report.outline import MOST_ROWS
from metapandas._report.prose import summary as prose
from metapandas._report.prose.phrases import paragraphs
from metapandas._report.prose.variation import prediction, variation
from metapandas._report.sections.parts import plot, table
from metapandas._verbs.data.check import check
from metapandas._verbs.data.data_summary import data_summary
from metapandas._verbs.pooling.absolute_risk import absolute_risk

_MOST_EFFECTS = 80


def summary(analysis: Analysis) -> Iterator[Block]:
    finding = [*prose.overview(analysis), *prose.mean(analysis)]
    yield from map(Paragraph, paragraphs(finding, prediction(analysis)))
    if analysis.k:
        caption = f"each study's {analysis.measure.title}, and the combined result"
        yield from forest_plot(analysis, f"Forest plot: {caption}.")
        yield from _absolute_effects(analysis)


def is_crowded(analysis: Analysis) -> bool:
    """Whether there are too many dependent effects to give each a row."""
    return analysis.options.is_dependent and analysis.k > _MOST_EFFECTS


def forest_plot(analysis: Analysis, caption: str, **keywords: object) -> Iterator[Block]:
    asked = analysis.asked
    rows = "studies" if is_crowded(analysis) else None
    if asked.plots and (analysis.study_count if rows else analysis.k) > MOST_ROWS:
        yield Note(f"There is no forest plot. It would have more than {MOST_ROWS} rows.")
        return
    arms = asked.arms and [capitalised(arm) for arm in asked.arms]
    words = {"arms": arms, "favours": asked.favours, "risk_of_bias": asked.risk_of_bias}
    yield from plot(analysis, forest, caption, rows=rows, **words, **keywords)


def _absolute_effects(analysis: Analysis) -> Iterator[Block]:
    """Unasked, they are shown where the control arms give a baseline."""
    baseline = analysis.asked.baseline
    if baseline is None and not (analysis.measure.compares_risks and analysis.compares_arms):
        return
    risks = analysis.run(absolute_risk, baseline)
    if math.isnan(analysis.mean["estimate"]) or risks["baseline"].isna().all():
        return
    source = "the median of the control arms" if baseline is None else "assumed"
    note = (
        f"The baseline risk is {source}, and is taken as known. The other figures follow from it "
        f"and the {analysis.measure.title}, as in Higgins et al. (2019) and Altman (1998)."
    )
    yield from table(analysis, "Absolute effects", risks, note)


def combined(analysis: Analysis) -> Iterator[Block]:
    yield from map(Paragraph, paragraphs(prose.model(analysis), variation(analysis)))
    yield from table(
        analysis, "The combined effect", analysis.pooled.drop(columns=["q", "q_p_value"])
    )
    if analysis.options.is_dependent and analysis.is_random:
        caption = f"Variance components{analysis.on_scale}"
        yield from table(analysis, caption, analysis.components)


def risk_of_bias(analysis: Analysis) -> Iterator[Block]:
    """The forest plot has each study's judgements, and this section their summary."""
    caption = "The share of the studies at each risk of bias, as the review judged it."
    yield from plot(
        analysis, plot_risk_of_bias, caption, columns=analysis.asked.risk_of_bias, kind="bar"
    )


def doubts(analysis: Analysis) -> Iterator[Block]:
    rows = data_summary(analysis.frame)
    excluded = rows.loc[rows["excluded"].notna(), ["study", "excluded"]]
    yield from table(analysis, "Excluded rows", excluded.rename(columns={"excluded": "reason"}))
    found = check(analysis.frame)
    found = found.assign(problem=found["problem"].map(analysis.asked.naming_arms))
    note = "These are doubts, and did not change the analysis."
    yield from table(analysis, "Inputs to check against the papers", found, note)
