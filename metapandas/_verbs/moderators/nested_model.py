"""The parts of a fitted model that change when its effects are dependent."""

from functools import cached_property

import numpy as np

from metapandas._frames.design.dependence import NestedDesign
from metapandas._frames.design.regressions import Regressions
from metapandas._models.dependent.regression import NestedRegression
from metapandas._models.outcome import failures
from metapandas._models.univariate.regression import goodness_of_fit
from metapandas._numerics.arrays import Floats, Labels
from metapandas._numerics.layout import Results
from metapandas._verbs.moderators.model import MetaRegression

NO_ROBUST_TEST = "too few clusters, or too alike, for a robust test"


class NestedMetaRegression(MetaRegression):
    """A fitted meta-regression with `random=` or `cluster=`."""

    _regression: NestedRegression

    def __init__(
        self, problem: Regressions, regression: NestedRegression, nesting: NestedDesign
    ) -> None:
        super().__init__(problem, regression, None)
        self._nesting = nesting
        self._status = self._status.overridden(failures(regression.status))
        self._independent = not nesting.levels and nesting.r is None

    def _components(self) -> tuple[list[str], Floats, Floats]:
        if not self._nesting.levels:
            return super()._components()
        with np.errstate(all="ignore"):
            shares = self._regression.shares()
        return list(self._nesting.levels), self._regression.components, shares

    def _residuals(self) -> Results:
        return self._regression.residuals(self._problem.studies, self._design.matrix)

    def _status_of_tests(self, status: Labels, statistic: Floats) -> Labels:
        if self._nesting.cluster is None:
            return status
        return status.overridden([(np.isnan(statistic) & status.among("ok"), NO_ROBUST_TEST)])

    def _description(self) -> list[str]:
        model, test = super()._description()
        nesting = self._nesting
        if nesting.levels:
            model = model.replace("effects", f"effects of {'/'.join(nesting.levels)}")
        return [model, test if nesting.cluster is None else nesting.describe()]

    @cached_property
    def _goodness(self) -> Results:
        studies, regression = self._problem.studies, self._regression
        with np.errstate(all="ignore"):
            if self._independent:
                return goodness_of_fit(studies, self._design.matrix, regression)
            return regression.goodness_of_fit(studies.k)
