"""The verb that gathers an analysis in one document, each section with its warnings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Unpack

import pandas as pd

from metapandas._arguments import flag
from metapandas._errors import MetaError
from metapandas._frames.groups import By
from metapandas._options import ModelOptions, Options
from metapandas._report.analysis import PARTS_HELP, Analysis, collected_warnings
from metapandas._report.blocks import Block, Caution, Heading, Note, Paragraph
from metapandas._report.document import Report
from metapandas._report.prose.summary import paragraphs
from metapandas._report.sections import comparisons, inputs, results, robustness
from metapandas._report.sections.settings import settings
from metapandas._verbs.verb import verb

Section = Callable[[Analysis], Iterable[Block]]


@verb("text", shared_help=PARTS_HELP)
def report(
    frame: pd.DataFrame,
    /,
    *,
    title: str = "Meta-analysis",
    subgroup: str | None = None,
    pooled_tau2: bool = False,
    formula: str | None = None,
    thresholds: float | Sequence[float] | None = None,
    plots: bool = True,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> Report:
    """Gather the whole analysis in one document: words, tables, plots and settings.

    Warnings appear in the document, in the part that they concern.

    Parameters
    ----------
    title : str, default "Meta-analysis"
        The heading of the document.
    {parts}
    plots : bool, default True
        Draw the plots.
    by : str or list of str, optional
        Give each value of these columns its own chapter.
    {options}

    Returns
    -------
    Report
        With `to_html(path)` and `to_markdown(path)`, which return the text if given no path.
        A notebook shows it.

    See Also
    --------
    explain : The words alone.

    Examples
    --------
    >>> report = mp.load("book_counts").meta.effects("OR").meta.report(plots=False)
    >>> print(report.to_markdown())
    # Meta-analysis
    <BLANKLINE>
    ## Summary
    <BLANKLINE>
    This analysis pools 6 studies with 1,380 subjects. ...
    """
    asked = (subgroup, pooled_tau2, formula, thresholds, flag("plots", plots))
    whole = Analysis(frame, Options.parse(keywords), *asked)
    blocks: list[Block] = []
    for analysis in whole.split(by):
        if analysis.name:
            blocks.append(Heading(analysis.name))
        blocks += _sections(analysis, level=3 if analysis.name else 2)
    return Report(str(title), blocks)


def _plan(analysis: Analysis) -> Iterator[tuple[str, Section, int]]:
    """Each section's heading, and the fewest studies that it needs."""
    yield "Summary", _summary, 0
    yield "Combined results", results.combined, 1
    yield "Run summary", inputs.run_summary, 0
    yield "Data summary", inputs.data_summary, 0
    yield "Study results", results.studies, 1
    yield "Heterogeneity", results.heterogeneity, 2
    if analysis.subgroup is not None:
        yield "Subgroups", comparisons.subgroups, 1
    if analysis.formula is not None:
        yield "Meta-regression", comparisons.regression, 1
    yield "Sensitivity", robustness.sensitivity, 3
    yield "Small-study effects", robustness.small_studies, 3
    yield "Methods and settings", settings, 0


def _summary(analysis: Analysis) -> Iterator[Block]:
    yield from map(Paragraph, paragraphs(analysis))
    yield from inputs.doubts(analysis)


def _warnings_of_the_models(analysis: Analysis) -> dict[Section, list[str]]:
    """A row that lacks a moderator must not seem to be left out of the main analysis."""
    held: dict[Section, list[str]] = {}
    for section, result, wanted in [
        (_summary, "mean", True),
        (comparisons.subgroups, "subgroups", analysis.subgroup is not None),
        (comparisons.regression, "fit", analysis.formula is not None),
    ]:
        with collected_warnings() as messages:
            if wanted:
                getattr(analysis, result)
        held[section] = [text for text in messages if text not in held.get(_summary, [])]
    return held


def _sections(analysis: Analysis, level: int) -> Iterator[Block]:
    held = _warnings_of_the_models(analysis)
    seen = {message for messages in held.values() for message in messages}
    for heading, section, least in _plan(analysis):
        if analysis.k == 0 < least:
            continue
        with collected_warnings() as messages:
            blocks = list(_blocks(analysis, section, least))
        if blocks:
            yield Heading(heading, level)
            fresh = [message for message in messages if message not in seen]
            yield from map(Caution, [*held.get(section, []), *fresh])
            yield from blocks
            seen.update(messages)


def _blocks(analysis: Analysis, section: Section, least: int) -> Iterator[Block]:
    """The summary has met every wrong call, so a later error concerns its own section only."""
    if analysis.k < least:
        yield Note(f"This part needs at least {least} studies.")
        return
    try:
        yield from section(analysis)
    except MetaError as error:
        if section is _summary:
            raise
        yield Caution(f"The rest of this part cannot be computed. {error}")
