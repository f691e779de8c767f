"""The mean effect under several adjustments for publication bias, side by side."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.fitting import fit_model
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.reporting_scale import null_on_analysis_scale, on_reporting_scale
from metapandas._frames.tidy import Columns
from metapandas._models.base import ModelFit
from metapandas._models.bias.asymmetry import (
    INTERCEPT,
    Line,
    classical_model,
    egger_line,
    peese_line,
)
from metapandas._models.bias.selection import select
from metapandas._models.bias.trim_and_fill import Filling, trim_and_fill
from metapandas._models.outcome import Outcome
from metapandas._models.results import Estimate
from metapandas._numerics.arrays import Floats, Ints, Problem, missing
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.bias.bias_caveats import funnel_caveats, warn_of
from metapandas._verbs.bias.trim_and_fill import FIXED_UNLESS_PRESET, HELP, read_trimming
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW - {"prediction", "i2", "glmm"}, shared_help=HELP)
def bias_adjusted(
    frame: pd.DataFrame,
    /,
    *,
    side: str | None = None,
    estimator: str = "L0",
    trim_model: str = FIXED_UNLESS_PRESET,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Show how far the mean effect moves under four adjustments for publication bias.

    None of them is the true effect: ask whether the conclusion survives them. Warns as
    `bias_tests` does.

    "none" and "trim_and_fill" follow the model options, except that imputed studies have no
    counts and are pooled by inverse variance. PET and PEESE have their own weights. "selection"
    estimates τ² by maximum likelihood unless it is given or the model is fixed, and needs both
    significant and other studies. With `random` or `cluster` the rows are "none", "pet" and
    "peese": the intercepts of that model alone, with `se` and with `variance`.

    Parameters
    ----------
    {trimming}
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `adjustment`: "none", "trim_and_fill", "pet", "peese" and "selection" (one
        step at one-sided p = 0.025). Then `measure`, `k`, which includes `k_imputed`; on the
        reporting scale `estimate`, `ci_low`, `ci_high`; on the analysis scale `effect`, `se`,
        `variance`; `p_value`, `status`, and `df`, which is missing under a z test.

    See Also
    --------
    bias_tests : Whether the funnel plot is asymmetric.
    trim_and_fill : The imputed studies themselves.

    References
    ----------
    Duval and Tweedie (2000); Stanley and Doucouliagos (2014); Vevea and Hedges (1995).

    Examples
    --------
    >>> studies = mp.load("passive_smoking").meta.roles(
    ...     reported="risk_ratio", reported_low="lower_limit", reported_high="upper_limit"
    ... )
    >>> table = studies.meta.effects("RR").meta.bias_adjusted(tau2="DL")
    >>> table[["adjustment", "k", "estimate", "ci_low", "ci_high"]].round(3)
          adjustment   k  estimate  ci_low  ci_high
    0           none  37     1.238   1.129    1.356
    1  trim_and_fill  44     1.189   1.080    1.308
    2            pet  37     1.009   0.849    1.198
    3          peese  37     1.129   1.018    1.253
    4      selection  37     1.216   1.039    1.421
    """
    options = Options.parse(keywords)
    trimming = read_trimming(side, estimator, trim_model, options)
    if options.is_dependent and (side, estimator, trim_model) != (None, "L0", "fixed"):
        raise MetaError(
            "side, estimator and trim_model belong to trim and fill, which needs independent "
            "effects. Leave them out, or merge each study's effects with composite first."
        )
    analyses = prepare(frame, by, options, imputed="omit")
    warn_of(analyses, funnel_caveats(analyses))
    studies, plain = analyses.studies, fit_model(analyses)
    model = plain.model if options.is_dependent else classical_model(options.settings)
    with np.errstate(all="ignore"):
        none = _Adjusted(plain.mean, plain.pooled().status.failures(), plain.harmonic_n())
        rows = {"none": none}
        if not options.is_dependent:
            rows["trim_and_fill"] = _filled(trim_and_fill(studies, trimming), plain, none)
        rows["pet"] = _intercept(egger_line(studies, model))
        rows["peese"] = _intercept(peese_line(studies, model))
        if not options.is_dependent:
            rows["selection"] = _selection(plain, none)
        columns = {name: _columns(analyses, row) for name, row in rows.items()}
    return analyses.groups.named_rows("adjustment", columns)


@dataclass(frozen=True)
class _Adjusted:
    mean: Estimate
    problems: list[Problem]
    harmonic_n: Floats | None
    imputed: Ints | int = 0


def _filled(filling: Filling, plain: ModelFit, none: _Adjusted) -> _Adjusted:
    """The mean with the imputed studies. Where there are none it stays, also one from counts."""
    changed, filled = filling.imputed.k > 0, plain.model.fit(filling.added_to(plain.studies))
    new, old = filled.mean, plain.mean
    pairs = (new.effect, old.effect), (new.variance, old.variance), (new.df, old.df)
    effect, variance, df = (np.where(changed, *pair) for pair in pairs)
    inherited = [(some & ~changed, reason) for some, reason in none.problems]
    mean, problems = Estimate(effect, variance, df, plain.settings), filling.status.failures()
    return _Adjusted(mean, problems + inherited, filled.harmonic_n(), filling.imputed.k)


def _intercept(line: Line) -> _Adjusted:
    return _Adjusted(line.estimate(INTERCEPT), line.problems(INTERCEPT), line.fit.harmonic_n())


def _selection(plain: ModelFit, none: _Adjusted) -> _Adjusted:
    direction = np.where(plain.mean.effect < 0, -1.0, 1.0)
    effect, variance, problems = select(plain.studies, direction, plain.settings.tau2)
    mean = Estimate(effect, variance, missing(len(direction)), plain.settings)
    return _Adjusted(mean, none.problems + problems, none.harmonic_n)


def _columns(analyses: Analyses, row: _Adjusted) -> Columns:
    k, measure, n = analyses.studies.k, analyses.measure, row.harmonic_n
    null = null_on_analysis_scale(analyses.options.get("null"), measure, row.mean.variance, n)
    mean = replace(row.mean, null=null)
    outcome = Outcome.of(mean.columns(), mean.statistic, row.problems)
    reported = on_reporting_scale(measure, outcome.values, n)
    return {
        "measure": measure,
        "k": k.astype(np.int64) + row.imputed,
        "k_imputed": np.zeros(len(k), np.int64) + row.imputed,
        **{column: reported[column] for column in ("estimate", "ci_low", "ci_high")},
        **{column: outcome.values[column] for column in ("effect", "se", "variance", "p_value")},
        "status": outcome.status,
        "df": outcome.values["df"],
    }
