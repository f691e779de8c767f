"""Subgroups from one regression on their indicators, which lets their means covary."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapandas._models.base import Model, ModelFit
from metapandas._models.inference import i2_of_q
from metapandas._models.results import Estimate, JointTest, PooledRow
from metapandas._models.standard_errors import ModelBased
from metapandas._models.subgroups.base import TOO_FEW_SUBGROUPS, Source, Subgroups
from metapandas._models.subgroups.pairs import Pairs
from metapandas._numerics.arrays import Bools, Floats, Labels, missing, ranges, status_of


@dataclass(frozen=True)
class JointSubgroups(Subgroups):
    """The coefficients are the means; if `compared`, the first and the differences from it."""

    compared: bool
    """Must be True for `sources`, which tests those differences."""

    @cached_property
    def _coding(self) -> Floats:
        """The row of the design that each subgroup has."""
        analyses = self.split.analyses
        coding = np.eye(analyses.k.max(initial=1))[ranges(0 * analyses.k, analyses.k)]
        if self.compared:
            coding[:, 0] = 1
        return coding

    @cached_property
    def within(self) -> ModelFit:
        design = np.empty((self._coding.shape[1], len(self.split.order)))
        design[:, self.split.order] = self.split.parts.broadcast(self._coding.T)
        return self.model.fit(self.studies, design)

    @cached_property
    def _apart(self) -> ModelFit:
        """Each subgroup alone under the fixed-effect model, for its own Q."""
        return Model(self.model.family, self.model.settings).fixed().fit(self.parts)

    @cached_property
    def _tau2(self) -> Floats:
        """The model's τ² for each subgroup; the outcome's own where the subgroups are outcomes."""
        parts, each = self.split.parts, self.within.true_variance()[self.split.order]
        least, most = (parts.reduce(extreme, each, np.nan) for extreme in (np.minimum, np.maximum))
        return np.where(least == most, most, self.split.analyses.broadcast(self.within.tau2))

    def rows(self) -> PooledRow:
        mean = self.within.estimate(self.split.analyses.owner, self._coding)
        row, own = self.within.pooled(mean, self.split, self._tau2), self._apart.homogeneity
        i2 = i2_of_q(own.q, own.df) if self.model.settings.i2 == "q" else row.i2
        return replace(row, homogeneity=own, i2=i2)

    def differences(self, pairs: Pairs) -> tuple[Estimate, Labels]:
        fit, contrast = self.within, self._coding[pairs.later] - self._coding[pairs.earlier]
        found = fit.estimate(pairs.owner, contrast)
        return found, fit.explained(fit.status[pairs.owner], found.se)

    def sources(self) -> dict[str, Source]:
        """Correlated subgroups have no shares of Q, so under random effects theirs are missing.

        The total adds the model-based statistic, also where `between` is a robust one.
        """
        fit, k, own = self.within, self.studies.k, self._apart.homogeneity
        differing = np.arange(fit.kept.shape[1]) > 0
        between, plain = fit.errors.joint(differing), ModelBased(fit).joint(differing)
        of_each = JointTest.of(missing(len(own.q)) if self.model.random else own.q, own.df)
        total = JointTest.of(fit.q + plain.q, fit.residual_df + plain.df)
        tested = fit.explained(self.status(least=2), between.q)
        return {
            "subgroup": Source(
                self.parts.k, of_each, self._tau2, fit.status[self.split.analyses.owner]
            ),
            "within": Source(k, JointTest.of(fit.q, fit.residual_df), fit.tau2, fit.status),
            "between": Source(k, between, missing(len(k)), tested, self.r2(fit.tau2)),
            "total": Source(k, total, self.whole.tau2, fit.status),
        }

    def status(self, least: int) -> Labels:
        too_few = self.split.analyses.k < least, TOO_FEW_SUBGROUPS
        return self.within.status.otherwise(status_of(len(self.studies), too_few))

    def narrowed(self) -> Bools:
        return self.within.narrowed()
