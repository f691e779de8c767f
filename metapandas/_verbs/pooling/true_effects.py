"""The share of true effects on each side of a threshold."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import numbers
from metapandas._errors import MetaError, listing
from metapandas._frames.fitting import explain_failures
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By
from metapandas._frames.reporting_scale import rescale
from metapandas._measures.table import MEASURES
from metapandas._models.inference import shares_beyond
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._verbs.verb import verb


@verb("analysis", uses=ESTIMATION | FAMILIES)
def true_effects(
    frame: pd.DataFrame,
    /,
    thresholds: float | Sequence[float],
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Estimate the percentage of populations whose true effect lies beyond a threshold.

    The true effects are taken to be normal with the estimated mean and τ². The uncertainty of
    both is ignored, so with few studies the prediction interval of `pool` is the safer guide.

    Parameters
    ----------
    thresholds : float or list of float
        On the reporting scale, such as 1 for a risk ratio.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per threshold: `threshold`, `share_below`, `share_above`, `status`.

    See Also
    --------
    pool : The prediction interval.
    plot.distribution : The same distribution as a curve.

    References
    ----------
    Mathur and VanderWeele (2019).

    Examples
    --------
    >>> mp.load("book_means").meta.effects("g").meta.true_effects([0, 0.5], tau2="DL").round(1)
       threshold  share_below  share_above status
    0        0.0          3.2         96.8     ok
    1        0.5         76.9         23.1     ok
    """
    options = Options.parse(keywords)
    given, analyses = numbers("thresholds", thresholds), prepare(frame, by, options)
    for name in analyses.measure.used():
        scale = MEASURES[name].scale
        if scale.outside(given).any():
            raise MetaError(
                f"Thresholds are on the scale that people report, which for {name} runs from "
                f"{scale.bounds[0]:g} to {scale.bounds[1]:g}; "
                f"these are not: {listing(given[scale.outside(given)])}."
            )
    fit = options.build_model().fit(analyses.studies)
    explain_failures(analyses, fit)
    owner, threshold = analyses.groups.each(len(given)), np.tile(given, len(analyses.groups))
    effect, variance, tau = (x[owner] for x in (fit.mean.effect, fit.mean.variance, fit.tau2**0.5))
    n = None if (n := fit.harmonic_n()) is None else n[owner]
    cut = rescale(analyses.measure[owner], threshold, variance, to_reported=False, n=n)
    alone = (analyses.studies.k[owner] == 1) & options.settings.estimates_tau2
    below, above = shares_beyond(np.where(alone, np.nan, cut), effect, tau)
    status = fit.status[owner].overridden([(alone, "needs at least 2 studies")])
    columns = {"threshold": threshold, "share_below": below, "share_above": above}
    return analyses.result({**columns, "status": status}, owner)
