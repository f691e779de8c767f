"""Fits the model that the options ask for, and tells the user what needs care."""

from metapandas._frames.gate import Analyses
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._models.base import ModelFit
from metapandas._models.settings import ModelName
from metapandas._numerics.arrays import Floats


def fit_model(
    analyses: Analyses, design: Floats | None = None, name: ModelName | None = None
) -> ModelFit:
    fit = analyses.options.build_model(name).fit(analyses.studies, design)
    warn_of_narrow_intervals(int(fit.narrowed().sum()))
    return fit
