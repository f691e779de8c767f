"""Each study's test, weights, term of Q and shrunken estimate."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.columns import refuse_overwriting
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.measure_names import on_reporting_scale
from metapandas._frames.ready_made import is_from_effects, is_pooled_result, stored_reasons
from metapandas._frames.study_columns import effect_df
from metapandas._frames.tidy import Columns, with_columns
from metapandas._models.results import Estimate
from metapandas._numerics.arrays import Labels
from metapandas._numerics.layout import Results
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW - {"prediction", "i2"}, keeps_rows=True)
def studies(
    frame: pd.DataFrame, /, *, by: By = None, **keywords: Unpack[ModelOptions]
) -> pd.DataFrame:
    """Add each study's own test, its weights, its term of Q and its shrunken estimate.

    Parameters
    ----------
    {by}
    {options}

    Returns
    -------
    DataFrame
        The frame, plus `statistic`, `p_value`, `weight_fixed` and `weight_random` (percent),
        `q`, and the best linear unbiased prediction `shrunken`, `shrunken_low` and
        `shrunken_high` on the reporting scale. `excluded` says why a row has none.

    See Also
    --------
    pool : The estimates that these weights give.
    influence : How much each study moves the result.

    References
    ----------
    Raudenbush and Bryk (1985) for the shrunken estimates.

    Examples
    --------
    >>> table = mp.load("book_means").meta.effects("g").meta.studies(tau2="DL")
    >>> table[["study", "weight_fixed", "weight_random"]].head(2).round(1)
         study  weight_fixed  weight_random
    0  Carroll          12.4           15.8
    1    Grant          13.3           16.3
    """
    options = Options.parse(keywords)
    analyses = prepare(frame, by, options)
    columns: Columns = dict(study_statistics(analyses))
    if "shrunken_low" not in frame.columns and not is_pooled_result(frame):
        reasons = [] if is_from_effects(frame) else ["excluded"]
        refuse_overwriting(frame, [*columns, *reasons], "studies")
    return with_columns(frame, columns | {"excluded": _reasons(analyses)})


def _reasons(analyses: Analyses) -> Labels:
    """The frame's own reasons, and those found since."""
    return analyses.excluded.overridden(stored_reasons(analyses.frame).problems())


def study_statistics(analyses: Analyses) -> Results:
    """The columns that `studies` adds, in the order of the frame's rows."""
    batch, settings = analyses.studies, analyses.options.settings
    fit = analyses.options.build_model("random").fit(batch)
    with np.errstate(all="ignore"):
        own = Estimate(
            batch.effect, batch.variance, effect_df(analyses.frame)[analyses.rows], settings
        )
        blup = fit.under(analyses.options.model).shrunken().columns()
        shrunken = on_reporting_scale(analyses.measure[batch.owner], blup)
        columns = {
            "statistic": own.statistic,
            "p_value": own.p_value,
            "weight_fixed": batch.share(fit.fixed.weights()),
            "weight_random": batch.share(fit.weights()),
            "q": fit.q_terms(),
            "shrunken": shrunken["estimate"],
            "shrunken_low": shrunken["ci_low"],
            "shrunken_high": shrunken["ci_high"],
        }
    return {name: analyses.per_row(values) for name, values in columns.items()}
