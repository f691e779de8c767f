"""Each study's test, weights, term of Q and shrunken estimate."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_sheet, refuse_overwriting
from metapandas._frames.fitting import explain_failures
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.ready_made import is_from_effects, is_pooled_result, stored_reasons
from metapandas._frames.reporting_scale import null_on_analysis_scale, on_reporting_scale
from metapandas._frames.study_columns import effect_columns, effect_df
from metapandas._frames.tidy import Columns, with_columns
from metapandas._models.base import ModelFit
from metapandas._models.results import Estimate
from metapandas._numerics.arrays import Floats, Labels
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
        `shrunken_high` on the reporting scale. `excluded` says why a row has none. If an effect
        was edited, `estimate` and its limits are brought up to date. GLMM has no weights.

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
    analyses = prepare(frame, by, options, imputed="use")
    columns: Columns = dict(study_statistics(analyses))
    if "shrunken_low" not in frame.columns and not is_pooled_result(frame):
        reasons = [] if is_from_effects(frame) else ["excluded"]
        refuse_overwriting(frame, [*columns, *reasons], "studies")
    return with_columns(frame, columns | _refreshed(analyses) | {"excluded": _reasons(analyses)})


def _refreshed(analyses: Analyses) -> Results:
    """The estimates and limits of the frame, computed again where an edit has left them behind."""
    frame, batch, names = analyses.frame, analyses.studies, ["estimate", "ci_low", "ci_high"]
    if not (is_from_effects(frame) or is_pooled_result(frame)) or not set(names) <= set(frame):
        return {}
    level, df = analyses.options.get("level"), effect_df(frame)[analyses.rows]
    measure, old = analyses.measure[batch.owner], read_sheet(frame, names)
    own = effect_columns(measure, batch.effect, batch.variance, level, df, batch.back_n)
    new = {name: analyses.per_row(np.asarray(own[name])) for name in names}
    # Rounding is no edit, and limits at another level must not be mixed with these.
    moved = np.abs(new["estimate"] - old["estimate"]) > (new["ci_high"] - new["ci_low"]) / 20
    return new if moved.any() else {}


def _reasons(analyses: Analyses) -> Labels:
    """The frame's own reasons, and those found since."""
    return analyses.excluded.overridden(stored_reasons(analyses.frame).problems())


def study_statistics(analyses: Analyses) -> Results:
    """The columns that `studies` adds, in the order of the frame's rows."""
    batch, options = analyses.studies, analyses.options
    fit, measure = options.build_model("random").fit(batch), analyses.measure[batch.owner]
    explain_failures(analyses, fit.under(options.model))
    null = null_on_analysis_scale(options.get("null"), measure, batch.variance, batch.back_n)
    df, chosen = effect_df(analyses.frame)[analyses.rows], fit.under(options.model)
    with np.errstate(all="ignore"):
        own = Estimate(batch.effect, batch.variance, df, options.settings, null)
        shrunken = on_reporting_scale(measure, chosen.shrunken().columns(), _shrunken_n(chosen))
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


def _shrunken_n(fit: ModelFit) -> Floats | None:
    """A shrunken effect is a weighted mean of the study's own and the pooled one, so its 1/n is."""
    studies, pooled = fit.studies, fit.harmonic_n()
    if studies.back_n is None or pooled is None:
        return None
    tau2 = fit.true_variance()
    own_share = tau2 / (tau2 + studies.variance)
    return 1 / (own_share / studies.back_n + (1 - own_share) / studies.broadcast(pooled))
