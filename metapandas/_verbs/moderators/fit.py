"""Fits a meta-regression."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Unpack, cast

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.design.formula import INTERCEPT
from metapandas._frames.design.regressions import Regressions, prepare_regressions
from metapandas._frames.fitting import explain_failures
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._models.base import ModelFit
from metapandas._models.dependent.location_scale import (
    LOCATION_SCALE,
    LocationScaleFit,
    ScaleDesign,
)
from metapandas._models.univariate.permutation import permutation_test
from metapandas._numerics.arrays import Bools
from metapandas._options import REGRESSION, ModelOptions, Options
from metapandas._verbs.moderators.model import MetaRegression
from metapandas._verbs.verb import verb

_HELP = {
    "model": """\
formula : str or list of str
    The moderators, as in ``"dose + design"``, or a list of column names. A formula can
    run Python code, so take none from a source that you do not trust.
scale : str or list of str, optional
    The moderators of log τ², for a location-scale model.
permutations : int, default 0
    The number of random shuffles for a permutation test. Its p-value is (1 + the shuffles at
    least as extreme)/(1 + the shuffles).
seed : int, optional
    Makes the shuffles repeatable."""
}


@verb("analysis", uses=REGRESSION, shared_help=_HELP)
def regress(
    frame: pd.DataFrame,
    /,
    formula: str | Sequence[str],
    *,
    scale: str | Sequence[str] | None = None,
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
        frame, formula, scale=scale, permutations=permutations, seed=seed, by=by, **keywords
    )
    return model.coefficients


@verb("model", uses=REGRESSION | {"prediction", "i2"}, shared_help=_HELP)
def fit(
    frame: pd.DataFrame,
    /,
    formula: str | Sequence[str] = "1",
    *,
    scale: str | Sequence[str] | None = None,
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
        `components`, `correlations`, `scale` and `residuals`, and the methods `test` and `predict`.

    See Also
    --------
    regress : The coefficients alone.
    influence : The studies on which the model rests.

    References
    ----------
    Borenstein et al. (2021), chapter 22; Konstantopoulos (2011) for nested effects; Tipton and
    Pustejovsky (2015) for CR2 errors; Viechtbauer and López-López (2022) for `scale`.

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
    if scale is not None:
        _check_scale(options)
    # The parts are computed when they are asked for, and must not see later edits.
    problem = prepare_regressions(frame.copy(), formula, by, options, scale)
    if permutations:
        _check_permutable(problem)
    model, studies = options.build_model(), problem.studies
    if problem.scale is not None:
        model = replace(model, family=LOCATION_SCALE)
        studies = replace(studies, payload=ScaleDesign(problem.scale.design.matrix))
    fitted = model.fit(studies, problem.design.matrix)
    explain_failures(problem.analyses, fitted, problem.design.names)
    warn_of_dropped_columns(problem, fitted.kept)
    if problem.scale is not None:
        warn_of_dropped_columns(problem.scale, cast(LocationScaleFit, fitted).scale_kept)
    _warn_if_saturated(fitted)
    warn_of_narrow_intervals(int(fitted.narrowed().sum()))
    permuted = permutation_test(fitted, permutations, seed) if permutations else None
    return MetaRegression(problem, fitted, permuted)


def _check_scale(options: Options) -> None:
    if options.is_dependent or options.is_glmm:
        raise MetaError(
            "A location-scale model takes independent, normal effects, so scale cannot go with "
            'random, cluster, r or ``method="GLMM"``. Drop one of them; composite makes the '
            "effects of a study one."
        )
    if options.model == "fixed":
        raise MetaError('``model="fixed"`` has no τ² for scale to explain. Drop one of the two.')
    if (tau2 := options.get("tau2")) not in ("REML", "ML"):
        raise MetaError(
            f"A location-scale model is fitted by likelihood, not with ``tau2={tau2!r}``. "
            'Pass ``tau2="REML"`` or ``tau2="ML"``.'
        )


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise MetaError(f"{name} must be a whole number of 0 or more, not {value!r}.")


def _check_permutable(problem: Regressions) -> None:
    options = problem.analyses.options
    if options.is_dependent:
        raise MetaError(
            "A permutation test shuffles effects as if they were independent, so it cannot go "
            "with random or cluster. Drop permutations: cluster gives small-sample tests."
        )
    if options.is_glmm or problem.scale is not None or "null" in options.given:
        raise MetaError(
            "The permutation test is that of the ordinary model, with no scale, null or ``method="
            '"GLMM"``. Drop permutations; for few studies, use ``test="t"``.'
        )
    if not any(str(term) == "1" for term in problem.formula.terms):
        raise MetaError(
            "A permutation test needs an intercept: shuffling the moderators tests whether they "
            "matter, not whether each level's mean is zero."
        )


def warn_of_dropped_columns(problem: Regressions, kept: Bools) -> None:
    design, filled = problem.design, problem.studies.k > 0
    real = np.arange(len(design.matrix)) < design.width[:, None]
    dropped = real & ~kept & filled[:, None]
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


def _warn_if_saturated(fitted: ModelFit) -> None:
    saturated = (fitted.residual_df == 0) & (fitted.studies.k > 1)
    if fitted.settings.estimates_tau2 and saturated.any():
        warn(
            f"There are as many coefficients as studies in "
            f"{plural(int(saturated.sum()), 'analysis', 'analyses')}, so τ² cannot be estimated. "
            "The results are those of the fixed-effect model."
        )
