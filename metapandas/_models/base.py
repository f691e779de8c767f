"""The one interface of all models: from a batch, a design and settings to a typed fit.

A family of models gives a function that fits, and a subclass of `ModelFit` for what only it can
compute. Tests, predictions and pooled rows are written here once. A design has a row per
coefficient and a column per study; None stands for the plain mean.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapandas._models.batch import Batch
from metapandas._models.inference import i2_of_q, i2_of_tau2, prediction_margin
from metapandas._models.results import (
    Components,
    Correlations,
    Estimate,
    FitStatistics,
    Homogeneity,
    PooledRow,
)
from metapandas._models.settings import ModelName, Settings
from metapandas._models.standard_errors import KnappHartung, StandardErrors, errors_of_test
from metapandas._models.subsets import Subsets
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing
from metapandas._numerics.least_squares import times_own_matrix
from metapandas._numerics.segments import Segments, Split

NO_STUDIES = "no usable studies"
OUT_OF_RANGE = "the effects or variances are too extreme for floating-point arithmetic"


@dataclass(frozen=True)
class Family:
    """A kind of model. What it needs beyond effects and variances is the batch's payload."""

    name: str
    fit: Callable[["Model", Batch, Floats | None], "ModelFit"]
    """Fits every analysis. One that has no answer gets a status, and never raises."""
    fit_sharing_tau2: Callable[["Model", Batch, Segments], "ModelFit"] | None = None
    """The mean of each subgroup, with one τ² for each segment of subgroups.

    A family without it gets its subgroups from one regression on their indicators.
    """
    pool_fixed_subsets: Callable[["Model", Batch, Subsets], PooledRow] | None = None
    """A quicker way to the fixed rows of many subsets than to fit each."""


@dataclass(frozen=True)
class Model:
    """A family with its settings, and the estimator of the coefficients' covariance."""

    family: Family
    settings: Settings
    errors: Callable[["ModelFit"], StandardErrors] = errors_of_test
    random: bool = True

    @property
    def name(self) -> ModelName:
        return "random" if self.random else "fixed"

    def fixed(self) -> "Model":
        """The same model without random effects. It has a τ² of 0 and a z test."""
        settings = replace(self.settings, tau2=0.0, test="z", i2="q")
        return Model(self.family, settings, self.errors, random=False)

    def fit(self, studies: Batch, design: Floats | None = None) -> "ModelFit":
        with np.errstate(all="ignore"):
            return self.family.fit(self, studies, design)


@dataclass(frozen=True)
class ModelFit(ABC):
    """A fitted batch. The first axis of each array below `design` runs over the analyses."""

    model: Model
    studies: Batch
    design: Floats | None
    coefficients: Floats
    """0 for a dropped column, and all missing where the model could not be fitted."""
    covariance_factor: Floats
    """F, where FF' is the model-based covariance. It stays factored, as it can be near singular."""
    kept: Bools
    """Which columns of the design have a coefficient."""
    aliases: Floats
    """For each dropped column, a column here: a combination of design columns that vanishes."""
    tau2: Floats
    """The variance of the true effects, summed over all its components."""
    q: Floats
    """The residual sum of squares under the model's own weights."""
    residual_df: Floats
    status: Labels

    # What each family supplies.

    @abstractmethod
    def typical_variance(self) -> Floats:
        """The typical sampling variance s² of Higgins and Thompson (2002)."""

    @abstractmethod
    def statistics(self) -> FitStatistics:
        """The summary of a model that was fitted with a design."""

    # What a family overrides where the rule for independent normal effects does not hold.
    # Values per study are missing where the family has no such thing.

    def true_variance(self) -> Floats:
        """The variance of each study's true effect about its fitted value."""
        return self.studies.broadcast(self.tau2)

    def weights(self) -> Floats:
        """Each study's weight in a plain mean, in any unit."""
        return 1 / self._total_variance()

    def leverage(self) -> Floats:
        """The share of each effect's variance that its fitted value has: the hat value."""
        factor = times_own_matrix(self.design_rows(), self.covariance_factor, self.studies.owner)
        leverage: Floats = (factor**2).sum(axis=1) / self._total_variance()
        return leverage

    def standardized_residuals(self) -> Floats:
        """Residuals over their model-based SE; missing where a coefficient fits a study exactly."""
        free = 1 - self.leverage()
        return self.residuals() / np.sqrt(
            self._total_variance() * np.where(free > 1e-10, free, np.nan)
        )

    def q_terms(self) -> Floats:
        """Each study's term of the Q of `homogeneity`."""
        return self.fixed.residuals() ** 2 / self.studies.variance

    def shrunken(self) -> Estimate:
        """Each study's best linear unbiased prediction (Raudenbush and Bryk, 1985)."""
        studies = self.studies
        centre = self.estimate(studies.owner, self.design_rows())
        own_share = self.true_variance() / self._total_variance()
        effect = centre.effect + own_share * (studies.effect - centre.effect)
        variance = own_share * studies.variance + (1 - own_share) ** 2 * centre.variance
        return Estimate(effect, variance, centre.df, self.settings)

    def components(self) -> Components:
        return Components(["study"], self.tau2[:, None], self.i2()[:, None])

    def component_limits(self) -> tuple[Floats, Floats]:
        """The confidence limits of the variances of `components`."""
        return missing((len(self.studies), 1)), missing((len(self.studies), 1))

    def correlations(self) -> Correlations:
        return Correlations([], [], missing((len(self.studies), 0)))

    def method(self) -> Labels:
        return Labels.constant("IV", len(self.studies))

    def _without_random_effects(self) -> "ModelFit":
        return self.model.fixed().fit(self.studies, self.design)

    @cached_property
    def homogeneity(self) -> Homogeneity:
        if self.model.random:
            return self.fixed.homogeneity
        return Homogeneity(self.q, self.residual_df)

    # What holds for every family.

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def fixed(self) -> "ModelFit":
        """The fit of the same model without random effects."""
        return self._fixed if self.model.random else self

    @cached_property
    def _fixed(self) -> "ModelFit":
        with np.errstate(all="ignore"):
            return self._without_random_effects()

    @cached_property
    def errors(self) -> StandardErrors:
        # With `self` there would be a cycle, which keeps large batches in memory.
        with np.errstate(all="ignore"):
            return self.model.errors(copy(self))

    def under(self, model: ModelName) -> "ModelFit":
        return self.fixed if model == "fixed" else self

    def design_rows(self) -> Floats:
        """The design with a row per study."""
        return np.ones((len(self.studies.effect), 1)) if self.design is None else self.design.T

    def fitted(self, owner: Ints, rows: Floats) -> Floats:
        """The value at each row of a design, under the coefficients of the analysis `owner`."""
        values: Floats = np.einsum("np,np->n", rows, self.coefficients[owner])
        return values

    def residuals(self) -> Floats:
        return self.studies.effect - self.fitted(self.studies.owner, self.design_rows())

    def _total_variance(self) -> Floats:
        return self.studies.variance + self.true_variance()

    def estimable(self, owner: Ints, rows: Floats) -> Bools:
        """Whether each row obeys the dependencies for which columns were dropped."""
        size = times_own_matrix(np.abs(rows), np.abs(self.aliases), owner)
        slack = 1e-6 * size + 1e-10 * np.abs(self.aliases).sum(axis=1)[owner]
        obeys: Bools = (np.abs(times_own_matrix(rows, self.aliases, owner)) <= slack).all(axis=1)
        return obeys

    def estimate(self, owner: Ints, rows: Floats) -> Estimate:
        """Combinations of coefficients, such as predictions or contrasts, with their tests."""
        variance, df = self.errors.of_combinations(owner, rows)
        return Estimate(self.fitted(owner, rows), variance, df, self.settings)

    def coefficient(self, owner: Ints, column: Ints) -> Estimate:
        """One coefficient of each of these analyses."""
        variance, df = self.errors.of_coefficients(owner, column)
        return Estimate(self.coefficients[owner, column], variance, df, self.settings)

    @cached_property
    def mean(self) -> Estimate:
        """The first coefficient of every analysis, which is its mean if there is no design."""
        return Estimate(self.coefficients[:, 0], *self.errors.of_first(), self.settings)

    def prediction_limits(
        self, estimate: Estimate, owner: Ints | slice = slice(None), tau2: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Where the true effect of a new study lies. The fixed-effect model gives no limits.

        `tau2` is that of each new study, where it is not the whole analysis's.
        """
        if not self.model.random:
            return missing(estimate.effect.shape), missing(estimate.effect.shape)
        rule = self.errors.prediction_rule(self.settings.prediction)
        tau2 = self.tau2[owner] if tau2 is None else tau2
        margin = prediction_margin(estimate, tau2, self.residual_df[owner], rule)
        return estimate.effect - margin, estimate.effect + margin

    def harmonic_n(self, parts: Split | None = None) -> Floats | None:
        """The n that takes the mean of each analysis, or part, back to its reporting scale."""
        studies = self.studies
        if studies.back_n is None:
            return None
        weights = (
            self.weights() if self.settings.weighted_harmonic_n else np.ones(len(studies.effect))
        )
        if parts is None:
            return studies.harmonic_n(weights)
        return studies.take(parts.order, parts.parts.k).harmonic_n(weights[parts.order])

    def i2(self) -> Floats:
        if self.settings.i2 == "q":
            return i2_of_q(self.homogeneity.q, self.homogeneity.df)
        return i2_of_tau2(self.tau2, self.typical_variance())

    def explained(self, status: Labels, statistic: Floats) -> Labels:
        """The status, with the reason where a model that was fitted lacks this test statistic."""
        untested = np.isnan(statistic)
        if not untested.any():
            return status
        return status.overridden([(untested & status.among("ok"), self.errors.failure)])

    def narrowed(self) -> Bools:
        """Where Knapp-Hartung makes some interval narrower than under the fixed-effect model."""
        narrowed = np.zeros(len(self.studies), bool)
        if self.settings.test == "knha" and isinstance(self.errors, KnappHartung):
            owner, column = np.nonzero(self.kept & (self.residual_df > 0)[:, None])
            own, fixed = (fit.coefficient(owner, column) for fit in (self, self.fixed))
            narrowed[owner[own.margin < fixed.margin]] = True
        return narrowed

    def pooled(
        self, mean: Estimate | None = None, parts: Split | None = None, tau2: Floats | None = None
    ) -> PooledRow:
        """The row of `pool` of each analysis, for a model without a design.

        With a design, the rows of some `parts` of the studies, given the `mean` of each. They show
        the heterogeneity of the whole model, and its τ² unless each has a `tau2` of its own.
        """
        studies = self.studies if parts is None else self.studies.take(parts.order, parts.parts.k)
        owner = slice(None) if parts is None else parts.analyses.owner
        k_studies, subjects = studies.studies_and_subjects()
        with np.errstate(all="ignore"):
            mean, test = mean or self.mean, self.homogeneity
            low, high = self.prediction_limits(mean, owner, tau2)
            return PooledRow(
                model=self.model.name,
                k=studies.k,
                k_studies=k_studies,
                subjects=subjects,
                harmonic_n=self.harmonic_n(parts),
                mean=mean,
                pi_low=low,
                pi_high=high,
                tau2=self.tau2[owner] if tau2 is None else tau2,
                i2=self.i2()[owner],
                homogeneity=test if parts is None else Homogeneity(test.q[owner], test.df[owner]),
                method=self.method()[owner],
                status=self.explained(self.status[owner], mean.variance),
            )
