"""Blanks the results of other verbs that new effects have made untrue."""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_sheet
from metapandas._frames.ready_made import is_pooled_result, unchecked_variance
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._frames.tidy import Columns
from metapandas._measures.routing import Computed
from metapandas._numerics.arrays import missing

OF_STUDIES = (
    *("statistic", "p_value", "weight_fixed", "weight_random", "q"),
    *("shrunken", "shrunken_low", "shrunken_high"),
)
_OF_POOL = ("pi_low", "pi_high", "tau2", "tau")


def outdated_columns(frame: pd.DataFrame, computed: Computed) -> Columns:
    names = OF_STUDIES * ("shrunken_low" in frame.columns) + _OF_POOL * is_pooled_result(frame)
    if not names:
        return {}
    sheet = read_sheet(frame, READY_MADE_ROLES)
    variance = unchecked_variance(sheet)
    before, after = [sheet["effect"], variance], [computed.effect, computed.variance]
    if np.allclose(before, after, rtol=1e-9, atol=0, equal_nan=True):
        return {}
    return {name: missing(len(frame)) for name in names if name in frame.columns}
