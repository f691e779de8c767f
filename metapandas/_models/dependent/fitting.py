"""Estimates the variance components and coefficients of a batch of dependent effects."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import OUT_OF_RANGE, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.dependent.panel import Panel, Solution, Standardized, similar_analyses
from metapandas._models.dependent.plan import Plan
from metapandas._models.dependent.search import highest_peaks
from metapandas._models.dependent.terms import Dependence, first_of_each, joined, strays
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem, missing
from metapandas._numerics.segments import Split
from metapandas._progress import tracked

FEWEST_CLUSTERS = 3
_WIDEST_RATIO = 1e40
_SINGULAR = 1e-10

CROSSED = "the clusters cut across the random levels"
FEW_CLUSTERS = "too few clusters"
IMPOSSIBLE_R = "the sampling errors cannot have these correlations"
NOT_CONVERGED = "the variance components did not converge"


def unidentified(level: str) -> str:
    return f"the variance of {level} cannot be estimated"


@dataclass(frozen=True)
class Estimates:
    solution: Solution
    phi: Floats
    informed: Bools
    """Which free parameters of each analysis bear on its effects. An absent outcome's do not."""
    status: Labels
    panels: list[Panel]


def estimate(
    ordinary: ModelFit, dependence: Dependence, given: Floats | None, *, restricted: bool
) -> Estimates:
    """Fit the design of an `ordinary` fit, at a `given` φ for each analysis or at the best one."""
    studies, kept, terms = ordinary.studies, ordinary.kept, dependence.terms
    status = ordinary.status.otherwise(_refusals(studies, dependence, kept.sum(axis=1)))
    solution = Solution.blank(*kept.shape)
    panels: list[Panel] = []
    phi = missing((len(studies), sum(term.size for term in terms)))
    term_of = [t for t in terms for _ in range(t.structure.variances + t.structure.correlations)]
    informed, aliased = np.zeros((2, len(studies), len(term_of)), bool)
    stalled, wanted = np.zeros(len(studies), bool), status.among("ok")
    if not wanted.any():
        return Estimates(solution, phi, informed, status, panels)
    plan, design = Plan.of(dependence, studies.owner), ordinary.design_rows()
    for some in tracked([*similar_analyses(studies.k, kept, plan.cells(), wanted)], "Fitting"):
        rows = plan.rows(some, least=kept[some[0]].sum() + 1)
        data = Standardized.of(studies, design, kept, rows, restricted)
        panel = Panel(plan, data, np.zeros(phi[some].shape))
        likelihood = panel.likelihood
        if given is not None:
            panel.phi[:] = given[some] / data.unit[:, None] ** 2
        else:
            informed[some], aliased[some] = panel.identification(likelihood)
            if len(sound := np.flatnonzero(~aliased[some].any(axis=1))):
                peaks = highest_peaks(likelihood.take(sound), panel.parameters.take(sound))
                panel.phi[sound], stalled[some[sound]] = peaks.phi, ~peaks.converged
        solution.put(data, likelihood.at(panel.phi))
        phi[some] = panel.phi * data.unit[:, None] ** 2
        panels.append(panel)
    problems = [
        (some, unidentified(term.name)) for some, term in zip(aliased.T, term_of, strict=True)
    ]
    problems += [
        (stalled, NOT_CONVERGED),
        (~np.isfinite(solution.q + phi.sum(axis=1)), OUT_OF_RANGE),
    ]
    status = status.overridden((some & wanted, reason) for some, reason in problems)
    solution.erase(failed := ~status.among("ok"))
    phi[failed] = np.nan
    return Estimates(solution, phi, informed, status, panels)


def is_extreme(studies: Batch) -> Bools:
    """The analyses whose numbers span too wide a range for their likelihood to be computed."""
    least, most = (studies.reduce(f, studies.variance, 1) for f in (np.minimum, np.maximum))
    low, high = (studies.reduce(f, studies.effect, 0) for f in (np.minimum, np.maximum))
    return ~(np.maximum(most, (high - low) ** 2) / least < _WIDEST_RATIO)


def _refusals(studies: Batch, dependence: Dependence, coefficients: Ints) -> Labels:
    problems: list[Problem] = [(is_extreme(studies), OUT_OF_RANGE)]
    if (clusters := dependence.clusters) is not None:
        owner = studies.owner
        for term in dependence.terms:
            tied = owner if term.related is not None else term.group
            problems.append((studies.count(strays(joined(owner, tied), clusters)) > 0, CROSSED))
        count = np.bincount(owner[first_of_each(joined(owner, clusters))], minlength=len(studies))
        problems.append((count < np.maximum(FEWEST_CLUSTERS, coefficients + 1), FEW_CLUSTERS))
    problems.append((studies.count(impossible_errors(studies, dependence)) > 0, IMPOSSIBLE_R))
    return Labels.constant("ok", len(studies)).overridden(problems)


def impossible_errors(studies: Batch, dependence: Dependence) -> Bools:
    """The effects of each group whose sampling errors have no positive definite covariance."""
    errors, impossible = dependence.errors, np.zeros(len(studies.effect), bool)
    if errors is None:
        return impossible
    split = Split.of(studies, errors.group)
    groups, share = split.parts, errors.share[split.order]
    own = np.where(share < 1, 1 - share, np.nan)
    singular = ~(1 + groups.sum(share / own) > _SINGULAR)
    for size in np.unique(groups.k) if errors.table is not None else ():
        effects = split.order[groups.starts[groups.k == size, None] + np.arange(size)]
        singular[groups.k == size] = (
            np.linalg.eigvalsh(errors.correlations(effects))[:, 0] < _SINGULAR
        )
    impossible[split.order] = groups.broadcast(singular)
    return impossible
