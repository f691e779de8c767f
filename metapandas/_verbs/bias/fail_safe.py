"""The fail-safe numbers."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import number
from metapandas._errors import MetaError, listing
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.reporting_scale import rescale
from metapandas._frames.tidy import Columns
from metapandas._models.base import NO_STUDIES
from metapandas._models.outcome import Outcome
from metapandas._numerics.arrays import Floats, Problem, missing
from metapandas._numerics.distributions import normal_critical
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
    analyses = prepare(frame, by, options, imputed="omit")
    studies, weight = analyses.studies, 1 / analyses.studies.variance
    empty = [(studies.k == 0, NO_STUDIES)]
    with np.errstate(all="ignore"):
        # Rosenthal (1979) dilutes Stouffer's z; Rosenberg (2005) adds studies of average weight.
        z_sum = studies.sum(studies.effect / np.sqrt(studies.variance))
        z_of_mean = studies.sum(weight * studies.effect) / np.sqrt(studies.sum(weight))
        rows = {
            "rosenthal": _row((z_sum / normal_critical(0.9)) ** 2 - studies.k, empty),
            "orwin": _orwin_row(analyses, target),
            "rosenberg": _row(studies.k * ((z_of_mean / normal_critical(0.95)) ** 2 - 1), empty),
        }
    warn_of(analyses, [prevalence_caveat(analyses)])
    return analyses.groups.named_rows("method", rows)


def _orwin_row(analyses: Analyses, target: float | None) -> Columns:
    """The number of studies that bring the mean down to the target (Orwin, 1983)."""
    studies, size = analyses.studies, len(analyses.studies)
    if target is None:
        return _row(missing(size), [(np.ones(size, bool), "needs a target")])
    fixed = analyses.options.build_model("fixed").fit(studies)
    mean, variance = fixed.mean.effect, fixed.mean.variance
    goal = rescale(
        analyses.measure, np.full(size, target), variance, to_reported=False, n=fixed.harmonic_n()
    )
    if (impossible := ((goal == 0) | ~np.isfinite(goal)) & np.isfinite(mean)).any():
        raise MetaError(
            f"No number of studies brings {listing(analyses.measure[impossible].used())} to "
            f"``target={target:g}``. Give the smallest effect that matters, on the scale that "
            "people report: for example 0.1 for g, or 1.05 or 0.95 for a ratio."
        )
    opposite = (mean * goal < 0, "the target and the mean lie on opposite sides of no effect")
    return _row(studies.k * (mean / goal - 1), [*fixed.status.failures(), opposite])


def _row(count: Floats, problems: list[Problem]) -> Columns:
    whole = np.where(count <= 1e-9, 0, np.ceil(count - 1e-9))  # Up, but not for a rounding error.
    outcome = Outcome.of({"fail_safe_n": whole}, count, problems)
    return {**outcome.values, "status": outcome.status}
