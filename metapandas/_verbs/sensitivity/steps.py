"""Tells the frames of `cumulative` and `leave_one_out` from that of `pool(by="study")`.

Each records the verb that made it. A frame stored by release 0.1 does not, and there only the
pattern of its rows can show it.
"""

import numpy as np
import pandas as pd

from metapandas._frames.groups import sorted_codes
from metapandas._frames.history import read_history
from metapandas._numerics.arrays import Floats

_BEYOND_CHANCE = {"cumulative": 5, "leave_one_out": 8}
"""From so many rows on, the numbers of effects in separate studies do not fit by accident."""


def kinds_that_fit(results: pd.DataFrame) -> list[str]:
    """Those of "results", "cumulative" and "leave_one_out" that these pooled rows may be."""
    history = read_history(results)
    if recorded := [kind for kind in _BEYOND_CHANCE if len(results) and history.has(kind).all()]:
        return recorded
    # Every frame of results that is not of release 0.1 has log10_p.
    is_old = list(results.columns[:2]) == ["study", "model"] and "log10_p" not in results.columns
    if not is_old or len(results) < 2 or results["model"].nunique() > 1:
        return ["results"]
    kind = _pattern(results["k"].to_numpy(float, na_value=np.nan))
    if kind is None:
        return ["results"]
    # `by=` gives each key once, in sorted order. The index recalls that order after a later sort.
    keys = sorted_codes(results["study"])[np.argsort(sorted_codes(results.index.to_series()))]
    could_be_keys = (np.diff(keys) > 0).all()
    return ["results", kind] if could_be_keys and len(results) < _BEYOND_CHANCE[kind] else [kind]


def _pattern(k: Floats) -> str | None:
    """Either k rises by one, or each study is missing from exactly one row."""
    if (np.diff(k) == 1).all():
        return "cumulative"
    whole, rest = divmod(k.sum(), len(k) - 1)
    return "leave_one_out" if rest == 0 and whole > k.max() else None
