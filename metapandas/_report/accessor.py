"""The analysis in words, and as a document."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from metapandas._arguments import flag
from metapandas._frames.groups import By
from metapandas._options import ModelOptions, Options
from metapandas._report.analysis import Analysis
from metapandas._report.document import Report
from metapandas._report.explain import explain as _explain
from metapandas._report.report import report as _report
from metapandas._verbs.verb import verb


@verb("text")
def explain(
    frame: pd.DataFrame,
    /,
    *,
    subgroup: str | None = None,
    pooled_tau2: bool = False,
    formula: str | None = None,
    thresholds: float | Sequence[float] | None = None,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> str:
    """Put the result into plain sentences, followed by the methods.

    The text says what was pooled and how, gives the mean with its interval, and answers how
    much the effect varies with the prediction interval.

    Parameters
    ----------
    subgroup : str, optional
        Also compare the subgroups of this column.
    pooled_tau2 : bool, default False
        Whether the subgroups share one τ².
    formula : str, optional
        Also describe a meta-regression on these moderators, as in `regress`.
    thresholds : float or list of float, optional
        Also give the share of true effects above each, under the random-effects model.
    by : str or list of str, optional
        Explain one analysis for each value of these columns.
    {options}

    Returns
    -------
    str
        Paragraphs, with a blank line between them.

    Examples
    --------
    >>> text = mp.load("letter_knowledge").meta.effects("r").meta.explain(tau2="DL")
    >>> print(text)
    This analysis pools 16 studies with 2,423 subjects. ...
    The mean correlation is 0.384 (95% CI 0.308 to 0.454). ...
    The 95% prediction interval is 0.07 to 0.63: ...
    """
    parsed = Options.parse(keywords)
    return _explain(Analysis(frame, parsed, subgroup, pooled_tau2, formula, thresholds), by)


@verb("text")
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
    subgroup : str, optional
        Add a subgroup analysis by this column, and group the plots by it.
    pooled_tau2 : bool, default False
        Whether the subgroups share one τ².
    formula : str, optional
        Add a meta-regression on these moderators, as in `regress`.
    thresholds : float or list of float, optional
        Also give the share of true effects above each, under the random-effects model.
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
    return _report(Analysis(frame, Options.parse(keywords), *asked), by, title)
