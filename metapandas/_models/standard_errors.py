"""Estimators of the covariance of a model's coefficients. A model is given one as a part."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from metapandas._models.inference import EXACT_FIT, df_of_test, knapp_hartung_factor
from metapandas._models.results import JointTest
from metapandas._models.settings import PredictionRule
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.least_squares import Basis, times_own_matrix

if TYPE_CHECKING:
    from metapandas._models.base import ModelFit


class StandardErrors(ABC):
    """Each variance comes with the df of its test, which are missing for a z test."""

    failure: str
    """The status of a result whose model was fitted, but which has no standard error."""
    dispersion: Floats
    """What each analysis's model-based variances are multiplied by; 1 if they are not scaled."""

    def __init__(self, fit: "ModelFit") -> None:
        self.fit, self.dispersion = fit, np.ones(len(fit.tau2))

    @abstractmethod
    def covariance(self) -> Floats:
        """The covariance matrix of the coefficients of each analysis."""

    @abstractmethod
    def of_combinations(self, owner: Ints, rows: Floats) -> tuple[Floats, Floats]:
        """The variance and df of each row times the coefficients of the analysis `owner`."""

    @abstractmethod
    def joint(self, chosen: Bools) -> JointTest:
        """The test, in each analysis, that its chosen coefficients are all zero."""

    def of_coefficients(self, owner: Ints, column: Ints) -> tuple[Floats, Floats]:
        return self.of_combinations(owner, np.eye(self.fit.kept.shape[1])[column])

    def of_first(self) -> tuple[Floats, Floats]:
        """The variance and df of the first coefficient of every analysis."""
        every = np.arange(len(self.dispersion))
        return self.of_coefficients(every, np.zeros_like(every))

    def prediction_rule(self, asked: PredictionRule) -> PredictionRule:
        """The distribution that a prediction interval takes, when this one was asked for."""
        return asked


class ModelBased(StandardErrors):
    """The inverse of the information, (X'WX)⁻¹, with z tests or with t tests on k - p df."""

    failure = EXACT_FIT

    def __init__(self, fit: "ModelFit") -> None:
        super().__init__(fit)
        self.factor = fit.covariance_factor
        self.df = df_of_test(fit.residual_df, fit.settings.test)

    def covariance(self) -> Floats:
        return self.factor @ self.factor.swapaxes(1, 2)

    def of_combinations(self, owner: Ints, rows: Floats) -> tuple[Floats, Floats]:
        return (times_own_matrix(rows, self.factor, owner) ** 2).sum(axis=1), self.df[owner]

    def of_coefficients(self, owner: Ints, column: Ints) -> tuple[Floats, Floats]:
        return (self.factor[owner, column] ** 2).sum(axis=1), self.df[owner]

    def of_first(self) -> tuple[Floats, Floats]:
        return np.einsum("mp,mp->m", self.factor[:, 0], self.factor[:, 0]), self.df

    def joint(self, chosen: Bools) -> JointTest:
        chosen, failed = chosen & self.fit.kept, np.isnan(self.fit.tau2)
        rows = np.where(chosen[:, :, None], self.factor, 0).transpose(1, 2, 0)
        whitening = Basis(np.ascontiguousarray(rows), np.ones(rows.shape[1:])).r_inverse
        scores = np.einsum("jim,mi->jm", whitening, np.where(chosen, self.fit.coefficients, 0))
        no_variance = (chosen & ~np.nan_to_num(self.factor).any(axis=2)).any(axis=1)
        q = np.where(failed | no_variance, np.nan, (scores**2).sum(axis=0))
        return JointTest.of(q, np.where(failed, np.nan, chosen.sum(axis=1)), self.df)


class KnappHartung(ModelBased):
    """The model-based covariance times Q/(k - p), with t and F tests (Knapp and Hartung, 2003)."""

    def __init__(self, fit: "ModelFit") -> None:
        super().__init__(fit)
        self.dispersion = knapp_hartung_factor(fit.q, fit.residual_df, fit.settings.test)
        self.factor = self.factor * np.sqrt(self.dispersion)[:, None, None]


def errors_of_test(fit: "ModelFit") -> StandardErrors:
    """The errors that the option `test` asks for."""
    return KnappHartung(fit) if fit.settings.test in ("knha", "knha_floor") else ModelBased(fit)
