"""The family of generalised linear mixed models, as the model interface sees it."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from metapandas._models.base import NO_STUDIES, Family, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.glmm.counts import Counts
from metapandas._models.glmm.estimation import (
    Regressions,
    fixed_maximum,
    maximum_given_tau,
    random_maximum,
    tau_limits,
)
from metapandas._models.glmm.marginal import Studies
from metapandas._models.inference import explained_share
from metapandas._models.results import Estimate, FitStatistics
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Floats, Labels, missing, ranges, status_of
from metapandas._numerics.layout import Layout, Results, map_layouts
from metapandas._numerics.least_squares import Basis, independent_basis
from metapandas._numerics.newton import covariance_factor
from metapandas._numerics.segments import Segments

NO_COUNTS = "GLMM needs the counts behind a proportion, rate, IRR or OR"
INFINITE_MEAN = "the logit or log is infinite, as a group has no events, or only events, throughout"
INFINITE_COEFFICIENT = (
    "a coefficient is infinite, as the moderators single out studies with no events or only events"
)
INFINITE_TAU2 = "tau2 is infinite, as every study has all its events, or none, on one side"
NO_MAXIMUM = "the likelihood has no clear maximum"


@dataclass(frozen=True)
class GlmmFit(ModelFit):
    """The model has no weights. `q` is the deviance of the fixed model, and otherwise missing."""

    log_kernel: Floats
    """The maximised log-likelihood, less its constant."""
    tau2_se: Floats

    @property
    def counts(self) -> Counts:
        return cast(Counts, self.studies.payload)

    def method(self) -> Labels:
        return Labels.constant("GLMM", len(self.studies))

    def weights(self) -> Floats:
        return missing(len(self.studies.effect))

    def q_terms(self) -> Floats:
        studies = self.studies
        mean = self.fixed.fitted(studies.owner, self.design_rows())
        fitted = self.counts.marginal(mean, np.zeros_like(mean)).value
        return np.maximum(2 * (self.counts.each(Studies.saturated) - fitted), 0)

    def shrunken(self) -> Estimate:
        """The mean and variance of each true effect given its counts, as for a normal study."""
        centre = self.estimate(self.studies.owner, self.design_rows())
        tau2 = self.studies.broadcast(self.tau2)
        each = self.counts.marginal(centre.effect, np.sqrt(tau2))
        borrowed = 1 + tau2 * each.hessian[:, 0, 0]
        variance = borrowed * tau2 + borrowed**2 * centre.variance
        effect = centre.effect + tau2 * each.gradient[:, 0]
        return Estimate(effect, variance, centre.df, self.settings)

    def component_limits(self) -> tuple[Floats, Floats]:
        if not self.settings.estimates_tau2:
            return super().component_limits()

        def kernel(layout: Layout) -> Results:
            problem = _orthogonal(self.studies, self.design, layout)[0]
            return {
                "tau": tau_limits(problem, np.sqrt(layout.select(self.tau2)), self.settings.level)
            }

        low, high = map_layouts(self.studies.k, kernel)["tau"][:, :, None] ** 2
        return low, high

    def typical_variance(self) -> Floats:
        normal = Model(UNIVARIATE, self.settings).fixed()
        return normal.fit(self.studies, self.design).typical_variance()

    def statistics(self) -> FitStatistics:
        studies, width, estimated = (
            self.studies,
            self.kept.sum(axis=1),
            self.settings.estimates_tau2,
        )
        plain, ones = self.model.fit(studies), np.ones((len(studies.effect), 1))
        holds_mean = Model(UNIVARIATE, self.settings).fixed()
        holds_mean_q = holds_mean.fit(Batch(studies.k, ones[:, 0], ones[:, 0]), self.design).q
        explains = estimated & (holds_mean_q < 1e-12 * studies.k) & (width > 1)
        constant = self.counts.each(lambda some: some.power * some.likelihood.constant(some.cells))
        intercepts = self.counts.each(
            lambda some: np.full(len(some.power), some.likelihood.intercept_slopes is not None)
        )
        return FitStatistics(
            q_total=plain.fixed.q,
            tau2_se=self.tau2_se,
            r2=np.where(explains, explained_share(self.tau2, plain.tau2), np.nan),
            loglik=self.log_kernel + studies.sum(constant),
            parameters=width + studies.sum(intercepts) + estimated,
            observations=studies.k.astype(float),
        )


def _orthogonal(studies: Batch, design: Floats | None, layout: Layout) -> tuple[Regressions, Basis]:
    """The analyses of a block, on a design whose columns are orthogonal and of mean square 1."""
    size = len(studies.effect)
    members = layout.gather(np.arange(size), -1)
    columns = layout.gather(np.ones((1, size)) if design is None else design)
    basis, present = independent_basis(columns, (members >= 0).astype(float)), members.T >= 0
    counts = cast(Counts, studies.payload).take(members.T[present])
    scaled = (basis.columns * np.sqrt(layout.k)).swapaxes(1, 2)[:, present]
    return Regressions(layout.k, counts, scaled), basis


def _fit(model: Model, studies: Batch, design: Floats | None) -> GlmmFit:
    counts = cast(Counts, studies.payload)

    def kernel(layout: Layout) -> Results:
        problem, basis = _orthogonal(studies, design, layout)
        found, kept = _solve(problem, model), (basis.length > 0)[:, None]
        to_design = basis.r_inverse * kept * np.sqrt(layout.k)
        return found | {
            "coefficients": np.einsum("jim,jm->im", to_design, found["coefficients"]),
            "factor": np.einsum("jim,jam->iam", to_design, found["factor"]),
            "kept": basis.length,
            "aliases": (basis.r_inverse * ~kept).swapaxes(0, 1),
        }

    found = {name: np.moveaxis(x, -1, 0) for name, x in map_layouts(studies.k, kernel).items()}
    status = status_of(
        len(studies),
        (studies.k == 0, NO_STUDIES),
        (studies.count(counts.family < 0) > 0, NO_COUNTS),
        (
            found["infinite"] > 0,
            INFINITE_MEAN if found["kept"].shape[1] == 1 else INFINITE_COEFFICIENT,
        ),
        (found["infinite_tau2"] > 0, INFINITE_TAU2),
        (~np.isfinite(found["factor"].sum(axis=(1, 2))), NO_MAXIMUM),
    )
    kept, failed = found["kept"] > 0, ~status.among("ok")
    found["df"] = (studies.k - kept.sum(axis=1)).astype(float)
    found["q"] = missing(len(studies))
    if not model.random:
        deviance = 2 * (studies.sum(counts.each(Studies.saturated)) - found["log_kernel"])
        found["q"] = np.where(found["df"] > 0, np.maximum(deviance, 0), 0)
    for name in ("coefficients", "factor", "tau2", "tau2_se", "log_kernel", "q", "df"):
        found[name][failed] = np.nan
    solution = found["coefficients"], found["factor"], kept, found["aliases"]
    spread = found["tau2"], found["q"], found["df"]
    return GlmmFit(
        model, studies, design, *solution, *spread, status, found["log_kernel"], found["tau2_se"]
    )


def _solve(problem: Regressions, model: Model) -> Results:
    """The fit on the orthogonal design, with the analyses on the last axis."""
    given = model.settings.tau2
    (best, infinite), infinite_tau2 = fixed_maximum(problem), np.zeros(len(problem), bool)
    if isinstance(given, str):
        best, infinite_tau2 = random_maximum(problem, best)
    elif given > 0:
        best = maximum_given_tau(problem, best.theta, np.sqrt(given))
    theta = np.where(best.converged[:, None], best.theta, np.nan)
    final = problem.log_likelihood(np.arange(len(problem)), theta)
    held = np.zeros(theta.shape, bool)
    held[:, -1] = (theta[:, -1] == 0) | (not isinstance(given, str))
    factor = covariance_factor(final, held)
    square = np.linalg.qr(np.nan_to_num(factor[:, :-1]).swapaxes(1, 2))[1]
    square[np.isnan(factor).any(axis=(1, 2))] = np.nan
    tau_se = np.where(held[:, -1], np.nan, np.linalg.norm(factor[:, -1], axis=1))
    return {
        "coefficients": theta[:, :-1].T,
        "factor": square.T,
        "tau2": theta[:, -1] ** 2 if isinstance(given, str) else np.full(len(problem), given),
        "tau2_se": 2 * np.abs(theta[:, -1]) * tau_se,
        "log_kernel": final.value,
        "infinite": infinite.astype(float),
        "infinite_tau2": infinite_tau2.astype(float),
    }


def _fit_sharing_tau2(model: Model, parts: Batch, analyses: Segments) -> ModelFit:
    """The regression on the subgroups. One whose mean is infinite says nothing about τ²."""
    if not model.settings.estimates_tau2:
        return _fit(model, parts, None)
    alone = _fit(model.fixed(), parts, None)
    finite = alone.status.among("ok")
    level, owner = ranges(0 * analyses.k, analyses.k), analyses.owner
    chosen = parts.broadcast(finite)
    design = np.equal.outer(np.arange(analyses.k.max(initial=1)), parts.broadcast(level)[chosen])
    joint = _fit(model, parts.take(chosen, analyses.sum(parts.k * finite)), design.astype(float))
    blank = np.where(finite, 0, np.nan)
    reasons = [(some[owner] & finite, reason) for some, reason in joint.status.problems()]
    return replace(
        alone,
        model=model,
        coefficients=(joint.coefficients[owner, level] + blank)[:, None],
        covariance_factor=(np.linalg.norm(joint.covariance_factor[owner, level], axis=1) + blank)[
            :, None, None
        ],
        tau2=joint.tau2[owner],
        q=missing(len(parts)),
        status=alone.status.overridden(reasons),
    )


GLMM = Family("GLMM", _fit, _fit_sharing_tau2)
