"""What the verbs ask of subgroups, whether these are fitted apart or in one model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapandas._models.base import Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.inference import explained_share
from metapandas._models.results import Estimate, JointTest, PooledRow
from metapandas._models.subgroups.pairs import Pairs
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels
from metapandas._numerics.segments import Split

TOO_FEW_SUBGROUPS = "needs at least 2 subgroups"
LACKS_A_SUBGROUP = "a subgroup has no estimate"


@dataclass(frozen=True)
class Source:
    """Rows of the analysis of variance, one per subgroup or one per analysis."""

    k: Ints
    test: JointTest
    tau2: Floats
    status: Labels
    r2: Floats | float = np.nan


@dataclass(frozen=True)
class Subgroups(ABC):
    """Every analysis cut into parts, under one model."""

    studies: Batch
    split: Split
    model: Model

    @property
    @abstractmethod
    def within(self) -> ModelFit:
        """The fit that gives the mean of each subgroup."""

    @abstractmethod
    def rows(self) -> PooledRow:
        """The row of each subgroup."""

    @abstractmethod
    def differences(self, pairs: Pairs) -> tuple[Estimate, Labels]:
        """The later mean less the earlier one, and its status."""

    @abstractmethod
    def sources(self) -> dict[str, Source]:
        """The partition of Q under the model's own weights: subgroup, within, between, total."""

    @abstractmethod
    def status(self, least: int) -> Labels:
        """Why an analysis has no comparison of at least this many subgroups."""

    @abstractmethod
    def narrowed(self) -> Bools:
        """Where Knapp-Hartung narrows an interval of the regression on the subgroups."""

    @cached_property
    def parts(self) -> Batch:
        return self.studies.take(self.split.order, self.split.parts.k)

    @cached_property
    def whole(self) -> ModelFit:
        return self.model.fit(self.studies)

    def shares(self) -> Floats:
        """Each subgroup's percentage of the weight in the mean of all studies."""
        split = self.split
        return split.analyses.share(split.parts.sum(self.whole.weights()[split.order]))

    def r2(self, tau2_within: Floats) -> Floats:
        """The percentage of τ² that the subgroups explain."""
        count = self.split.analyses.k
        explains = self.model.settings.estimates_tau2 & (count > 1) & (self.studies.k > count)
        return np.where(explains, explained_share(tau2_within, self.whole.tau2), np.nan)
