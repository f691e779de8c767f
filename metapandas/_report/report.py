"""The verb that gathers an analysis in one document."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Unpack

import pandas as pd

from metapandas._arguments import flag
from metapandas._frames.groups import By
from metapandas._options import ModelOptions, Options
from metapandas._plots.drawing import judgements
from metapandas._progress import tracked
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Heading
from metapandas._report.document import Report
from metapandas._report.outline import Chapter, Section, outline
from metapandas._report.prose.accuracy import is_of_accuracy
from metapandas._report.request import PARTS_HELP, Request, either
from metapandas._report.sections import (
    comparisons,
    heterogeneity,
    inputs,
    results,
    robustness,
    settings,
)
from metapandas._report.sections.accuracy import AccuracySections
from metapandas._report.sections.parts import table
from metapandas._verbs.verb import verb


@verb("text", shared_help=PARTS_HELP)
def report(
    frame: pd.DataFrame,
    /,
    *,
    title: str = "Meta-analysis",
    arms: Sequence[str] | None = None,
    favours: Sequence[str] | None = None,
    subgroup: str | None = None,
    compare: str | None = None,
    pooled_tau2: bool = False,
    formula: str | None = None,
    thresholds: float | Sequence[float] | None = None,
    prevalence: float | Sequence[float] | None = None,
    baseline: float | Sequence[float] | None = None,
    risk_of_bias: Sequence[str] | Mapping[str, str] | None = None,
    plots: bool = True,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> Report:
    """Gather the whole analysis in one document: words, tables, plots and settings.

    It opens with the finding, the forest plot and the absolute effects. The methods and their
    references follow, and the diagnostics are in the appendices. Warnings are not issued: each
    stands in the document, in the part that it concerns.

    Parameters
    ----------
    title : str, default "Meta-analysis"
        The heading of the document.
    {parts}
    baseline : float or list of float, optional
        The risks without treatment for the absolute effects. By default, the control arms' median.
    risk_of_bias : list of str or dict, optional
        The columns that hold a judgement of the risk of bias, as in `plot.forest`.
    plots : bool, default True
        Draw the plots.
    by : str or list of str, optional
        Give each value of these columns its own chapter.
    {options}

    Returns
    -------
    Report
        With `to_docx`, `to_html`, `to_markdown` and `to_latex`. A notebook shows it.

    See Also
    --------
    explain : The words alone.
    table : One result as a table for readers.

    Examples
    --------
    >>> report = mp.load("book_counts").meta.effects("OR").meta.report(plots=False)
    >>> print(report.to_markdown())
    # Meta-analysis
    ...
    ## Summary
    <BLANKLINE>
    This analysis pools 6 studies with 1,380 subjects. ...
    """
    subgroup = either(subgroup, compare)
    parts = (subgroup, pooled_tau2, formula, thresholds, prevalence, baseline, risk_of_bias)
    asked = Request(arms, favours, *parts, flag("plots", plots))
    # The plots are drawn later: a wrong call must fail now, and no later edit may reach them.
    if risk_of_bias is not None:
        judgements.read_judgements(frame, risk_of_bias, "risk_of_bias")
    analyses = Analysis(frame.copy(), Options.parse(keywords), asked).split(by)
    body = outline(
        Chapter(one.name, list(_sections(one)), one.asked.naming_arms)
        for one in tracked(analyses, "Writing the report")
    )
    return Report(title, [*_overview(analyses), *body])


def _sections(analysis: Analysis) -> Iterator[Section]:
    if is_of_accuracy(analysis):
        yield from AccuracySections(analysis).sections()
        return
    asked = analysis.asked
    has_studies = bool(analysis.usable.any())
    main = [
        ("Summary", results.summary, True),
        ("Results", results.combined, has_studies),
        ("Risk of bias", results.risk_of_bias, has_studies and asked.risk_of_bias is not None),
        ("Subgroups", comparisons.subgroups, asked.subgroup is not None),
        ("Meta-regression", comparisons.regression, asked.formula is not None),
        ("Exclusions and doubts", results.doubts, True),
        ("Methods", settings.methods, has_studies),
    ]
    appendix = [
        ("Studies", inputs.studies, True),
        ("Models and heterogeneity", heterogeneity.statistics, has_studies),
        ("Tests of moderators", comparisons.tests_of_moderators, has_studies),
        ("Sensitivity", robustness.sensitivity, has_studies),
        ("Small-study effects", robustness.small_studies, has_studies),
        ("Settings", settings.settings, True),
    ]
    for sections, in_appendix in ((main, False), (appendix, True)):
        for heading, blocks, is_wanted in sections:
            if is_wanted:
                yield Section(heading, partial(blocks, analysis), in_appendix)


def _overview(analyses: Sequence[Analysis]) -> Iterator[Block]:
    """A report of several analyses opens with a row for each."""
    if len(analyses) > 1 and not is_of_accuracy(analyses[0]):
        means = pd.DataFrame([one.mean for one in analyses]).infer_objects()
        means.insert(0, "analysis", [one.name for one in analyses])
        yield Heading("Overview")
        yield from table(
            analyses[0], "The result of each analysis", means.drop(columns=["q", "q_p_value"])
        )
