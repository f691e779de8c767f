"""Finds the keywords with which `effects` gave a frame its values.

A frame does not record them, so each candidate is tried. A setting is never named on trust.
"""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, MetaWarning
from metapandas._frames.columns import is_true, read_sheet
from metapandas._frames.ready_made import is_from_effects
from metapandas._measures.conversion import FAMILY
from metapandas._measures.table import MEASURES
from metapandas._options import OPTIONS
from metapandas._verbs.effects.effects import effects

_VALUES = ("effect", "variance", "effect_df")


def effect_keywords(frame: pd.DataFrame, measure: str) -> dict[str, Any] | None:
    """The fewest keywords that recompute the stored effects; None if no keywords do."""
    if not is_from_effects(frame):
        return None
    computed = frame[~is_true(frame, "imputed")]
    stored = read_sheet(computed, _VALUES)
    if np.isnan(stored["effect"]).all():
        return None
    # With its effects blanked, no row can pass by being carried over as it stands.
    blank = computed.assign(effect=np.nan, variance=np.nan, se=np.nan, computed_from=None)
    for keywords in sorted(_candidates(computed, measure), key=len):
        try:
            with warnings.catch_warnings(action="ignore", category=MetaWarning):
                again = read_sheet(effects(blank, measure, **keywords), _VALUES)
        except MetaError:
            continue
        if all(np.allclose(again[n], stored[n], 1e-9, 1e-14, equal_nan=True) for n in _VALUES):
            return keywords
    return None


def _candidates(frame: pd.DataFrame, measure: str) -> Iterator[dict[str, Any]]:
    """Each list of choices starts with the default, which needs no keyword."""
    choices: dict[str, list[Any]] = {"variance": [None, *MEASURES[measure].variances[1:]]}
    if measure in FAMILY:
        choices["convert"] = [None, True]
    if "added1" in frame.columns or (measure in FAMILY and "events1" in frame.columns):
        choices |= {
            "correction": [None, *_corrections(frame)],
            "correct": [None, *OPTIONS["correct"].choices[1:]],
            "correct_effect": [None, True] if MEASURES[measure].finite_at_zero else [None],
            "double_zero": [None, "keep"],
        }
    for values in itertools.product(*choices.values()):
        yield {name: value for name, value in zip(choices, values, strict=True) if value}


def _corrections(frame: pd.DataFrame) -> list[float]:
    """What the columns of corrections suggest: one arm's own, or the mean of the two arms."""
    added = read_sheet(frame, ["added1", "added2"])
    first, second = np.nan_to_num(added["added1"]), np.nan_to_num(added["added2"])
    suggested = (first.max(initial=0), (first + second).max(initial=0) / 2)
    sizes = {float(f"{size:.12g}") for size in suggested}
    return sorted(sizes - {0, OPTIONS["correction"].default})
