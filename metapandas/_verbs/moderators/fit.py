"""Fits a meta-regression."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.design.dependence import NestedColumns, read_nesting
from metapandas._frames.design.dependence_caveats import report_failures, warn_of_weak_tests
from metapandas._frames.design.formula import INTERCEPT, FormulaLike
from metapandas._frames.design.regressions import Regressions, prepare_regressions
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._models.dependent.regression import RobustRegression, regress_nested
from metapandas._models.inference import is_narrower
from metapandas._models.univariate.permutation import PermutationTest, permutation_test
from metapandas._models.univariate.regression import Regression
from metapandas._models.univariate.regression import regress as regress_batch
from metapandas._options import REGRESSION, ModelOptions, Options
from metapandas._verbs.moderators.model import MetaRegression
from metapandas._verbs.moderators.nested_model import NestedMetaRegression
from metapandas._verbs.verb import verb


@verb("analysis", uses=REGRESSION)
def regress(
    frame: pd.DataFrame,
    /,
    formula: str | Sequence[str],
    *,
    random: str | None = None,
    cluster: str | None = None,
    r: float | None = None,
    permutations: int = 0,
    seed: int | None = None,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Regress the effects on moderators. This is ``fit(...).coefficients``.

    Parameters
    ----------
    formula : str or list of str
        The moderators, as in ``"dose + design"``, or a list of column names.
    random : str, optional
        Columns of nested random effects, from the outermost inwards: ``"district/school"``.
    cluster : str, optional
        The column of independent clusters, for CR2 errors with small-sample df.
    r : float, optional
        The assumed correlation of sampling errors within a cluster. Without `random`, it
        brings a variance between clusters and one between the effects of a cluster.
    permutations : int, default 0
        The number of random shuffles for a permutation test.
    seed : int, optional
        Makes the shuffles repeatable.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per coefficient, all on the analysis scale: `term`, `estimate`, `se`, `ci_low`,
        `ci_high`, `statistic`, `df`, `p_value`, `permutation_p_value` and `status`.

    Examples
    --------
    >>> table = mp.load("tutoring").meta.regress("group", model="fixed")
    >>> table[["term", "estimate", "se"]].round(3)
             term  estimate     se
    0   Intercept     0.324  0.053
    1  group[T.B]     0.287  0.078
    """
    model = fit(
        frame,
        formula,
        random=random,
        cluster=cluster,
        r=r,
        permutations=permutations,
        seed=seed,
        by=by,
        **keywords,
    )
    return model.coefficients


@verb("model", uses=REGRESSION | {"prediction", "i2"})
def fit(
    frame: pd.DataFrame,
    /,
    formula: str | Sequence[str] = "1",
    *,
    random: str | None = None,
    cluster: str | None = None,
    r: float | None = None,
    permutations: int = 0,
    seed: int | None = None,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> MetaRegression:
    """Fit a meta-regression, and keep all its parts.

    Parameters
    ----------
    formula : str or list of str, default "1"
        The moderators, as in ``"dose + design"``, or a list of column names. A formula can
        run Python code, so take none from a source that you do not trust.
    random : str, optional
        Columns of nested random effects, from the outermost inwards: ``"district/school"``.
    cluster : str, optional
        The column of independent clusters, for CR2 errors with small-sample df.
    r : float, optional
        The assumed correlation of sampling errors within a cluster. Without `random`, it
        brings a variance between clusters and one between the effects of a cluster.
    permutations : int, default 0
        The number of random shuffles for a permutation test.
    seed : int, optional
        Makes the shuffles repeatable.
    {by}
    {options}

    Returns
    -------
    MetaRegression
        With the frames `coefficients`, `anova`, `summary`, `terms`, `covariance`,
        `components` and `residuals`, and the methods `test` and `predict`.

    Examples
    --------
    >>> model = mp.load("tutoring").meta.fit("group", model="fixed")
    >>> model.anova[["source", "q", "df"]].round(2)
         source      q   df
    0     model  13.46  1.0
    1  residual  12.97  8.0
    2     total  26.44  9.0
    """
    options = Options.parse(keywords)
    _check_count("permutations", permutations)
    _check_count("seed", 0 if seed is None else seed)
    if not (random is None and cluster is None and r is None):
        if permutations:
            raise MetaError(
                "A permutation test shuffles effects as if they were independent, so it cannot go "
                "with random or cluster. Drop permutations: cluster gives small-sample tests."
            )
        return _fit_nested(
            frame, formula, by, options, read_nesting(frame, random, cluster, r, options)
        )
    problem = prepare_regressions(frame, formula, by, options)
    with np.errstate(all="ignore"):
        regression = regress_batch(problem.studies, problem.design.matrix, problem.settings)
        permuted = _permute(problem, regression, permutations, seed) if permutations else None
    warn_of_dropped_columns(problem, regression)
    _warn_if_saturated(problem, regression)
    if problem.settings.test == "knha":
        warn_of_narrow_intervals(_narrower_than_fixed(problem, regression))
    return MetaRegression(problem, regression, permuted)


def _fit_nested(
    frame: pd.DataFrame, formula: FormulaLike, by: By, options: Options, nesting: NestedColumns
) -> MetaRegression:
    problem = prepare_regressions(frame, formula, by, options, nesting.gaps())
    structure = nesting.structure(problem.analyses.rows)
    with np.errstate(all="ignore"):
        regression = regress_nested(
            problem.studies, problem.design.matrix, structure, problem.settings
        )
        report_failures(problem, regression, nesting.design, structure)
        warn_of_dropped_columns(problem, regression)
        if isinstance(regression, RobustRegression):
            warn_of_weak_tests(problem, regression)
    return NestedMetaRegression(problem, regression, nesting.design)


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise MetaError(f"{name} must be a whole number of 0 or more, not {value!r}.")


def _permute(
    problem: Regressions, regression: Regression, count: int, seed: int | None
) -> PermutationTest:
    if not any(str(term) == "1" for term in problem.formula.terms):
        raise MetaError(
            "A permutation test needs an intercept: shuffling the moderators tests whether they "
            "matter, not whether each level's mean is zero."
        )
    return permutation_test(problem.studies, problem.design.matrix, regression, count, seed)


def warn_of_dropped_columns(problem: Regressions, regression: Regression) -> None:
    design, fitted = problem.design, problem.studies.k > 0
    real = np.arange(len(design.matrix)) < design.width[:, None]
    dropped = real & ~regression.kept & fitted[:, None]
    names, affected = design.names(*np.nonzero(dropped)).used(), dropped.any(axis=1)
    for term in design.term_names():
        if (constant := fitted & ~design.chosen(term).any(axis=1)).any() and term != INTERCEPT:
            names, affected = [*names, term], affected | constant
    if names:
        count = plural(int(affected.sum()), "analysis", "analyses")
        warn(
            f"Dropped {listing(names)}{f' in {count}' if problem.analyses.groups.keys else ''}: "
            "constant, or collinear with the moderators that come earlier."
        )


def _warn_if_saturated(problem: Regressions, regression: Regression) -> None:
    saturated = (regression.residual_df == 0) & (problem.studies.k > 1)
    if isinstance(problem.settings.tau2, str) and saturated.any():
        warn(
            f"There are as many coefficients as studies in "
            f"{plural(int(saturated.sum()), 'analysis', 'analyses')}, so τ² cannot be estimated. "
            "The results are those of the fixed-effect model."
        )


def _narrower_than_fixed(problem: Regressions, regression: Regression) -> int:
    """The analyses in which Knapp-Hartung narrows some coefficient's interval."""
    owner, column = np.nonzero(regression.kept & (regression.residual_df > 0)[:, None])
    settings = replace(problem.settings, tau2=0.0, test="z")
    with np.errstate(all="ignore"):
        fixed = regress_batch(problem.studies, problem.design.matrix, settings).estimates(
            owner, column
        )
        narrower = is_narrower(regression.estimates(owner, column), fixed["variance"], settings)
    return len(np.unique(owner[narrower]))
