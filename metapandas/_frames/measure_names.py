"""Reads the names of measures."""

import difflib

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import read_labels
from metapandas._measures.table import ALIASES, GENERIC, MEASURES, PRINTED_NAMES
from metapandas._numerics.arrays import Labels

NAMES = list(MEASURES)
SPELLINGS: dict[str, str] = {
    name.lower(): ALIASES.get(name, name) for name in [*MEASURES, *ALIASES]
}


def measure_named(name: object) -> str:
    if isinstance(name, str) and name.strip().lower() in SPELLINGS:
        return SPELLINGS[name.strip().lower()]
    raise MetaError(
        f"Unknown measure {name!r}.{nearest_measure(name)} Choose from: {', '.join(NAMES)}."
    )


def nearest_measure(name: object) -> str:
    """A sentence that offers the measure meant, if it is clear.

    Names are short, so a loose match would answer a correlation such as UCOR with OR.
    """
    word = str(name).strip().lower()
    known = PRINTED_NAMES | SPELLINGS
    near = difflib.get_close_matches(word, known, n=1, cutoff=0.75)
    return f" Did you mean {known[near[0]]!r}?" if near else ""


def same_measure(name: str, size: int) -> Labels:
    return Labels(np.full(size, NAMES.index(name), np.intp), NAMES)


def read_measures(frame: pd.DataFrame, column: str = "measure") -> Labels:
    """Each row's measure, coded by its place in the table of measures.

    A column `measure` that names no measure at all means something else, and counts as blank.
    """
    written = read_labels(frame, column)
    if not written.names or (
        column == "measure" and SPELLINGS.keys().isdisjoint(map(str.lower, written.names))
    ):
        return Labels(Labels.blank(len(frame)).codes, NAMES)
    for name in written.names:
        if name and name.lower() not in SPELLINGS:
            raise MetaError(
                f"The column {column!r} holds {name!r}, which is not an effect measure."
                f"{nearest_measure(name)} The measures are: {', '.join(NAMES)}. If the column "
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
