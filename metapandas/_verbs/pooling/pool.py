"""The combined estimates."""

from typing import Unpack

import pandas as pd

from metapandas._frames.fitting import fit_model
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import pooled_columns
from metapandas._frames.tidy import interleave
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
        `q_p_value`; `status`, which is "ok" or says why a value is missing; `log10_p`, which
        stays finite where `p_value` underflows; `null`, the reported value that it tests; and
        `k_studies`. With dependent effects `k` counts effects and `k_studies` their studies, `n`
        is missing, and `tau2` sums the components.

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
    analyses, models = prepare(frame, by, options, imputed="use"), options.models
    fit = fit_model(analyses, name=models[-1])
    rows = [pooled_columns(fit.under(name).pooled(), analyses.measure, options) for name in models]
    return analyses.result(interleave(rows), analyses.groups.each(len(models)))
