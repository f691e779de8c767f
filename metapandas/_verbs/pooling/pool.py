"""The combined estimates."""

from typing import Unpack

import pandas as pd

from metapandas._frames import caveats
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import pooled_columns, warn_if_knapp_hartung_narrows
from metapandas._frames.tidy import interleave
from metapandas._models.univariate import pooling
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

    Examples
    --------
    >>> pooled = mp.load("book_counts").meta.effects("OR").meta.pool(tau2="DL")
    >>> pooled[["model", "estimate", "ci_low", "ci_high", "tau2"]].round(3)
        model  estimate  ci_low  ci_high   tau2
    0   fixed     0.485   0.359    0.655  0.000
    1  random     0.568   0.355    0.906  0.173
    """
    options = Options.parse(keywords)
    analyses, models = prepare(frame, by, options), options.models
    caveats.warn_of_repeated_studies(analyses)
    caveats.warn_of_subgroup_only_rows(analyses)
    caveats.warn_of_summaries_pooled_twice(analyses)
    fitted = pooling.pool(analyses.studies, options.settings, random="random" in models)
    warn_if_knapp_hartung_narrows(fitted)
    caveats.warn_of_distorted_proportions(analyses, fitted)
    rows = interleave([pooled_columns(fitted, model, analyses.measure) for model in models])
    return analyses.result(rows, analyses.groups.each(len(models)))
