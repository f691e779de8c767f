"""The verb that puts an analysis into plain sentences."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from metapandas._errors import warn
from metapandas._frames.groups import By
from metapandas._options import ModelOptions, Options
from metapandas._report.analysis import PARTS_HELP, Analysis, collected_warnings
from metapandas._report.prose.methods import methods
from metapandas._report.prose.summary import paragraphs
from metapandas._verbs.verb import verb


@verb("text", shared_help=PARTS_HELP)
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
    {parts}
    by : str or list of str, optional
        Explain one analysis for each value of these columns.
    {options}

    Returns
    -------
    str
        Paragraphs, with a blank line between them.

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
    whole = Analysis(frame, Options.parse(keywords), subgroup, pooled_tau2, formula, thresholds)
    texts = []
    with collected_warnings() as messages:
        for analysis in whole.split(by):
            heading = [f"Analysis of {analysis.name}"] if analysis.name else []
            texts += [*heading, *paragraphs(analysis)]
            if analysis.k:
                texts.append("Methods: " + methods(analysis, [analysis.options.model]))
    if messages:
        warn(" ".join(messages))
    return "\n\n".join(texts)
