"""The Hunter-Schmidt meta-analysis of observed and of corrected correlations."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import fraction
from metapandas._errors import MetaError, choose, listing
from metapandas._frames.caveats import warn_of_repeats
from metapandas._frames.columns import read_sheet
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.groups import By, group_rows
from metapandas._frames.history import read_history
from metapandas._frames.marks import own_marks
from metapandas._frames.ready_made import MARKED_BY_HAND
from metapandas._frames.tidy import Columns, interleave
from metapandas._measures.adjustments import adjustment_problems, design_effect, is_reversed
from metapandas._measures.artifacts import ARTIFACT_ROLES, artifact_problems, artifacts_of
from metapandas._measures.sheet import Sheet
from metapandas._measures.validity import invalid_values
from metapandas._models import psychometric as core
from metapandas._models.base import NO_STUDIES
from metapandas._numerics.arrays import Labels, status_of
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.layout import Results
from metapandas._options import ModelOptions, Options
from metapandas._verbs.psychometric.artifacts import warn_of_doubts
from metapandas._verbs.verb import verb

_CORRECTIONS = {
    "individual": core.corrected_individually,
    "distribution": core.corrected_by_distribution,
}


@verb("analysis", uses={"level", "errors"})
def psychometric(
    frame: pd.DataFrame,
    /,
    credibility: float = 0.80,
    *,
    artifacts: str = "individual",
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Pool correlations as Hunter and Schmidt do, as observed and corrected for artifacts.

    It reads `r` and `n`, and corrects for those of `reliability_x`, `reliability_y` and
    `range_ratio` (the restricted SD of x over the unrestricted) that the frame has. The method
    has its own weights and τ², so of the shared options only `level` and `errors` have a
    bearing.

    Parameters
    ----------
    credibility : float, default 0.80
        The share of the true correlations that the credibility interval holds.
    artifacts : {'individual', 'distribution'}, default 'individual'
        Correct each study by its own artifacts, or the summary by the distribution of those
        that are given. The second suits a frame in which many are missing.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row each for the observed and the corrected `correlations`: `k`, `n`, `estimate`,
        `ci_low`, `ci_high`, `observed_variance`, `error_variance`, `tau2`, `tau`,
        `credibility_low`, `credibility_high`, `explained`, `status`. `explained` is
        `error_variance` as a percentage of `observed_variance`, and can exceed 100.

    See Also
    --------
    disattenuate : Correct each study's correlation, for use with any other verb.

    References
    ----------
    Hunter and Schmidt (2004); Borenstein et al. (2021), chapter 43.

    Examples
    --------
    >>> studies = mp.load("work_sample").meta.roles(reliability_y="criterion_reliability")
    >>> studies.meta.psychometric()[["correlations", "estimate", "tau", "explained"]].round(3)
      correlations  estimate    tau  explained
    0     observed     0.252  0.083     66.846
    1    corrected     0.295  0.064     81.104
    """
    options = Options.parse(keywords)
    levels = options.get("level"), fraction("credibility", credibility)
    artifacts = choose("artifacts", artifacts, _CORRECTIONS)
    sheet, groups = _read(frame), group_rows(frame, by)
    with np.errstate(all="ignore"):
        reasons = _reasons(frame, sheet)
        report_exclusions(frame, reasons, options.get("errors"))
        if artifacts == "individual":
            warn_of_doubts(frame, sheet, sheet["r"], reasons.codes < 0)
        usable = groups.arrange(reasons.codes < 0)
        rows, r = groups.rows[usable], np.where(is_reversed(sheet), -sheet["r"], sheet["r"])
        studies = core.Correlations(
            groups.count(usable), r[rows], sheet["n"][rows], design_effect(sheet)[rows]
        )
        warn_of_repeats(frame, rows, studies, independent=True)
        moments = {
            "observed": core.bare_bones(studies),
            "corrected": _CORRECTIONS[artifacts](studies, artifacts_of(sheet).take(rows)),
        }
        parts = [_row(name, studies, values, levels) for name, values in moments.items()]
    return groups.result(interleave(parts), groups.each(len(parts)))


def _read(frame: pd.DataFrame) -> Sheet:
    sheet = read_sheet(frame, ["r", "n", "direction", "icc", "cluster_size", *ARTIFACT_ROLES])
    if lacking := [role for role in ("r", "n") if role not in sheet]:
        raise MetaError(
            f"psychometric needs r and n, and corrects for any of {listing(ARTIFACT_ROLES)}. "
            f'Missing: {listing(lacking)}. Map it with ``df.meta.roles({lacking[0]}="...")``; '
            f"this frame has: {listing(frame.columns, 20)}."
        )
    return sheet


def _reasons(frame: pd.DataFrame, sheet: Sheet) -> Labels:
    marked = own_marks(frame, read_history(frame)).codes >= 0
    return Labels.blank(len(frame)).overridden(
        [
            (marked, MARKED_BY_HAND),
            *sheet.gaps("r", "n"),
            *invalid_values(sheet, ["r", "n"]),
            (np.abs(sheet["r"]) >= 1, "r is not strictly between -1 and 1"),
            (sheet["n"] <= 1, "a correlation needs n above 1"),
            *adjustment_problems(sheet),
            *artifact_problems(sheet, sheet["r"]),
        ]
    )


def _row(
    name: str, studies: core.Correlations, moments: Results, levels: tuple[float, float]
) -> Columns:
    k, (confidence, credibility) = studies.k, map(normal_critical, levels)
    return {
        "correlations": Labels.constant(name, len(k)),
        "k": k,
        "n": studies.sum(studies.n),
        **core.summary(moments, k, confidence, credibility),
        "status": status_of(
            len(k),
            (k == 0, NO_STUDIES),
            (np.isnan(moments["estimate"]), "the mean r is too large for the artifacts"),
            (k == 1, "needs at least 2 studies"),
            (moments["observed_variance"] == 0, "the correlations do not vary"),
        ),
    }
