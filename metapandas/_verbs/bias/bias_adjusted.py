"""The mean effect under several adjustments for publication bias, side by side."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.measure_names import on_reporting_scale
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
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
from metapandas._numerics.arrays import Ints, Problem, missing
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.bias.bias_caveats import funnel_caveats, warn_of
from metapandas._verbs.bias.trim_and_fill import FIXED_UNLESS_PRESET, HELP, read_trimming
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW - {"prediction", "i2"}, shared_help=HELP)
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
        `variance`; `p_value` and `status`.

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
    analyses = prepare(frame, by, options)
    warn_of(analyses, funnel_caveats(analyses))
    studies, classical = analyses.studies, classical_model(options.settings)
    plain = options.build_model().fit(studies)
    warn_of_narrow_intervals(int(plain.narrowed().sum()))
    with np.errstate(all="ignore"):
        filling = trim_and_fill(studies, trimming)
        rows = {
            "none": _row(analyses, plain.mean, plain.pooled().status.failures()),
            "trim_and_fill": _row(analyses, *_filled(filling, plain), filling.imputed.k),
            "pet": _row(analyses, *_intercept(egger_line(studies, classical))),
            "peese": _row(analyses, *_intercept(peese_line(studies, classical))),
            "selection": _row(analyses, *_selection(plain)),
        }
    return analyses.groups.named_rows("adjustment", rows)


def _filled(filling: Filling, plain: ModelFit) -> tuple[Estimate, list[Problem]]:
    """The mean with the imputed studies. Where there are none it stays, also one from counts."""
    changed = filling.imputed.k > 0
    new, old = plain.model.fit(filling.added_to(plain.studies)).mean, plain.mean
    pairs = (new.effect, old.effect), (new.variance, old.variance), (new.df, old.df)
    effect, variance, df = (np.where(changed, *pair) for pair in pairs)
    inherited = [(some & ~changed, reason) for some, reason in plain.pooled().status.failures()]
    return Estimate(effect, variance, df, plain.settings), [*filling.status.failures(), *inherited]


def _intercept(line: Line) -> tuple[Estimate, list[Problem]]:
    return line.estimate(INTERCEPT), line.problems()


def _selection(plain: ModelFit) -> tuple[Estimate, list[Problem]]:
    tau2, direction = plain.settings.tau2, np.where(plain.mean.effect < 0, -1.0, 1.0)
    effect, variance, problems = select(plain.studies, direction, tau2)
    mean = Estimate(effect, variance, missing(len(direction)), plain.settings)
    return mean, [*plain.pooled().status.failures(), *problems]


def _row(
    analyses: Analyses, mean: Estimate, problems: list[Problem], imputed: Ints | int = 0
) -> Columns:
    outcome = Outcome.of(mean.columns(), mean.statistic, problems)
    k, reported = analyses.studies.k, on_reporting_scale(analyses.measure, outcome.values)
    return {
        "measure": analyses.measure,
        "k": k.astype(np.int64) + imputed,
        "k_imputed": np.zeros(len(k), np.int64) + imputed,
        **{column: reported[column] for column in ("estimate", "ci_low", "ci_high")},
        **{column: outcome.values[column] for column in ("effect", "se", "variance", "p_value")},
        "status": outcome.status,
    }
