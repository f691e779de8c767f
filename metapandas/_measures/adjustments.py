"""What applies to an effect whatever its route: a reversed scale, and a cluster design."""

import numpy as np

from metapandas._measures.route import Values
from metapandas._measures.sheet import Sheet
from metapandas._measures.validity import invalid_values
from metapandas._numerics.arrays import Bools, Floats, Problem

ADJUSTMENT_ROLES = ("direction", "icc", "cluster_size")


def is_reversed(values: Values) -> Bools:
    return np.equal(values["direction"], -1)


def design_effect(values: Values) -> Floats:
    """The factor by which randomising clusters inflates a variance (Kish, 1965)."""
    return np.nan_to_num(1 + (values["cluster_size"] - 1) * values["icc"], nan=1)


def adjustment_problems(sheet: Sheet) -> list[Problem]:
    given = [role for role in ADJUSTMENT_ROLES if role in sheet]
    if not given:
        return []
    icc, size = sheet["icc"], sheet["cluster_size"]
    return [
        *map(sheet.holds_text, given),
        *invalid_values(sheet, given),
        ((size > 1) & np.isnan(icc), "cluster_size is given without icc"),
        ((icc > 0) & np.isnan(size), "icc is given without cluster_size (1 for no clusters)"),
    ]
