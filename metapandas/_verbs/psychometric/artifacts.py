"""Reads each study's reliabilities and restriction of range."""

import numpy as np
import pandas as pd

from metapandas._errors import warn
from metapandas._frames.exclusions import name_rows
from metapandas._frames.role_names import ARTIFACT_ROLES
from metapandas._measures.sheet import Sheet
from metapandas._models.psychometric import Artifacts
from metapandas._numerics.arrays import Bools, Floats, Problem


def artifacts_of(sheet: Sheet) -> Artifacts:
    x, y, u = (sheet[role] for role in ARTIFACT_ROLES)
    return Artifacts(np.sqrt(x), np.sqrt(y), u)


def artifact_problems(sheet: Sheet, r: Floats) -> list[Problem]:
    *reliabilities, ratio = ARTIFACT_ROLES
    return [
        *map(sheet.holds_text, ARTIFACT_ROLES),
        *(
            ((sheet[role] <= 0) | (sheet[role] > 1), f"{role} is not above 0 and at most 1")
            for role in reliabilities
        ),
        ((sheet[ratio] <= 0) | np.isinf(sheet[ratio]), f"{ratio} is not a positive number"),
        (~(artifacts_of(sheet).filled().multiplier(r) > 0), "r is too large for its artifacts"),
    ]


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
