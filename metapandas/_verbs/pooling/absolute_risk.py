"""A pooled ratio or difference, as risks at given baseline risks."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import numbers
from metapandas._errors import MetaError, listing
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._measures.table import MEASURES, measures_where
from metapandas._numerics.arrays import missing
from metapandas._options import ESTIMATION, ModelOptions, Options
from metapandas._verbs.verb import verb

RISK_MEASURES = measures_where(lambda measure: measure.compares_risks)


@verb("analysis", uses=ESTIMATION | {"test", "level"})
def absolute_risk(
    frame: pd.DataFrame,
    /,
    baseline: float | Sequence[float],
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Turn a pooled OR, RR or RD into risks, and a number needed to treat.

    Parameters
    ----------
    baseline : float or list of float
        The risk without treatment, as a fraction.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per baseline: `baseline`, `risk` under treatment, `risk_difference` with its
        `ci_low` and `ci_high`, `nnt` (one over the size of the difference, whose sign tells
        fewer events from more) and `status`.

    See Also
    --------
    pool : The ratio or difference itself.

    References
    ----------
    Higgins et al. (2019), chapter 15.

    Examples
    --------
    >>> risks = mp.load("book_counts").meta.effects("OR").meta.absolute_risk(0.2, tau2="DL")
    >>> risks[["risk", "risk_difference", "nnt"]].round(3)
        risk  risk_difference     nnt
    0  0.124           -0.076  13.205
    """
    options = Options.parse(keywords)
    given, analyses = numbers("baseline", baseline), prepare(frame, by, options)
    if ((given <= 0) | (given >= 1)).any():
        raise MetaError(f"A baseline risk is a fraction such as 0.05 for 5%, not {baseline!r}.")
    measures = analyses.measure[analyses.studies.k > 0].used()
    if measures and set(measures).isdisjoint(RISK_MEASURES):
        raise MetaError(
            f"absolute_risk needs one of {listing(RISK_MEASURES)}, but the measure is "
            f'{listing(measures)}. Call ``effects("RR")`` or another of these first.'
        )
    fit = options.build_model().fit(analyses.studies)
    warn_of_narrow_intervals(int(fit.narrowed().sum()))
    owner, control = analyses.groups.each(len(given)), np.tile(given, len(analyses.groups))
    effects = np.array([fit.mean.effect, fit.mean.ci_low, fit.mean.ci_high])[:, owner]
    risks, measure = missing(effects.shape), analyses.measure[owner]
    with np.errstate(all="ignore"):
        for name in RISK_MEASURES:
            if treated_risk := MEASURES[name].first_arm:
                risks = np.where(measure.among(name), treated_risk(effects, control), risks)
        impossible = (risks[0] < 0) | (risks[0] > 1)
        risks = np.where(impossible, np.nan, np.clip(risks, 0, 1))
        difference, low, high = risks - control
        nnt = 1 / np.abs(difference)
    problems = [
        (~measure.among(*RISK_MEASURES) & ~np.isnan(effects[0]), "the measure is not one of risks"),
        (impossible, "at this baseline the effect implies a risk outside 0 to 1"),
    ]
    columns = {"baseline": control, "risk": risks[0], "risk_difference": difference}
    columns |= {"ci_low": low, "ci_high": high, "nnt": nnt}
    status = fit.pooled().status[owner].overridden(problems)
    return analyses.result({**columns, "status": status}, owner)
