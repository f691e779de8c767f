"""Fits a meta-regression."""

from collections.abc import Sequence
from numbers import Integral
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.design.dependence import read_nesting
from metapandas._frames.design.dependence_caveats import fit_dependent
from metapandas._frames.design.formula import INTERCEPT
from metapandas._frames.design.regressions import Regressions, prepare_regressions
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._models.base import ModelFit
from metapandas._models.univariate.permutation import PermutationTest, permutation_test
from metapandas._options import REGRESSION, ModelOptions, Options
from metapandas._verbs.moderators.model import MetaRegression
from metapandas._verbs.verb import verb

_HELP = {
    "model": """\
formula : str or list of str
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
    Makes the shuffles repeatable."""
}


@verb("analysis", uses=REGRESSION, shared_help=_HELP)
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
    {model}
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per coefficient, all on the analysis scale: `term`, `estimate`, `se`, `ci_low`,
        `ci_high`, `statistic`, `df`, `p_value`, `permutation_p_value` and `status`.

    See Also
    --------
    fit : The whole model, with tests of terms and predictions.
    plot.bubble : The regression line among the studies.

    References
    ----------
    Borenstein et al. (2021), chapter 22; Higgins and Thompson (2004) for permutations.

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


@verb("model", uses=REGRESSION | {"prediction", "i2"}, shared_help=_HELP)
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
    {model}
    {by}
    {options}

    Returns
    -------
    MetaRegression
        With the frames `coefficients`, `anova`, `summary`, `terms`, `covariance`,
        `components` and `residuals`, and the methods `test` and `predict`.

    See Also
    --------
    regress : The coefficients alone.
    influence : The studies on which the model rests.

    References
    ----------
    Borenstein et al. (2021), chapter 22; Konstantopoulos (2011) for nested effects; Tipton and
    Pustejovsky (2015) for CR2 errors.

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
    # The parts are computed when they are asked for, and must not see later edits.
    frame = frame.copy()
    _check_count("permutations", permutations)
    _check_count("seed", 0 if seed is None else seed)
    model = options.build_model()
    how = f"random effects, tau2={model.settings.tau2}" if model.random else "fixed effect"
    words = [how, f"test={model.settings.test}"]
    if not (random is None and cluster is None and r is None):
        if permutations:
            raise MetaError(
                "A permutation test shuffles effects as if they were independent, so it cannot go "
                "with random or cluster. Drop permutations: cluster gives small-sample tests."
            )
        nesting = read_nesting(frame, random, cluster, r, options)
        problem = prepare_regressions(frame, formula, by, options, nesting.gaps())
        fitted = fit_dependent(problem, nesting)
        warn_of_dropped_columns(problem, fitted)
        return MetaRegression(problem, fitted, nesting.design.describe(*words), None)
    problem = prepare_regressions(frame, formula, by, options)
    fitted = model.fit(problem.studies, problem.design.matrix)
    permuted = _permute(problem, fitted, permutations, seed) if permutations else None
    warn_of_dropped_columns(problem, fitted)
    _warn_if_saturated(problem, fitted)
    warn_of_narrow_intervals(int(fitted.narrowed().sum()))
    return MetaRegression(problem, fitted, words, permuted)


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise MetaError(f"{name} must be a whole number of 0 or more, not {value!r}.")


def _permute(
    problem: Regressions, fitted: ModelFit, count: int, seed: int | None
) -> PermutationTest:
    if not any(str(term) == "1" for term in problem.formula.terms):
        raise MetaError(
            "A permutation test needs an intercept: shuffling the moderators tests whether they "
            "matter, not whether each level's mean is zero."
        )
    with np.errstate(all="ignore"):
        return permutation_test(fitted, count, seed)


def warn_of_dropped_columns(problem: Regressions, fitted: ModelFit) -> None:
    design, filled = problem.design, problem.studies.k > 0
    real = np.arange(len(design.matrix)) < design.width[:, None]
    dropped = real & ~fitted.kept & filled[:, None]
    names, affected = design.names(*np.nonzero(dropped)).used(), dropped.any(axis=1)
    for term in design.term_names():
        if (constant := filled & ~design.chosen(term).any(axis=1)).any() and term != INTERCEPT:
            names, affected = [*names, term], affected | constant
    if names:
        count = plural(int(affected.sum()), "analysis", "analyses")
        warn(
            f"Dropped {listing(names)}{f' in {count}' if problem.analyses.groups.keys else ''}: "
            "constant, or collinear with the moderators that come earlier."
        )


def _warn_if_saturated(problem: Regressions, fitted: ModelFit) -> None:
    saturated = (fitted.residual_df == 0) & (problem.studies.k > 1)
    if fitted.settings.estimates_tau2 and saturated.any():
        warn(
            f"There are as many coefficients as studies in "
            f"{plural(int(saturated.sum()), 'analysis', 'analyses')}, so τ² cannot be estimated. "
            "The results are those of the fixed-effect model."
        )
