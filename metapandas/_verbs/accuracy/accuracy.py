"""The summary sensitivity and specificity of a diagnostic test, and the comparison of tests."""

from dataclasses import replace
from functools import partial
from typing import Literal, Unpack, get_args

import numpy as np
import pandas as pd

from metapandas._errors import choose, listing, warn
from metapandas._frames.accuracy_tables import AccuracyAnalyses, read_accuracy
from metapandas._frames.groups import By
from metapandas._frames.tidy import Columns, interleave
from metapandas._measures.cells import Cells
from metapandas._measures.counts import table_corrections
from metapandas._measures.route import Conventions
from metapandas._models.accuracy.binomial import fit_bivariate
from metapandas._models.accuracy.normal import fit_normal
from metapandas._models.accuracy.summary import (
    AccuracyTables,
    SummaryPoints,
    likelihood_ratio_tests,
    summary_points,
)
from metapandas._numerics.arrays import Labels
from metapandas._options import Options, RowOptions
from metapandas._options.table import Correct
from metapandas._verbs.verb import verb

AccuracyMethod = Literal["GLMM", "IV"]
_METHOD_HELP = """\
method : {"GLMM", "IV"}, default "GLMM"
    "GLMM" uses the binomial likelihood of the counts, and needs no continuity correction. "IV" is
    the normal approximation, which pulls a high sensitivity or specificity towards one half."""


class AccuracyOptions(RowOptions, total=False):
    correction: float
    correct: Correct


@verb("analysis", shared_help={"method": _METHOD_HELP})
def accuracy(
    frame: pd.DataFrame,
    /,
    method: AccuracyMethod = "GLMM",
    *,
    compare: str | None = None,
    by: By = None,
    **keywords: Unpack[AccuracyOptions],
) -> pd.DataFrame:
    """Pool the sensitivity and specificity of a diagnostic test, from `tp`, `fp`, `fn` and `tn`.

    In the bivariate model, the two logits are jointly normal across studies. It needs three
    studies, and each must have subjects with and without the condition.

    Parameters
    ----------
    {method}
    compare : str, optional
        A column that names each row's test. Each test gets its own summary, in one model with a
        shared covariance. Rows are independent, even where one study has two tests.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `parameter`: "sensitivity", "specificity", "lr_positive", "lr_negative" and "dor";
        under `compare`, for each `subgroup`. The columns are `k`, `estimate`, `ci_low`, `ci_high`,
        `pi_low`, `pi_high`; on the logit or log scale `effect`, `se` and `tau2`; the `correlation`
        of the two logits, missing where a `tau2` is 0; and `status`. The ratios have no `tau2` and
        no prediction limits.

    See Also
    --------
    accuracy_tests : Test whether the tests of `compare` differ.
    plot.sroc : The studies and the summary in ROC space.

    Notes
    -----
    "GLMM" is fitted by maximum likelihood. Its standard errors use the observed information of all
    free parameters; a correlation of ±1 or a τ² of 0 is held there. "IV" is fitted by REML, and
    corrects all four cells of a table that has a zero. Intervals are normal, those of the ratios
    by the delta method. Prediction limits use t on the number of rows, less the tests, less one.

    References
    ----------
    Chu and Cole (2006); Reitsma et al. (2005); Zwinderman and Bossuyt (2008).

    Examples
    --------
    >>> summary = mp.load("rapid_tests").query("test == 'swab'").meta.accuracy()
    >>> summary[["parameter", "k", "estimate", "ci_low", "ci_high"]].round(3)
         parameter   k  estimate  ci_low  ci_high
    0  sensitivity  12     0.869   0.828    0.901
    1  specificity  12     0.955   0.939    0.966
    2  lr_positive  12    19.096  14.390   25.341
    3  lr_negative  12     0.138   0.104    0.181
    4          dor  12   138.802  93.817  205.356
    """
    options = Options.parse(keywords)
    found, points = fit_accuracy(frame, method, compare, by, options)
    parameters = points.parameters(options.get("level"))
    rows: list[Columns] = [
        {
            "parameter": Labels.constant(name, len(points.k)),
            "k": points.k,
            **columns,
            "status": status,
        }
        for name, (columns, status) in parameters.items()
    ]
    test, analysis = np.repeat([points.test, points.analysis], len(rows), axis=1)
    return found.analyses.result({**found.test_names(test), **interleave(rows)}, analysis)


@verb("analysis", uses={"correction", "correct", "errors"}, shared_help={"method": _METHOD_HELP})
def accuracy_tests(
    frame: pd.DataFrame,
    /,
    column: str,
    method: AccuracyMethod = "GLMM",
    *,
    by: By = None,
    **keywords: Unpack[AccuracyOptions],
) -> pd.DataFrame:
    """Test whether diagnostic tests differ in sensitivity, in specificity, or in either.

    Each row is a likelihood-ratio test of the model of ``accuracy(compare=column)`` against one in
    which all levels share that parameter. Under "IV", both are fitted by maximum likelihood.

    Parameters
    ----------
    column : str
        The column that names each row's test, or any other grouping of the studies.
    {method}
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `parameter` ("sensitivity", "specificity", "both"), with the χ² `statistic`, `df`,
        `p_value` and `status`.

    See Also
    --------
    accuracy : The summary of each test.

    References
    ----------
    Chu and Cole (2006); Reitsma et al. (2005).

    Examples
    --------
    >>> mp.load("rapid_tests").meta.accuracy_tests("test").round(3)
         parameter  statistic   df  p_value status
    0  sensitivity      8.085  1.0    0.004     ok
    1  specificity      5.876  1.0    0.015     ok
    2         both     18.456  2.0    0.000     ok
    """
    found, tables, exact = _prepared(frame, method, column, by, Options.parse(keywords))
    fitter = fit_bivariate if exact else partial(fit_normal, restricted=False)
    groups = found.analyses.groups
    rows: list[Columns] = [
        {
            "parameter": Labels.constant(name, len(groups)),
            **{"statistic": test.q, "df": test.df, "p_value": test.p_value, "status": status},
        }
        for name, (test, status) in likelihood_ratio_tests(tables, fitter).items()
    ]
    return groups.result(interleave(rows), groups.each(len(rows)))


def fit_accuracy(
    frame: pd.DataFrame, method: str, compare: str | None, by: By, options: Options
) -> tuple[AccuracyAnalyses, SummaryPoints]:
    """The raw tables that were used, and the summary of each test."""
    found, tables, exact = _prepared(frame, method, compare, by, options)
    return found, summary_points(tables, fit_bivariate if exact else fit_normal)


def _prepared(
    frame: pd.DataFrame, method: str, compare: str | None, by: By, options: Options
) -> tuple[AccuracyAnalyses, AccuracyTables, bool]:
    """What was read, the tables to fit, and whether their likelihood is the exact one."""
    exact = choose("method", method, get_args(AccuracyMethod)) == "GLMM"
    conventions = Conventions(correction=options.get("correction"), correct=options.get("correct"))
    corrects = conventions.correct != "none" and conventions.correction > 0
    gate = Options.parse({"errors": options.get("errors")})
    found = read_accuracy(frame, by, compare, gate, zeros_allowed=exact or corrects)
    if not exact:
        return found, _corrected(found.tables, conventions), exact
    if conventions != Conventions():
        given = [f"``{name}=``" for name in ("correction", "correct") if name in options.given]
        warn(f'{listing(given)} cannot affect the binomial model, only ``method="IV"``.')
    return found, found.tables, exact


def _corrected(tables: AccuracyTables, conventions: Conventions) -> AccuracyTables:
    tp, fn, tn, fp = tables.cells
    if not all(tables.tests.parts.sum(cells).all() for cells in tables.cells):
        warn(
            "One of tp, fp, fn and tn is 0 in every study, so an estimate is made of continuity "
            'corrections alone. Use ``method="GLMM"``.'
        )
    added = table_corrections(Cells(tp, tp + fn, fp, fp + tn), conventions)
    return replace(tables, cells=tables.cells + np.repeat(added, 2, axis=0))
