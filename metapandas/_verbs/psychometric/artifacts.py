"""Warns of corrections for artifacts that are incomplete or go too far."""

import numpy as np
import pandas as pd

from metapandas._errors import warn
from metapandas._frames.exclusions import name_rows
from metapandas._measures.artifacts import ARTIFACT_ROLES, artifacts_of
from metapandas._measures.sheet import Sheet
from metapandas._numerics.arrays import Bools, Floats


def warn_of_doubts(frame: pd.DataFrame, sheet: Sheet, r: Floats, usable: Bools) -> None:
    """One warning for the artifacts that some rows lack, and for corrections that go too far."""
    doubts = [
        f"{role} is missing, and so not corrected for, in: {name_rows(frame, lacking)}. "
        'Fill it in, or use ``psychometric(artifacts="distribution")``.'
        for role in ARTIFACT_ROLES
        if role in sheet and (lacking := usable & np.isnan(sheet[role])).any()
    ]
    if (beyond := usable & (np.abs(r) > artifacts_of(sheet).filled().multiplier(r))).any():
        doubts.append(
            f"The corrected correlation is beyond 1 or -1 for: {name_rows(frame, beyond)}. It is "
            "kept, since sampling error can cause this; check the reliabilities."
        )
    if doubts:
        warn(" ".join(doubts))
