"""Fits the model that the options ask for, and tells the user what needs care."""

from metapandas._frames.design.dependence_caveats import TermNames, explain_dependent
from metapandas._frames.gate import Analyses
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._models.base import ModelFit
from metapandas._models.settings import ModelName
from metapandas._numerics.arrays import Floats


def fit_model(
    analyses: Analyses, design: Floats | None = None, name: ModelName | None = None
) -> ModelFit:
    fit = analyses.options.build_model(name).fit(analyses.studies, design)
    explain_failures(analyses, fit)
    warn_of_narrow_intervals(int(fit.narrowed().sum()))
    return fit


def explain_failures(analyses: Analyses, fit: ModelFit, names: TermNames | None = None) -> None:
    """A model of dependent effects that cannot be fitted is an error, or under `by=` a warning."""
    if analyses.options.is_dependent:
        explain_dependent(analyses, fit, names)
