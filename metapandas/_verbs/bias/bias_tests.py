"""The tests of funnel-plot asymmetry."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.count_tables import read_cells
from metapandas._frames.fitting import fit_model
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.tidy import Columns
from metapandas._measures.table import MEASURES, rows_where
from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.bias import asymmetry
from metapandas._models.bias.rank_correlation import begg
from metapandas._models.outcome import Outcome
from metapandas._numerics.arrays import Bools, Problem, missing
from metapandas._numerics.distributions import p_value
from metapandas._numerics.layout import Results
from metapandas._options import DEPENDENCE, ModelOptions, Options
from metapandas._verbs.bias.bias_caveats import funnel_caveats, warn_of
from metapandas._verbs.verb import verb

_VALUES = ("se", "ci_low", "ci_high", "statistic", "df", "p_value")
_OF_THE_MODEL = {"model", "tau2", "test", "preset"}


@verb(
    "analysis",
    uses=DEPENDENCE | _OF_THE_MODEL | {"level", "errors"},
    only_if_dependent=_OF_THE_MODEL,
)
def bias_tests(
    frame: pd.DataFrame, /, *, by: By = None, **keywords: Unpack[ModelOptions]
) -> pd.DataFrame:
    """Test whether small studies have other effects than large ones.

    Publication bias is only one cause of such a pattern, and a large p-value does not rule it
    out. Warns of fewer than 10 studies, studies of similar size, and prevalences. Each test
    is two-sided and has its own weights, so of the model options only `level` changes a value.
    The exception is `random` or `cluster`, which give the one row "egger_multilevel": the
    coefficient of `se` in that model, with the model's own test.

    Parameters
    ----------
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `test`: "egger", "begg", and for 2×2 tables "peters" and "harbord". Then `k`,
        `estimate`, `se`, `ci_low`, `ci_high`, `statistic`, `df`, `p_value` and `status`.
        `estimate` is Egger's or Harbord's intercept, Kendall's τ-b, or Peters' slope on 1/n.
        It is positive when small studies have the higher effects.

    See Also
    --------
    bias_adjusted : How far the mean moves when the asymmetry is adjusted for.

    References
    ----------
    Egger et al. (1997); Begg and Mazumdar (1994); Peters et al. (2006); Harbord et al. (2006);
    Rodgers and Pustejovsky (2021).

    Examples
    --------
    >>> studies = mp.load("passive_smoking").meta.roles(
    ...     reported="risk_ratio", reported_low="lower_limit", reported_high="upper_limit"
    ... )
    >>> studies.meta.effects("RR").meta.bias_tests()[["test", "estimate", "p_value"]].round(3)
        test  estimate  p_value
    0  egger     0.892    0.024
    1   begg     0.144    0.214
    """
    options = Options.parse(keywords).replace(alternative="two-sided")
    analyses = prepare(frame, by, options, imputed="omit")
    warn_of(analyses, funnel_caveats(analyses))
    if options.is_dependent:
        return _multilevel_test(analyses)
    model = asymmetry.classical_model(options.settings)
    with np.errstate(all="ignore"):
        count_tests, has_counts = _count_tests(analyses, model)
        egger = _slope_test(asymmetry.egger_line(analyses.studies, model))
        tests = {"egger": egger, "begg": _begg_test(analyses.studies), **count_tests}
    table = analyses.groups.named_rows("test", tests)
    shown = has_counts[:, None] | [name not in count_tests for name in tests]
    return table[shown.ravel()].reset_index(drop=True)


def _multilevel_test(analyses: Analyses) -> pd.DataFrame:
    """The slope on the SE in the model of dependent effects (Rodgers and Pustejovsky, 2021)."""
    design = asymmetry.design_of(np.sqrt(analyses.studies.variance))
    line = asymmetry.Line(fit_model(analyses, design))
    with np.errstate(all="ignore"):
        return analyses.groups.named_rows("test", {"egger_multilevel": _slope_test(line)})


def _count_tests(analyses: Analyses, model: Model) -> tuple[dict[str, Columns], Bools]:
    """The rows of Peters and Harbord, and which analyses have any 2×2 table."""
    studies = analyses.studies
    has_counts = rows_where(analyses.measure, lambda m: MEASURES[m.pooled_as].compares_risks)
    if not has_counts.any():
        return {}, has_counts
    cells, counted = read_cells(analyses.frame, analyses.rows, analyses.measure[studies.owner])
    has_counts &= studies.count(counted) > 0
    incomplete = (studies.count(counted) < studies.k, "some studies have no counts")
    # A table with the same outcome for all has no weight in either test, and so adds no df.
    informative = ~(counted & (cells.no_events | cells.only_events))
    studies, cells = studies.where(informative), cells.take(informative)
    return {
        "peters": _slope_test(asymmetry.peters_line(studies, cells, model), incomplete),
        "harbord": _slope_test(asymmetry.harbord_line(studies, cells, model), incomplete),
    }, has_counts


def _slope_test(line: asymmetry.Line, *others: Problem) -> Columns:
    values = line.estimate(asymmetry.SLOPE).columns()
    return _row(line.fit.studies, values, [*others, *line.problems(asymmetry.SLOPE)])


def _begg_test(studies: Batch) -> Columns:
    found, values = begg(studies), {name: missing(len(studies)) for name in _VALUES}
    values |= {"effect": found["tau"], "statistic": found["z"]}
    values["p_value"] = p_value(found["z"], values["df"])
    problems = [
        asymmetry.too_few(studies.k),
        (asymmetry.all_equal(studies, studies.variance), asymmetry.SAME_SIZE),
        (asymmetry.all_equal(studies, studies.effect), "the effects are all the same"),
    ]
    return _row(studies, values, problems)


def _row(studies: Batch, values: Results, problems: list[Problem]) -> Columns:
    outcome = Outcome.of(values, values["statistic"], problems)
    return {
        "k": studies.k.astype(np.int64),
        "estimate": outcome.values["effect"],
        **{name: outcome.values[name] for name in _VALUES},
        "status": outcome.status,
    }
