"""Gives rounded effects their digits back, for a verb that carries a row's record on.

Rounding shows in the digits of a stored effect, so it is told from an edit. What a verb computes
from a rounded effect has all its digits, and would look like an edit to every later analysis.
"""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_sheet
from metapandas._frames.history import read_history
from metapandas._frames.outdated import is_exact, outdated_rows
from metapandas._frames.ready_made import is_from_effects, unchecked_variance
from metapandas._frames.replay import replays
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._numerics.arrays import Bools


def unrounded(frame: pd.DataFrame, among: Bools | bool = True) -> pd.DataFrame:
    """The frame, with the effect and variance that each rounded row's own inputs give."""
    if not (np.any(among) and is_from_effects(frame)):
        return frame
    sheet = read_sheet(frame, READY_MADE_ROLES)
    held = np.array([sheet["effect"], unchecked_variance(sheet)])
    fresh = held.copy()
    with np.errstate(all="ignore"):
        for rows, replay in replays(frame, read_history(frame)):
            inputs, reported = replay.read(frame)
            computed = replay(inputs.where(rows), reported[rows])
            fresh[0, rows] = computed.effect
            if replay.knows_variance:
                fresh[1, rows] = computed.variance
        rounded = among & np.isfinite(held + fresh).all(axis=0) & (held[1] > 0)
        rounded &= ~is_exact(fresh[0], fresh[1], held[0], held[1])
    if not rounded.any():
        return frame
    rounded &= ~outdated_rows(frame)
    restored = {"effect": fresh[0], "variance": fresh[1], "se": np.sqrt(np.abs(fresh[1]))}
    return frame.assign(
        **{role: np.where(rounded, restored[role], sheet[role]) for role in sheet},
    )
