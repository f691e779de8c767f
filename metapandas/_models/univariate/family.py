"""The family of independent normal effects with one τ²."""

import numpy as np

from metapandas._models.base import Family, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.settings import Settings
from metapandas._models.univariate.mean import PooledMean, fit_mean
from metapandas._models.univariate.pooled_tau2 import fit_sharing_tau2
from metapandas._models.univariate.regression import fit_regression
from metapandas._models.univariate.running import pool_fixed_subsets
from metapandas._numerics.arrays import Floats


def _fit(model: Model, studies: Batch, design: Floats | None) -> ModelFit:
    return fit_mean(model, studies) if design is None else fit_regression(model, studies, design)


UNIVARIATE = Family("univariate", _fit, fit_sharing_tau2, pool_fixed_subsets)


def pool(studies: Batch, settings: Settings, *, random: bool = True) -> PooledMean:
    """The mean of every analysis, for a method that is defined for this family alone."""
    model = Model(UNIVARIATE, settings)
    with np.errstate(all="ignore"):
        return fit_mean(model if random else model.fixed(), studies)
