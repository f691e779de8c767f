"""Reads the names of measures, and moves values between their two scales."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, choose, suggestion
from metapandas._frames.columns import read_labels
from metapandas._measures.table import ALIASES, GENERIC, MEASURES
from metapandas._numerics.arrays import Floats, Labels, missing
from metapandas._numerics.layout import Results

NAMES = list(MEASURES)
SPELLINGS = {name.lower(): ALIASES.get(name, name) for name in [*MEASURES, *ALIASES]}
_LIMITS = ("ci_low", "ci_high", "pi_low", "pi_high")


def measure_named(name: object) -> str:
    return SPELLINGS[choose("measure", name, [*MEASURES, *ALIASES]).lower()]


def same_measure(name: str, size: int) -> Labels:
    return Labels(np.full(size, NAMES.index(name), np.intp), NAMES)


def read_measures(frame: pd.DataFrame, column: str = "measure") -> Labels:
    """Each row's measure, coded by its place in the table of measures."""
    written = read_labels(frame, column)
    for name in written.names:
        if name and name.lower() not in SPELLINGS:
            raise MetaError(
                f"The column {column!r} holds {name!r}, which is not an effect measure."
                f"{suggestion(name, NAMES)} The measures are: {', '.join(NAMES)}. If the column "
                f"means something else, rename it: "
                f"``df.rename(columns={{{column!r}: 'outcome'}})``."
            )
    places = [NAMES.index(SPELLINGS[name.lower()]) if name else -1 for name in written.names]
    return Labels(np.array([*places, -1])[written.codes], NAMES)


def filled(measure: Labels, fallback: Labels) -> Labels:
    """Each row's measure, or its fallback where it has none."""
    return Labels(np.where(measure.codes < 0, fallback.codes, measure.codes), NAMES)


def or_generic(measure: Labels) -> Labels:
    """The measures, with "generic" for each row that has none."""
    return filled(measure, same_measure(GENERIC, len(measure)))


def rescale(measure: Labels, values: Floats, variance: Floats, *, to_reported: bool) -> Floats:
    """Values on the other scale of each row's measure."""
    moved = missing(values.shape)
    names = measure.used()
    for name in names:
        scale = MEASURES[name].scale
        move = scale.to_reported if to_reported else scale.to_analysis
        rows = slice(None) if len(names) == 1 else measure.among(name)
        with np.errstate(all="ignore"):
            moved[..., rows] = move(values[..., rows], variance[rows])
    return moved


def on_reporting_scale(measure: Labels, values: Mapping[str, Floats]) -> Results:
    """`estimate` from `effect`, and those limits that `values` has."""
    names = [name for name in ("effect", *_LIMITS) if name in values]
    stacked = np.array([values[name] for name in names])
    moved = rescale(measure, stacked, values["variance"], to_reported=True)
    return dict(zip(["estimate", *names[1:]], moved, strict=True))
