"""The fail-safe numbers."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import number
from metapandas._errors import MetaError, listing
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.measure_names import rescale
from metapandas._frames.tidy import Columns
from metapandas._models.base import NO_STUDIES
from metapandas._models.bias import fail_safe as core
from metapandas._models.outcome import Outcome, failures
from metapandas._numerics.arrays import Floats, Problem, missing
from metapandas._options import ModelOptions, Options
from metapandas._verbs.bias.bias_caveats import prevalence_caveat, warn_of
from metapandas._verbs.verb import verb


@verb("analysis", uses={"method", "mh_cells", "mh_rd_variance", "errors", "preset"})
def fail_safe(
    frame: pd.DataFrame,
    /,
    target: float | None = None,
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Count the unseen studies of no effect that would undo the result.

    All three numbers ignore heterogeneity, and that unseen studies might show harm, so they
    flatter a result. Warns of prevalences.

    Parameters
    ----------
    target : float, optional
        For Orwin's number: the smallest effect that matters, on the reporting scale.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `method`, with `fail_safe_n` and `status`. "rosenthal" lifts the combined
        one-sided p to 0.05, "orwin" brings the fixed-effect mean to `target`, and "rosenberg"
        lifts the two-sided p of that mean to 0.05.

    See Also
    --------
    bias_adjusted : The mean under several adjustments, which says more.

    References
    ----------
    Rosenthal (1979); Orwin (1983); Rosenberg (2005).

    Examples
    --------
    >>> mp.load("book_means").meta.effects("g").meta.fail_safe(target=0.1)
          method  fail_safe_n status
    0  rosenthal         64.0     ok
    1      orwin         19.0     ok
    2  rosenberg         60.0     ok
    """
    options = Options.parse(keywords)
    if target is not None:
        target = number("target", target, lambda _: True, "a number, such as 1.05 for a ratio")
    analyses = prepare(frame, by, options)
    studies = analyses.studies
    empty = [(studies.k == 0, NO_STUDIES)]
    with np.errstate(all="ignore"):
        rows = {
            "rosenthal": _row(core.rosenthal(studies), empty),
            "orwin": _orwin_row(analyses, target),
            "rosenberg": _row(core.rosenberg(studies), empty),
        }
    warn_of(analyses, [prevalence_caveat(analyses)])
    return analyses.groups.named_rows("method", rows)


def _orwin_row(analyses: Analyses, target: float | None) -> Columns:
    studies, size = analyses.studies, len(analyses.studies)
    if target is None:
        return _row(missing(size), [(np.ones(size, bool), "needs a target")])
    fixed = analyses.options.build_model("fixed").fit(studies)
    mean, variance = fixed.mean.effect, fixed.mean.variance
    goal = rescale(analyses.measure, np.full(size, target), variance, to_reported=False)
    if (impossible := ((goal == 0) | ~np.isfinite(goal)) & np.isfinite(mean)).any():
        raise MetaError(
            f"No number of studies brings {listing(analyses.measure[impossible].used())} to "
            f"``target={target:g}``. Give the smallest effect that matters, on the scale that "
            "people report: for example 0.1 for g, or 1.05 or 0.95 for a ratio."
        )
    opposite = (mean * goal < 0, "the target and the mean lie on opposite sides of no effect")
    return _row(core.orwin(studies, mean, goal), [*failures(fixed.status), opposite])


def _row(count: Floats, problems: list[Problem]) -> Columns:
    outcome = Outcome.of({"fail_safe_n": core.whole_studies(count)}, count, problems)
    return {**outcome.values, "status": outcome.status}
