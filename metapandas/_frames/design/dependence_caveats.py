"""What the user is told when a model of dependent effects fails, or its tests need care."""

from dataclasses import replace

import numpy as np

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.design.dependence import NestedColumns, NestedDesign
from metapandas._frames.design.regressions import Regressions
from metapandas._models.base import ModelFit
from metapandas._models.dependent import fit as nested
from metapandas._models.dependent.cr2 import CR2
from metapandas._models.dependent.fit import Structure
from metapandas._numerics.arrays import Bools

# Tipton (2015): below this, robust tests reject too often.
_FEWEST_DF = 4


def fit_dependent(problem: Regressions, nesting: NestedColumns) -> ModelFit:
    """Fit the model and give its warnings. Without `by=`, one that cannot be fitted is an error."""
    design, structure = nesting.design, nesting.structure(problem.analyses.rows)
    model = replace(
        design.model(problem.settings), random=problem.analyses.options.model != "fixed"
    )
    fit = model.fit(replace(problem.studies, payload=structure), problem.design.matrix)
    failed = ~fit.status.among("ok") & (problem.studies.k > 0)
    reasons = fit.status[failed].used()
    if reasons and not problem.analyses.groups.keys:
        raise MetaError(_explanation(reasons[0], design, structure, int(fit.kept.sum())))
    if reasons:
        count = plural(int(failed.sum()), "analysis", "analyses")
        warn(f"No result for {count}: {'; '.join(reasons)}. See the column status.")
    if isinstance(fit.errors, CR2):
        with np.errstate(all="ignore"):
            _warn_of_weak_tests(problem, fit, fit.errors)
    return fit


def _explanation(reason: str, design: NestedDesign, structure: Structure, p: int) -> str:
    for depth, level in enumerate(design.levels):
        if reason == nested.unidentified(level):
            return f"The variance of {level} cannot be estimated: {_why(depth, design, structure)}"
    if structure.clusters is not None:
        sizes = np.unique(structure.clusters, return_counts=True)[1]
        if reason == nested.FEW_CLUSTERS:
            fix = (
                "Use fewer moderators, or drop" if len(sizes) >= nested.FEWEST_CLUSTERS else "Drop"
            )
            return (
                f"Too few clusters for robust errors: {design.cluster} has {len(sizes)}, and a "
                f"model with {plural(p, 'coefficient')} needs at least "
                f"{max(nested.FEWEST_CLUSTERS, p + 1)}. {fix} cluster."
            )
        if reason == nested.IMPOSSIBLE_R:
            return (
                f"The {sizes.max()} effects of one {design.cluster} cannot all correlate at "
                f"``r={design.r:g}``. It must be above {-1 / (sizes.max() - 1):.3g}."
            )
        if reason == nested.CROSSED:
            outer = design.levels[0]
            return (
                f"``cluster={design.cluster!r}`` cuts across the random level {outer}: robust "
                f"errors need independent clusters, but one {outer} lies in several. Use "
                f"``cluster={outer!r}``, or put {design.cluster} first in random if it is outside."
            )
    return f"The model cannot be fitted: {reason}. Check for extreme effects or variances."


def _why(depth: int, design: NestedDesign, structure: Structure) -> str:
    codes, name = np.array(list(structure.levels.values())), design.levels[depth]
    groups = np.unique(codes[: depth + 1], axis=1).shape[1]
    fix = "Drop r." if design.implied else f"Take {name} out of random."
    if depth == 0 and groups == 1:
        return f"all the effects have the same {name}. {fix}"
    if depth and groups == np.unique(codes[:depth], axis=1).shape[1]:
        outer = design.levels[depth - 1]
        return f"each {outer} has only one {name}, so the two cannot be told apart. {fix}" + (
            "" if design.implied else " Levels go from the outermost inwards."
        )
    return (
        f"the moderators leave too little variation among its {groups} groups. "
        f"Use fewer moderators, or {fix[0].lower()}{fix[1:]}"
    )


def _warn_of_weak_tests(problem: Regressions, fit: ModelFit, errors: CR2) -> None:
    owner, column = np.nonzero(fit.kept & ~np.isnan(fit.tau2)[:, None])
    df = errors.of_coefficients(owner, column)[1]
    lone = errors.rests_on_one_cluster()[owner, column] & ~np.isnan(df)

    def names(some: Bools) -> str:
        count = plural(len(np.unique(owner[some])), "analysis", "analyses")
        where = f" (in {count})" if problem.analyses.groups.keys else ""
        return listing(problem.design.names(owner[some], column[some]).used()) + where

    caveats = [
        (
            np.isnan(df),
            "There is no robust standard error for {}: the clusters behind it are too few or too "
            "alike, as when a subgroup is a single cluster.",
        ),
        (
            lone,
            "The robust standard error is biased low for {}, which could not be estimated without "
            "one particular cluster. Merge levels that occur in a single cluster.",
        ),
        (
            df < _FEWEST_DF - 1e-6,
            f"Few clusters inform {{}}: with under {_FEWEST_DF} degrees of freedom, a robust "
            "p-value can be too small.",
        ),
    ]
    if found := [text.format(names(some)) for some, text in caveats if some.any()]:
        warn(" ".join(found))
