"""A pooled ratio or difference, as risks at given baseline risks."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import numbers
from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_sheet
from metapandas._frames.fitting import fit_model
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._measures.counts import DOUBLE_ZEROS, arm_size
from metapandas._measures.table import MEASURES, measures_where
from metapandas._models.base import ModelFit
from metapandas._numerics.arrays import Floats, Ints, Labels, missing
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._verbs.verb import verb

RISK_MEASURES = measures_where(lambda measure: measure.compares_risks)
SPANS_BOTH = "the interval spans benefit and harm"


@verb("analysis", uses=ESTIMATION | FAMILIES | {"test", "level"})
def absolute_risk(
    frame: pd.DataFrame,
    /,
    baseline: float | Sequence[float] | None = None,
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Turn a pooled OR, RR or RD into risks, and a number needed to treat.

    The limits reflect the uncertainty of the effect, and take the baseline as known.

    Parameters
    ----------
    baseline : float or list of float, optional
        The risk without treatment, as a fraction. By default, the median risk in the control arms,
        including those of studies with no events in either arm.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per baseline: `baseline`; `risk` under treatment, with `risk_low` and `risk_high`;
        `risk_difference`, with `ci_low` and `ci_high`; `nnt`, one over the size of the difference,
        with `nnt_low` and `nnt_high`; `ci_level`, the coverage of these limits; and `status`.
        The sign of the difference tells fewer events from more. Where its interval spans benefit
        and harm, `status` says so, `nnt_low` is the limit on the side of the estimate, and
        `nnt_high` is infinite.

    See Also
    --------
    findings : The same risks for each outcome of a review.
    table : Print them per 1,000 people.

    References
    ----------
    Higgins et al. (2019), chapter 15; Altman (1998) for the limits of the number needed to treat.

    Examples
    --------
    >>> risks = mp.load("book_counts").meta.effects("OR").meta.absolute_risk(0.2, tau2="DL")
    >>> risks[["risk", "risk_difference", "nnt"]].round(3)
        risk  risk_difference     nnt
    0  0.124           -0.076  13.205
    """
    options = Options.parse(keywords)
    given = None if baseline is None else baseline_risks(baseline)
    analyses = prepare(frame, by, options)
    measures = analyses.measure[analyses.studies.k > 0].used()
    if measures and set(measures).isdisjoint(RISK_MEASURES):
        raise MetaError(
            f"absolute_risk needs one of {listing(RISK_MEASURES)}, but the measure is "
            f'{listing(measures)}. Call ``effects("RR")`` or another of these first.'
        )
    owner = analyses.groups.each(1 if given is None else len(given))
    control = median_control_risk(analyses) if given is None else np.resize(given, len(owner))
    risks, status = treated_risks(analyses, fit_model(analyses), control, owner)
    difference, low, high = risks - control
    spans_both = (low < 0) & (high > 0)
    farther, nearer = np.where(difference < 0, [low, high], [high, low])
    with np.errstate(divide="ignore"):
        nnt, nnt_low, nnt_high = 1 / np.abs([difference, farther, np.where(spans_both, 0, nearer)])
    problems = [
        (spans_both, SPANS_BOTH),
        (~analyses.measure[owner].among(*RISK_MEASURES), "the measure is not one of risks"),
    ]
    columns = {
        **{"baseline": control, "risk": risks[0], "risk_low": risks[1], "risk_high": risks[2]},
        **{"risk_difference": difference, "ci_low": low, "ci_high": high},
        **{"nnt": nnt, "nnt_low": nnt_low, "nnt_high": nnt_high},
        "ci_level": np.full(len(owner), options.get("level")),
        "status": status.overridden([(rows & status.among("ok"), why) for rows, why in problems]),
    }
    return analyses.result(columns, owner)


def baseline_risks(baseline: object) -> Floats:
    given = numbers("baseline", baseline)
    if ((given <= 0) | (given >= 1)).any():
        raise MetaError(f"A baseline risk is a fraction such as 0.05 for 5%, not {baseline!r}.")
    return given


def median_control_risk(analyses: Analyses) -> Floats:
    """The median risk in the control arms of each analysis.

    A table without events counts, although it has no ratio: leaving it out would overstate a rare
    risk. A reversed row does not count, as its group 2 is not the reference.
    """
    sheet = read_sheet(analyses.frame, ["events2", "nonevents2", "n2", "direction"])
    with np.errstate(all="ignore"):
        risk = np.where(sheet["direction"] == -1, np.nan, sheet["events2"] / arm_size(sheet, "2"))
    counts = (analyses.excluded.codes < 0) | analyses.excluded.among(*DOUBLE_ZEROS)
    groups = analyses.groups
    medians = (
        pd.Series(groups.arrange(np.where(counts, risk, np.nan))).groupby(groups.owner).median()
    )
    return np.array(medians.reindex(range(len(groups))), float)


def treated_risks(
    analyses: Analyses, fit: ModelFit, control: Floats, owner: Ints
) -> tuple[Floats, Labels]:
    """The risk under treatment and its two limits, at each control risk, with the status."""
    effects = np.array([fit.mean.effect, fit.mean.ci_low, fit.mean.ci_high])[:, owner]
    risks, measure = missing(effects.shape), analyses.measure[owner]
    with np.errstate(all="ignore"):
        for name in RISK_MEASURES:
            if treated_risk := MEASURES[name].first_arm:
                risks = np.where(measure.among(name), treated_risk(effects, control), risks)
    problems = [
        (np.isnan(control), "the control arms have no counts, so give a baseline risk"),
        ((control == 0) | (control == 1), "the median control risk is 0 or 1, so give a baseline"),
        (
            (risks[0] < 0) | (risks[0] > 1),
            "at this baseline the effect implies a risk outside 0 to 1",
        ),
    ]
    status = fit.pooled().status[owner]
    wanted = measure.among(*RISK_MEASURES) & ~np.isnan(effects[0])
    failed = np.any([rows for rows, _ in problems], axis=0)
    status = status.overridden([(rows & wanted, reason) for rows, reason in problems])
    return np.where(failed, np.nan, np.clip(risks, 0, 1)), status
