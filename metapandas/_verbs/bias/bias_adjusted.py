"""The mean effect under several adjustments for publication bias, side by side."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.measure_names import on_reporting_scale
from metapandas._frames.pooled_rows import warn_if_knapp_hartung_narrows
from metapandas._frames.tidy import Columns, interleave
from metapandas._models.bias.asymmetry import Line, egger_line, peese_line
from metapandas._models.bias.selection import select
from metapandas._models.bias.trim_and_fill import Filling, trim_and_fill
from metapandas._models.inference import wald
from metapandas._models.outcome import Outcome, failures
from metapandas._models.settings import Settings
from metapandas._models.univariate.pooling import Estimates, pool
from metapandas._numerics.arrays import Ints, Labels, missing
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.bias.bias_caveats import funnel_caveats, warn_of
from metapandas._verbs.bias.trim_and_fill import read_trimming
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW - {"prediction", "i2"})
def bias_adjusted(
    frame: pd.DataFrame,
    /,
    *,
    side: str | None = None,
    estimator: str = "L0",
    trim_model: str = "fixed",
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Show how far the mean effect moves under four adjustments for publication bias.

    None of them is the true effect: ask whether the conclusion survives them. Warns as
    `bias_tests` does.

    Parameters
    ----------
    side : {'left', 'right'}, optional
        As in `trim_and_fill`.
    estimator : {'L0', 'R0'}, default 'L0'
        As in `trim_and_fill`.
    trim_model : {'fixed', 'random'}, default 'fixed'
        As in `trim_and_fill`.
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
    trimming = read_trimming(side, estimator, trim_model)
    options = Options.parse(keywords)
    analyses = prepare(frame, by, options)
    warn_of(analyses, funnel_caveats(analyses))
    studies, settings = analyses.studies, options.settings
    pooling = pool(studies, settings, random=options.model == "random")
    warn_if_knapp_hartung_narrows(pooling)
    plain = pooling.estimates(options.model)
    with np.errstate(all="ignore"):
        filling = trim_and_fill(studies, trimming, settings)
        rows = [
            _row(analyses, "none", Outcome(plain.values, plain.status)),
            _row(analyses, "trim_and_fill", _filled(analyses, filling, plain), filling.imputed.k),
            _row(analyses, "pet", _intercept(egger_line(studies), settings)),
            _row(analyses, "peese", _intercept(peese_line(studies), settings)),
            _row(analyses, "selection", _selection(analyses, plain)),
        ]
    return analyses.result(interleave(rows), analyses.groups.each(len(rows)))


def _filled(analyses: Analyses, filling: Filling, plain: Estimates) -> Outcome:
    """An analysis with nothing imputed keeps its estimate, also one from counts."""
    model, changed = analyses.options.model, filling.imputed.k > 0
    studies = filling.added_to(analyses.studies)
    filled = pool(studies, analyses.options.settings, random=model == "random").estimates(model)
    values = {n: np.where(changed, filled.values[n], old) for n, old in plain.values.items()}
    inherited = [(some & ~changed, reason) for some, reason in failures(plain.status)]
    return Outcome.of(values, values["effect"], [*failures(filling.status), *inherited])


def _intercept(line: Line, settings: Settings) -> Outcome:
    values = wald(line.intercept, line.intercept_variance, line.df, settings)
    return Outcome.of(values, values["statistic"], line.problems())


def _selection(analyses: Analyses, plain: Estimates) -> Outcome:
    options, settings = analyses.options, analyses.options.settings
    given = None if isinstance(settings.tau2, str) else settings.tau2
    direction = np.where(plain.values["effect"] < 0, -1.0, 1.0)
    found = select(analyses.studies, direction, 0 if options.model == "fixed" else given)
    values = wald(found.effect, found.variance, missing(len(direction)), settings)
    return Outcome.of(values, values["statistic"], [*failures(plain.status), *found.problems])


def _row(analyses: Analyses, name: str, outcome: Outcome, imputed: Ints | None = None) -> Columns:
    k, values = analyses.studies.k.astype(np.int64), outcome.values
    added = np.zeros_like(k) if imputed is None else imputed.astype(np.int64)
    reported = on_reporting_scale(analyses.measure, values)
    return {
        "adjustment": Labels.constant(name, len(k)),
        "measure": analyses.measure,
        "k": k + added,
        "k_imputed": added,
        **{column: reported[column] for column in ("estimate", "ci_low", "ci_high")},
        **{column: values[column] for column in ("effect", "se", "variance", "p_value")},
        "status": outcome.status,
    }
