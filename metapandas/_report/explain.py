"""The verb that puts an analysis into plain sentences."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from metapandas._errors import collecting, warn
from metapandas._frames.groups import By
from metapandas._options import ModelOptions, Options
from metapandas._progress import tracked
from metapandas._report.analysis import Analysis
from metapandas._report.document import Explanation
from metapandas._report.prose import summary
from metapandas._report.prose.accuracy import Accuracy, is_of_accuracy
from metapandas._report.prose.methods import methods
from metapandas._report.prose.moderators import regression_sentences, subgroup_sentences
from metapandas._report.prose.phrases import paragraphs
from metapandas._report.prose.variation import prediction, variation
from metapandas._report.request import PARTS_HELP, Request, either
from metapandas._verbs.verb import verb


@verb("text", shared_help=PARTS_HELP)
def explain(
    frame: pd.DataFrame,
    /,
    *,
    arms: Sequence[str] | None = None,
    favours: Sequence[str] | None = None,
    subgroup: str | None = None,
    compare: str | None = None,
    pooled_tau2: bool = False,
    formula: str | None = None,
    thresholds: float | Sequence[float] | None = None,
    prevalence: float | Sequence[float] | None = None,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> str:
    """Put the result into plain sentences, followed by the methods.

    The text says what was pooled and how, gives the mean with its interval, and answers how
    much the effect varies with the prediction interval. For a table of `tp`, `fp`, `fn` and `tn`,
    it gives the result of `accuracy`.

    Parameters
    ----------
    {parts}
    by : str or list of str, optional
        Explain one analysis for each value of these columns.
    {options}

    Returns
    -------
    str
        Paragraphs, with a blank line between them. A notebook shows them as prose.

    See Also
    --------
    report : The same text in a document, with tables and plots.

    References
    ----------
    The order of the text, and what it avoids, follow Borenstein et al. (2021), chapter 50.

    Examples
    --------
    >>> text = mp.load("letter_knowledge").meta.effects("r").meta.explain(tau2="DL")
    >>> print(text)
    This analysis pools 16 studies with 2,423 subjects. ...
    The mean correlation is 0.384 (95% CI 0.308 to 0.454). ...
    The 95% prediction interval is 0.07 to 0.63: ...
    """
    subgroup = either(subgroup, compare)
    asked = Request(arms, favours, subgroup, pooled_tau2, formula, thresholds, prevalence)
    analyses, texts = Analysis(frame, Options.parse(keywords), asked).split(by), []
    with collecting() as problems:
        for analysis in tracked(analyses, "Explaining"):
            texts += [f"Analysis of {analysis.name}"] * bool(analysis.name)
            texts += _paragraphs(analysis)
    if problems:
        warn(" ".join(problem.marked for problem in problems))
    return Explanation("\n\n".join(texts))


def _paragraphs(analysis: Analysis) -> list[str]:
    if is_of_accuracy(analysis):
        return Accuracy(analysis).paragraphs()
    asked = analysis.asked
    return paragraphs(
        [*summary.overview(analysis), *summary.model(analysis)],
        summary.mean(analysis),
        [*prediction(analysis), *variation(analysis)],
        () if asked.subgroup is None else subgroup_sentences(analysis),
        () if asked.formula is None else regression_sentences(analysis),
        ["Methods:", methods(analysis, [analysis.options.model])] if analysis.k else (),
    )
