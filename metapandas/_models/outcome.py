"""Results that some analyses of a batch may lack."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import OUT_OF_RANGE
from metapandas._numerics.arrays import Floats, Labels, Problem, status_of
from metapandas._numerics.layout import Results


@dataclass(frozen=True)
class Outcome:
    """Every value is missing where the status is not "ok"."""

    values: Results
    status: Labels

    @classmethod
    def of(cls, values: Results, essential: Floats, problems: list[Problem]) -> "Outcome":
        """Beyond the problems named, an analysis fails if `essential` is not finite."""
        status = status_of(len(essential), *problems, (~np.isfinite(essential), OUT_OF_RANGE))
        failed = ~status.among("ok")
        if failed.any():
            values = {name: np.where(failed, np.nan, some) for name, some in values.items()}
        return cls(values, status)
