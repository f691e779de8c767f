"""The combined estimates."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import plural, warn
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import pooled_columns, warn_of_narrow_intervals
from metapandas._frames.tidy import interleave
from metapandas._measures.scales import FREEMAN_TUKEY
from metapandas._measures.table import rows_where
from metapandas._models.base import ModelFit
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW)
def pool(
    frame: pd.DataFrame, /, *, by: By = None, **keywords: Unpack[ModelOptions]
) -> pd.DataFrame:
    """Combine the studies, under the fixed-effect and the random-effects model.

    Parameters
    ----------
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per model: `model`, `method`, `measure`, `k`, `n`; on the reporting scale
        `estimate`, `ci_low`, `ci_high`, `pi_low`, `pi_high`; on the analysis scale `effect`,
        `se`, `variance`, `statistic`, `df`, `p_value`, `tau2`, `tau`; then `i2`, `q`, `q_df`,
        `q_p_value`, and `status`, which is "ok" or says why a value is missing.

    See Also
    --------
    heterogeneity : τ², I² and H, each with its interval.
    studies : Each study's weights and shrunken estimate.
    subgroups : The same rows for each level of a column.
    plot.forest : The studies and these rows as a picture.

    References
    ----------
    Borenstein et al. (2021), chapters 11 and 12; Viechtbauer (2005) for REML; Knapp and Hartung
    (2003); Higgins et al. (2009) for the prediction interval; Mantel and Haenszel (1959).

    Examples
    --------
    >>> pooled = mp.load("book_counts").meta.effects("OR").meta.pool(tau2="DL")
    >>> pooled[["model", "estimate", "ci_low", "ci_high", "tau2"]].round(3)
        model  estimate  ci_low  ci_high   tau2
    0   fixed     0.485   0.359    0.655  0.000
    1  random     0.568   0.355    0.906  0.173
    """
    options = Options.parse(keywords)
    analyses, models = prepare(frame, by, options, independent=True), options.models
    fit = options.build_model(models[-1]).fit(analyses.studies)
    warn_of_narrow_intervals(int(fit.narrowed().sum()))
    _warn_of_distorted_proportions(analyses, fit)
    rows = interleave([pooled_columns(fit.under(model), analyses.measure) for model in models])
    return analyses.result(rows, analyses.groups.each(len(models)))


def _warn_of_distorted_proportions(analyses: Analyses, fit: ModelFit) -> None:
    """The way back from Freeman-Tukey reads a large variance as a small sample."""
    rows = rows_where(analyses.measure, lambda measure: measure.scale is FREEMAN_TUKEY)
    if not rows.any() or not fit.model.random:
        return
    with np.errstate(all="ignore"):
        variances = fit.mean.variance, fit.fixed.mean.variance
        shown, plain = (FREEMAN_TUKEY.to_reported(fit.mean.effect, v) for v in variances)
    if count := np.count_nonzero(rows & (abs(shown - plain) > np.minimum(plain, 1 - plain) / 10)):
        warn(
            f"In {plural(int(count), 'analysis', 'analyses')}, the studies differ so much that the "
            "way back from the Freeman-Tukey scale moves the random-effects proportion by over a "
            'tenth. Use ``effects("proportion")`` or ``effects("proportion_arcsine")``.'
        )
