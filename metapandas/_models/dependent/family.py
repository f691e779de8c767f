"""Models with random terms as a family. The batch's payload is a `Dependence`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapandas._models.base import Family, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.dependent.fitting import Estimates, estimate
from metapandas._models.dependent.likelihood import LeastSquares
from metapandas._models.dependent.panel import Panel
from metapandas._models.dependent.profile import profile_limits
from metapandas._models.dependent.structures import Unstructured
from metapandas._models.dependent.terms import EACH_EFFECT, Dependence, Term
from metapandas._models.inference import explained_share
from metapandas._models.results import Components, Correlations, Estimate, FitStatistics
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Bools, Floats, missing
from metapandas._numerics.least_squares import times_own_matrix

_PERFECT = 1e-9
"""A correlation this close to ±1 is on the boundary."""


@dataclass(frozen=True)
class DependentFit(ModelFit):
    """Where outcomes have variances of their own, `tau2` holds their mean."""

    dependence: Dependence
    """That of the batch, with a term for each effect if the model has no other."""
    ordinary: ModelFit
    """The fit of independent effects. It has the τ² of a model without terms."""
    estimates: Estimates
    has_terms: bool

    @property
    def loglik(self) -> Floats:
        return self.estimates.solution.loglik

    @cached_property
    def _variances(self) -> list[Floats]:
        """Those of each term; missing for an outcome that an analysis lacks."""
        return [
            np.where(_occurs(self.studies, term), self.estimates.phi[:, span][:, :count], np.nan)
            for term, span in self.dependence.spans()
            for count in [term.structure.variances]
        ]

    @cached_property
    def outcome_tau2(self) -> Floats:
        """The variance of the true effects of each outcome, and in a last column `tau2`."""
        columns = [np.empty((len(self.tau2), 0))]
        for term, own in zip(self.dependence.terms, self._variances, strict=True):
            if term.outcome is not None:
                others = self.tau2 - np.nansum(own, axis=1) / np.isfinite(own).sum(axis=1)
                every = np.arange(len(term.labels))
                columns = [
                    np.maximum(others, 0)[:, None] + own[:, term.structure.position(every, every)]
                ]
        return np.hstack([*columns, self.tau2[:, None]])

    def true_variance(self) -> Floats:
        pairs = zip(self.dependence.terms, self._variances, strict=True)
        return np.asarray(
            np.sum([own[self.studies.owner, term.components()] for term, own in pairs], axis=0)
        )

    def typical_variance(self) -> Floats:
        """It describes the sampling variances alone, so their correlation plays no part."""
        return self.ordinary.typical_variance()

    def components(self) -> Components:
        """An I² is a component's percentage of all the variance (Nakagawa and Santos, 2012)."""
        if not self.has_terms:
            return super().components()
        terms, totals = self.dependence.terms, []
        for term in terms:
            if term.has_variance_per_outcome:
                totals.append(self.outcome_tau2[:, :-1] + self._typical_of_outcomes(term))
            else:
                totals.append((self.tau2 + self.typical_variance())[:, None])
        variances, names = np.hstack(self._variances), [n for t in terms for n in t.component_names]
        return Components(names, variances, 100 * variances / np.hstack(totals))

    def _typical_of_outcomes(self, term: Term) -> Floats:
        model = self.ordinary.model
        subsets = (self.studies.where(term.outcomes() == j) for j in range(len(term.labels)))
        return np.column_stack([model.fit(subset).typical_variance() for subset in subsets])

    def component_limits(self) -> tuple[Floats, Floats]:
        if not self.has_terms:
            return self.ordinary.component_limits()
        return self._limits[0], self._limits[1]

    @cached_property
    def _limits(self) -> Floats:
        variances = np.hstack(self._variances)
        limits = missing((2, *variances.shape))
        for panel in self.estimates.panels if self.settings.estimates_tau2 else ():
            data = panel.data
            if len(some := np.flatnonzero(self.status[data.analyses].among("ok"))):
                parts = panel.likelihood.take(some), panel.parameters.take(some), panel.phi[some]
                wanted = ~np.isnan(variances[data.analyses[some]])
                found = profile_limits(*parts, wanted, self.settings.level)
                limits[:, data.analyses[some]] = found * data.unit[some, None] ** 2
        return limits

    def correlations(self) -> Correlations:
        """A correlation is missing where a variance is 0, or no study has both outcomes."""
        levels: list[str | None] = []
        others: list[str | None] = []
        values, first = [np.empty((len(self.tau2), 0))], 0
        for (term, span), own in zip(self.dependence.spans(), self._variances, strict=True):
            structure = term.structure
            some = slice(structure.variances, structure.variances + structure.correlations)
            found = (self.estimates.phi[:, span] / structure.scales(own))[:, some]
            found = np.where(np.abs(found) > 1 - _PERFECT, np.sign(found), found)
            values.append(np.where(self.estimates.informed[:, first:][:, some], found, np.nan))
            first += some.stop
            for labels, places in zip((levels, others), structure.entries(), strict=True):
                named = isinstance(structure, Unstructured)
                labels += [term.labels[j] if named else None for j in places[some]]
        return Correlations(levels, others, np.hstack(values))

    def _per_effect(self, statistic: Callable[[Panel, LeastSquares], Floats], power: int) -> Floats:
        """A value for each effect, which is in the unit of the effects to this power."""
        values = missing(len(self.studies.effect))
        for panel in self.estimates.panels:
            found = statistic(panel, panel.likelihood.at(panel.phi))
            panel.data.scatter(found * panel.data.unit[:, None] ** power, values)
        return values + 0 * self.studies.broadcast(self.tau2)

    def weights(self) -> Floats:
        """The row sums of M⁻¹, which give the mean. Correlated errors can make one negative."""

        def row_sums(panel: Panel, fit: LeastSquares) -> Floats:
            ones = np.where(panel.data.rows[None] < 0, 0.0, 1.0)
            return np.asarray(fit.covariance.weigh(fit.covariance.whiten(ones))[0])

        return self._per_effect(row_sums, -2)

    def leverage(self) -> Floats:
        """The diagonal of X(X'WX)⁻¹X'W."""

        def diagonal(panel: Panel, fit: LeastSquares) -> Floats:
            design = np.einsum("iah,aij->jah", fit.sample.data[:-1], fit.factor)
            return np.asarray((design * fit.weighted[:-1]).sum(axis=0))

        return self._per_effect(diagonal, 0)

    def standardized_residuals(self) -> Floats:
        total, owner = self._total_variance(), self.studies.owner
        left = total - (
            times_own_matrix(self.design_rows(), self.covariance_factor, owner) ** 2
        ).sum(axis=1)
        return self.residuals() / np.sqrt(np.where(left > 1e-10 * total, left, np.nan))

    def q_terms(self) -> Floats:
        fixed = self.fixed
        assert isinstance(fixed, DependentFit)
        return fixed.residuals() * fixed._per_effect(lambda _, fit: fit.weighted[-1], -1)

    def shrunken(self) -> Estimate:
        """The best linear unbiased prediction y - VPy, whose error has the covariance V - VPV."""

        def sampling_error(panel: Panel, fit: LeastSquares) -> Floats:
            return np.asarray(panel.likelihood.algebra.times_sampling(fit.weighted[-1:])[0])

        def explained(panel: Panel, fit: LeastSquares) -> Floats:
            algebra = panel.likelihood.algebra
            fitted = algebra.times_sampling(fit.weighted[:-1])
            return np.asarray(algebra.sampling_diagonal(panel.phi) - (fitted**2).sum(axis=0))

        studies = self.studies
        effect = studies.effect - self._per_effect(sampling_error, 1)
        variance = np.maximum(studies.variance - self._per_effect(explained, 2), 0)
        df = self.errors.of_combinations(studies.owner, self.design_rows())[1]
        return Estimate(effect, variance, df, self.settings)

    def statistics(self) -> FitStatistics:
        p, blank = self.kept.sum(axis=1), 0 * self.tau2
        parameters = p + self.estimates.informed.sum(axis=1)
        if self.has_terms:
            tau2_se, r2 = self._tau2_se(), self._r2()
        else:
            ordinary = self.ordinary.statistics()
            tau2_se, r2, parameters = ordinary.tau2_se, ordinary.r2, ordinary.parameters
        q_total = (self.fixed if self.design is None else self.model.fixed().fit(self.studies)).q
        observations = self.studies.k - (self.settings.tau2 == "REML") * p
        found = q_total, tau2_se, r2, self.loglik, parameters, observations
        return FitStatistics(*(values + blank for values in found))

    def _tau2_se(self) -> Floats:
        se, weights = missing(len(self.tau2)), _weights_in_tau2(self.studies, self.dependence)
        for panel in self.estimates.panels if self.settings.estimates_tau2 else ():
            se[panel.data.analyses] = panel.total_se(weights[panel.data.analyses])
        return se

    def _r2(self) -> Floats:
        """R² is defined where the model holds a plain mean and more."""
        ones, moderated = np.ones(len(self.studies.effect)), self.kept.sum(axis=1) > 1
        moderated &= (
            self.ordinary.model.fit(Batch(self.studies.k, ones, ones), self.design).q < 1e-12
        )
        if not (moderated.any() and self.settings.estimates_tau2):
            return missing(len(self.tau2))
        share = explained_share(self.tau2, self.model.fit(self.studies).tau2)
        return np.where(moderated, share, np.nan)


def _occurs(studies: Batch, term: Term) -> Bools:
    """Which of a term's variances each analysis has."""
    occurs = np.zeros((len(studies), term.structure.variances), bool)
    occurs[studies.owner, term.components()] = True
    return occurs


def _weights_in_tau2(studies: Batch, dependence: Dependence) -> Floats:
    """The weight of each φ in τ², which sums over the terms and averages over the outcomes."""
    weights = np.zeros((len(studies), sum(term.size for term in dependence.terms)))
    for term, span in dependence.spans():
        occurs = _occurs(studies, term)
        weights[:, span][:, : occurs.shape[1]] = occurs / occurs.sum(axis=1, keepdims=True)
    return weights


def _fit(model: Model, studies: Batch, design: Floats | None) -> DependentFit:
    """An ordinary regression settles which columns stay, and τ² if the model has no terms."""
    dependence, settings = studies.payload, model.settings
    assert isinstance(dependence, Dependence)
    has_terms = model.random and bool(dependence.terms)
    independent = Model(UNIVARIATE, settings, random=model.random)
    columns = np.ones((1, len(studies.effect))) if design is None else design
    plain = Batch(studies.k, studies.effect, studies.variance)
    ordinary = (independent.fixed() if has_terms else independent).fit(plain, columns)
    given: Floats | None = None
    if not has_terms:
        each = Term(EACH_EFFECT, np.arange(len(studies.effect)))
        dependence, given = replace(dependence, terms=(each,)), ordinary.tau2[:, None]
    elif not isinstance(settings.tau2, str):
        given = np.full((len(studies), 1), settings.tau2)
    found = estimate(ordinary, dependence, given, restricted=settings.tau2 == "REML")
    tau2 = (found.phi * _weights_in_tau2(studies, dependence)).sum(axis=1)
    solution, df = found.solution, ordinary.residual_df + 0 * tau2
    shared = (
        solution.coefficients,
        solution.factor,
        ordinary.kept,
        ordinary.aliases,
        tau2,
        solution.q,
        df,
    )
    return DependentFit(
        model, studies, design, *shared, found.status, dependence, ordinary, found, has_terms
    )


DEPENDENT = Family("dependent", _fit)
