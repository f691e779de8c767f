"""Columns that have the name of a role, and whose cells show that they mean something else."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from metapandas._errors import listing, warn
from metapandas._frames.columns import column, parse_numbers, read_labels
from metapandas._frames.measure_names import SPELLINGS
from metapandas._frames.notation import is_missing, readings


def set_aside(frame: pd.DataFrame, name: Hashable) -> pd.DataFrame:
    """The frame with a column renamed so that it is no role: `se` becomes `own_se`."""
    return frame.rename(columns={name: _free_name(frame, name)})


def _free_name(frame: pd.DataFrame, name: Hashable) -> str:
    free = f"own_{name}"
    while free in frame.columns:
        free = f"own_{free}"
    return free


def is_namesake_measure(frame: pd.DataFrame) -> bool:
    """Whether the column `measure` has values, and none of them is an effect measure."""
    said = _said(frame, "measure")
    return bool(said) and not any(name.lower() in SPELLINGS for name in said)


def _is_namesake_direction(frame: pd.DataFrame) -> bool:
    if "direction" not in frame.columns:
        return False
    if not np.isnan(parse_numbers(column(frame, "direction"))[0]).all():
        return False
    said = _said(frame, "direction")
    return bool(said) and not any(readings(word).is_number for word in said)


def _said(frame: pd.DataFrame, name: str) -> list[str]:
    return [word for word in read_labels(frame, name).names if not is_missing(word)]


def set_aside_namesakes(frame: pd.DataFrame) -> pd.DataFrame:
    """Rename a `measure` that names no measure and a `direction` in words, with a warning."""
    tests = {
        "measure": (is_namesake_measure, 'an effect measure such as "OR"'),
        "direction": (_is_namesake_direction, "1 or -1"),
    }
    for role, (is_namesake, expected) in tests.items():
        if is_namesake(frame):
            warn(
                f"The column {role!r} holds {listing(map(repr, _said(frame, role)), 3)}, and not "
                f"{expected}, so it was set aside as {_free_name(frame, role)!r}. Correct its "
                f"values, or set it aside yourself with ``df.meta.roles({role}=None)``."
            )
            frame = set_aside(frame, role)
    return frame
