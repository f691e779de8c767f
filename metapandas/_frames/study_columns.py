"""The columns that describe each study's own effect."""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_sheet
from metapandas._frames.measure_names import on_reporting_scale
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.tidy import Columns
from metapandas._measures.counts import arm_size
from metapandas._numerics.arrays import Floats, Labels, missing
from metapandas._numerics.distributions import critical

TABLE_ROLES = ("events1", "nonevents1", "n1", "events2", "nonevents2", "n2")


def effect_columns(
    measure: Labels, effect: Floats, variance: Floats, level: float, df: Floats | None = None
) -> Columns:
    """`measure effect variance se estimate ci_low ci_high`, with t intervals where there are df."""
    se = np.sqrt(variance)
    margin = critical(level, missing(len(se)) if df is None else df) * se
    values = {"effect": effect, "variance": variance}
    limits = {"ci_low": effect - margin, "ci_high": effect + margin}
    return {"measure": measure, **values, "se": se, **on_reporting_scale(measure, values | limits)}


def effect_df(frame: pd.DataFrame) -> Floats:
    """The df of each study's own t test; missing for a z test."""
    return read_sheet(frame, ["effect_df"] if is_from_effects(frame) else [])["effect_df"]


def subjects(frame: pd.DataFrame) -> Floats | None:
    """The uncorrected size of each study, where known; None if no column could tell."""
    if not any(role in frame.columns for role in ("n", "n1", "nonevents1")):
        return None
    sheet = read_sheet(frame, [*TABLE_ROLES, "n"])
    with np.errstate(all="ignore"):
        both_arms = arm_size(sheet, "1") + arm_size(sheet, "2")
    return np.where(np.isnan(both_arms), sheet["n"], both_arms)
