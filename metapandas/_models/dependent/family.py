"""Multilevel models as a family. The batch's payload is a `Structure`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.base import OUT_OF_RANGE, Family, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.dependent.fit import Solution, Structure, UnfitError, fit_nested
from metapandas._models.inference import explained_share
from metapandas._models.results import Components, FitStatistics
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Bools, Floats, missing


@dataclass(frozen=True)
class NestedFit(ModelFit):
    structure: Structure
    ordinary: ModelFit
    """The fit of independent effects, which is this model if there are no levels and no r."""
    variances: Floats
    solutions: dict[int, Solution]
    """Those of the analyses that could be fitted."""

    def _each(self, statistic: Callable[[Solution], float]) -> Floats:
        values = missing(len(self.tau2))
        values[list(self.solutions)] = [statistic(one) for one in self.solutions.values()]
        return values

    def weights(self) -> Floats:
        weights = missing(len(self.studies.effect))
        for analysis, solution in self.solutions.items():
            weights[self.studies.starts[analysis] :][: len(solution.order)] = solution.weights()
        return weights

    def typical_variance(self) -> Floats:
        return self.ordinary.typical_variance()

    def components(self) -> Components:
        if not self.structure.levels:
            return super().components()
        shares = 100 * self.variances / (self.tau2 + self.typical_variance())[:, None]
        return Components(list(self.structure.levels), self.variances, shares)

    def _holds_mean(self) -> Bools:
        """Whether the design can express a constant."""
        ones = np.ones(len(self.studies.effect))
        return self.ordinary.model.fit(Batch(self.studies.k, ones, ones), self.design).q < 1e-12

    def statistics(self) -> FitStatistics:
        p, settings = self.kept.sum(axis=1), self.settings
        ordinary, failed = self.ordinary.statistics(), np.isnan(self.tau2)
        tau2_se, r2 = (np.where(failed, np.nan, x) for x in (ordinary.tau2_se, ordinary.r2))
        if self.structure.levels:
            tau2_se = self._each(Solution.total_se)
            if self.kept.shape[1] > 1:
                share = explained_share(self.tau2, self.model.fit(self.studies).tau2)
                r2 = np.where(self._holds_mean() & (p > 1), share, np.nan)
        return FitStatistics(
            np.where(failed, np.nan, self.model.fixed().fit(self.studies).q),
            tau2_se,
            r2,
            self._each(Solution.loglik),
            p + float(settings.estimates_tau2 * self.variances.shape[1]),
            self.studies.k - float(settings.tau2 == "REML") * p,
        )


def _fit(model: Model, studies: Batch, design: Floats | None) -> NestedFit:
    """The ordinary regression settles which columns stay, and τ² if there are no levels."""
    structure = studies.payload
    assert isinstance(structure, Structure)
    structure = structure if model.random else replace(structure, levels={})
    independent = Model(UNIVARIATE, model.settings, random=model.random)
    ordinary = (independent.fixed() if structure.levels else independent).fit(studies, design)
    rows, solutions, failures = ordinary.design_rows().T, {}, {}
    coefficients, factor = ordinary.coefficients * np.nan, ordinary.covariance_factor * np.nan
    variances, q = missing((len(studies), max(len(structure.levels), 1))), missing(len(studies))
    for analysis in np.flatnonzero(~np.isnan(ordinary.tau2)).tolist():
        start, kept = studies.starts[analysis], ordinary.kept[analysis]
        some, restricted = slice(start, start + studies.k[analysis]), model.settings.tau2 == "REML"
        data = studies.effect[some], studies.variance[some], rows[kept, some], structure.take(some)
        try:
            one = solutions[analysis] = fit_nested(*data, restricted, ordinary.tau2[analysis])
        except (UnfitError, np.linalg.LinAlgError) as error:
            reason = str(error) if isinstance(error, UnfitError) else OUT_OF_RANGE
            failures.setdefault(reason, np.zeros(len(studies), bool))[analysis] = True
            continue
        coefficients[analysis] = factor[analysis] = 0
        coefficients[analysis, kept], factor[analysis][np.ix_(kept, kept)] = (
            one.coefficients,
            one.factor,
        )
        variances[analysis], q[analysis] = one.components, one.solution.q
    status = ordinary.status.overridden((some, reason) for reason, some in failures.items())
    df = np.where(np.isnan(q), np.nan, ordinary.residual_df)
    shared = coefficients, factor, ordinary.kept, ordinary.aliases, variances.sum(axis=1), q, df
    return NestedFit(
        model, studies, design, *shared, status, structure, ordinary, variances, solutions
    )


NESTED = Family("nested", _fit)
