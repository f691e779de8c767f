"""What the user is told of a model of dependent effects: what it is, and where it fails."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.design.dependence_terms import RandomTerms, read_terms
from metapandas._frames.gate import Analyses
from metapandas._frames.groups import cells_of
from metapandas._models.base import ModelFit
from metapandas._models.dependent import fitting
from metapandas._models.dependent.cr2 import CR2
from metapandas._models.dependent.family import DependentFit
from metapandas._models.dependent.terms import Dependence, Term, joined, strays
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels

TermNames = Callable[[Ints, Ints], Labels]
"""The name of one column of the design of each of some analyses."""

_FEWEST_DF = 4
"""Below this, robust tests reject too often (Tipton, 2015)."""


def describe_dependence(analyses: Analyses, model: str, test: str) -> list[str]:
    """The words for the model and the test in a heading, given those of the ordinary model."""
    asked = read_terms(analyses.frame, analyses.options)
    if asked.levels:
        model = model.replace("effects", f"effects of {asked.formula()}")
    words = [model, *([asked.structure] if asked.outcome else [])]
    words += [f"known correlations of {name}" for name in asked.related]
    if asked.r is not None:
        words.append("r from a matrix" if isinstance(asked.r, pd.DataFrame) else f"r={asked.r}")
    return [*words, test if asked.cluster is None else f"CR2 errors clustered by {asked.cluster}"]


def tau2_of_new(analyses: Analyses, fit: ModelFit, owner: Ints, new: pd.DataFrame) -> Floats:
    """τ² for each new row: that of its outcome if it names one, and else the mean of all."""
    assert isinstance(fit, DependentFit)
    for term in fit.dependence.terms:
        if term.has_variance_per_outcome and term.name in new.columns:
            labels = [_as_label(value) for value in new[term.name]]
            known = pd.Index([_as_label(label) for label in term.labels])
            return fit.outcome_tau2[owner, known.get_indexer(pd.Index(labels))]
    return fit.tau2[owner]


def _as_label(value: object) -> str:
    return str(value).removesuffix(".0")


def explain_dependent(
    analyses: Analyses, fit: ModelFit, term_names: TermNames | None = None
) -> None:
    """Give the model's warnings. Without `by=`, one that cannot be fitted is an error."""
    assert isinstance(fit, DependentFit)
    asked, given = read_terms(analyses.frame, analyses.options), analyses.options.given
    failed = ~fit.status.among("ok") & (fit.studies.k > 0)
    if reasons := fit.status[failed].used():
        if not analyses.groups.keys:
            raise MetaError(_explanation(reasons[0], asked, fit, analyses.rows))
        count = plural(int(failed.sum()), "analysis", "analyses")
        warn(f"No result for {count}: {'; '.join(reasons)}. See the column status.")
    if asked.cluster is not None and given.get("test", "t") != "t":
        warn(
            f"``test={given['test']!r}`` is not used: with cluster, each test is a robust t or F "
            "test on its own degrees of freedom."
        )
    with np.errstate(all="ignore"):
        if isinstance(fit.errors, CR2):
            _warn_of_weak_tests(fit, fit.errors, term_names, bool(analyses.groups.keys))


def _explanation(reason: str, asked: RandomTerms, fit: DependentFit, rows: Ints) -> str:
    dependence, p = fit.dependence, int(fit.kept.sum())
    for depth, term in enumerate(dependence.terms):
        if reason == fitting.unidentified(term.name):
            why = _why_of_outcomes(asked, term) if term.labels else _why(asked, dependence, depth)
            return f"The variance of {term.name} cannot be estimated: {why}"
    if reason == fitting.IMPOSSIBLE_R:
        impossible = rows[fitting.impossible_errors(fit.studies, dependence)]
        studies = pd.unique(cells_of(asked.cells[asked.unit], impossible))
        return (
            f"The effects of {asked.unit} {listing(studies)} cannot all correlate as r says: their "
            "covariance is not positive definite. A correlation common to m effects must be below "
            "1 and above -1/(m - 1), and a matrix must be positive definite."
        )
    if dependence.clusters is not None and reason == fitting.FEW_CLUSTERS:
        count = len(np.unique(dependence.clusters))
        fix = "Use fewer moderators, or drop" if count >= fitting.FEWEST_CLUSTERS else "Drop"
        return (
            f"Too few clusters for robust errors: {asked.cluster} has {count}, and a model with "
            f"{plural(p, 'coefficient')} needs at least {max(fitting.FEWEST_CLUSTERS, p + 1)}. "
            f"{fix} cluster."
        )
    if dependence.clusters is not None and reason == fitting.CROSSED:
        return _why_crossed(asked, dependence, dependence.clusters)
    return f"The model cannot be fitted: {reason}. Check for extreme effects or variances."


def _why_crossed(asked: RandomTerms, dependence: Dependence, clusters: Ints) -> str:
    pairs = zip(asked.levels, dependence.terms, strict=True)
    level, term = next(
        (level, term)
        for level, term in pairs
        if term.related is not None or strays(joined(term.group), clusters).any()
    )
    name, alone = level.columns[-1], sum(len(level.columns) == 1 for level in asked.levels) == 1
    why = (
        f"one {name} lies in several"
        if term.related is None
        else f"related ties each {name} to the others"
    )
    fix = f"Use ``cluster={name!r}``" if alone and term.related is None else "Drop cluster"
    return (
        f"``cluster={asked.cluster!r}`` cuts across the random level {name}: robust errors need "
        f"independent clusters, but {why}. {fix}, or take {name} out of random."
    )


def _why(asked: RandomTerms, dependence: Dependence, depth: int) -> str:
    term, nested = dependence.terms[depth], len(asked.levels[depth].columns) > 1
    name, group = term.name, joined(term.group)
    fix = "Drop r." if asked.implied else f"Take {name} out of random."
    if group.max() == 0:
        return f"all the effects have the same {name}. {fix}"
    for earlier, level in reversed(list(zip(dependence.terms[:depth], asked.levels, strict=False))):
        other = joined(earlier.group)
        if earlier.outcome is not None and not strays(other, group).any():
            return f"the term {earlier.name} | {level.columns[-1]} already holds it. {fix}"
        if not (strays(other, group) | strays(group, other)).any():
            order = " Levels go from the outermost inwards." if nested and not asked.implied else ""
            why = f"each {earlier.name} has only one {name}, so the two cannot be told apart."
            return f"{why} {fix}{order}"
    return (
        f"the moderators{' and the other terms' if depth else ''} leave too little variation "
        f"among its {group.max() + 1} groups. Use fewer moderators, or {fix[0].lower()}{fix[1:]}"
    )


def _why_of_outcomes(asked: RandomTerms, term: Term) -> str:
    counts = np.bincount(term.outcomes(), minlength=len(term.labels))
    lone = [label for label, count in zip(term.labels, counts, strict=True) if count == 1]
    simpler = ', or pass ``structure="exchangeable"``' if term.has_variance_per_outcome else ""
    if lone and term.has_variance_per_outcome:
        return f"only one study reports {listing(lone)}. Drop those rows{simpler}."
    return (
        "the moderators or the other terms can stand in for its variances or correlations. Use "
        f"fewer moderators or terms{simpler}."
    )


def _warn_of_weak_tests(
    fit: ModelFit, errors: CR2, term_names: TermNames | None, grouped: bool
) -> None:
    owner, column = np.nonzero(fit.kept & ~np.isnan(fit.tau2)[:, None])
    df = errors.of_coefficients(owner, column)[1]
    lone = errors.rests_on_one_cluster()[owner, column] & ~np.isnan(df)

    def names(some: Bools) -> str:
        count = plural(len(np.unique(owner[some])), "analysis", "analyses")
        named = ["the mean"] if term_names is None else term_names(owner[some], column[some]).used()
        return listing(named) + (f" (in {count})" if grouped else "")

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
