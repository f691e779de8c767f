"""The table of heterogeneity statistics."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.gate import prepare
from metapandas._frames.groups import By
from metapandas._models.univariate import heterogeneity as core
from metapandas._models.univariate.family import pool
from metapandas._options import ESTIMATION, ModelOptions, Options
from metapandas._verbs.verb import verb


@verb("analysis", uses=ESTIMATION - {"model"} | {"i2", "tau2_interval", "level"})
def heterogeneity(
    frame: pd.DataFrame, /, *, by: By = None, **keywords: Unpack[ModelOptions]
) -> pd.DataFrame:
    """Test and measure how much the effects vary.

    τ² is always that of the random-effects model, whatever `model` is. No limit is capped. The
    test-based limits do not exist for two studies with a Q of 2 or less.

    Parameters
    ----------
    {by}
    {options}

    Returns
    -------
    DataFrame
        One row: `k`; Cochran's `q`, `q_df`, `q_p_value`; the `directional` and
        `nondirectional` tests with their p-values; the typical within-study `s2` and `s`;
        `tau2_se`; `tau2`, `tau`, `i2`, `h2` and `h`, each with `_low` and `_high`; `status`.

    See Also
    --------
    pool : The prediction interval, which shows the spread on the reporting scale.
    true_effects : The share of true effects beyond a threshold.
    anova : Q split into its parts within and between subgroups.

    References
    ----------
    Cochran (1954); Higgins and Thompson (2002) for I² and H; Viechtbauer (2007) for the Q-profile
    interval; Hardy and Thompson (1996) for the profile likelihood.

    Examples
    --------
    >>> table = mp.load("book_means").meta.effects("g").meta.heterogeneity(preset="borenstein")
    >>> table[["q", "tau2", "tau2_high", "i2", "i2_high"]].round(3)
            q   tau2  tau2_high      i2  i2_high
    0  12.003  0.037      0.131  58.345   83.124
    """
    options = Options.parse(keywords)
    analyses = prepare(frame, by, options)
    values, status = core.heterogeneity(pool(analyses.studies, options.settings))
    return analyses.result({"k": analyses.studies.k.astype(np.int64), **values, "status": status})
