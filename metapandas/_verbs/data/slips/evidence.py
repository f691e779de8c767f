"""What the rules of `check` look at, and what they give back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from metapandas._measures.scales import Scale
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import rows_where
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels


@dataclass(frozen=True)
class Finding:
    """`problem` is one sentence, or one for each of the chosen rows."""

    column: str
    rows: Bools
    problem: str | list[str]


@dataclass(frozen=True)
class Evidence:
    frame: pd.DataFrame
    sheet: Sheet
    analysis: Ints
    measure: Labels
    reported_measure: Labels
    route: Labels
    ready_made: Bools
    """The rows whose effect the user gave."""

    @cached_property
    def peers(self) -> Ints:
        """A code that the rows of one analysis and measure share."""
        pairs = self.analysis * (len(self.measure.names) + 1) + self.measure.codes
        return pd.factorize(pairs)[0]

    def among_peers(self, values: Floats, statistic: Literal["count", "min", "median"]) -> Floats:
        """For each row, a statistic of the known values of its peers."""
        peers = pd.Series(values).groupby(self.peers, sort=False)
        return peers.transform(statistic).to_numpy(dtype=np.float64)


def on_scale(measure: Labels, scale: Scale) -> Bools:
    return rows_where(measure, lambda m: m.scale is scale)
