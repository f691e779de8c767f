"""Notices counts and effects that no longer agree."""

import numpy as np
import pandas as pd

from metapandas._errors import warn
from metapandas._frames.columns import read_sheet
from metapandas._frames.count_tables import read_cells
from metapandas._frames.exclusions import name_rows_at
from metapandas._frames.ready_made import is_from_effects
from metapandas._measures import counts
from metapandas._measures.adjustments import design_effect
from metapandas._measures.cells import Cells, Tables
from metapandas._measures.route import Conventions
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Floats, Ints, Labels, missing

_ROUNDING = 0.006


def warn_of_stale_counts(
    frame: pd.DataFrame, rows: Ints, measure: Labels, effect: Floats, tables: Tables
) -> None:
    """Rows that are pooled from their counts must tell the same story as their effects.

    An effect may lie anywhere from that of the raw table to that of the corrected one, and be
    rounded to two decimals. Another package is taken to have used the usual correction.
    """
    far = np.abs(effect - _effects(tables.cells, measure)) > _ROUNDING
    far &= tables.formula.codes >= 0
    if not far.any():
        return
    rows, measure, effect = rows[far], measure[far], effect[far]
    raw, corrected = (
        read_cells(frame, rows, measure, np.full(len(rows), add))[0] for add in (False, True)
    )
    ends = [
        _effects(raw, measure),
        _effects(corrected, measure, "none" if is_from_effects(frame) else "all"),
    ]
    stale = (effect < np.min(ends, axis=0) - _ROUNDING) | (
        effect > np.max(ends, axis=0) + _ROUNDING
    )
    # Dividing a cluster trial's counts keeps every effect but Peto's.
    clustered = design_effect(read_sheet(frame, ["icc", "cluster_size"]))[rows] > 1
    stale &= ~(clustered & measure.among(counts.PETO_ODDS_RATIO.name))
    if stale.any():
        named = name_rows_at(frame, rows[stale])
        warn(
            f"The counts do not give the effect of: {named}. Mantel-Haenszel and Peto pool the "
            "counts, but Q and the random row use the effects. Call effects again after changing "
            'the counts, and reverse a study with direction; or use ``method="IV"``.'
        )


def _effects(cells: Cells, measure: Labels, correct: str = "none") -> Floats:
    effect = missing(len(measure))
    for name in measure.used():
        if (formula := MEASURES[name].from_cells) is not None:
            with np.errstate(all="ignore"):
                found = formula(cells, Conventions(correct=correct)).effect
            effect = np.where(measure.among(name), found, effect)
    return effect
