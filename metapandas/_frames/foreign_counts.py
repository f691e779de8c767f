"""Notices ready-made effects that the counts beside them do not give."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metapandas._errors import warn
from metapandas._frames.exclusions import name_rows_at
from metapandas._frames.ready_made import is_from_effects
from metapandas._measures.cells import Tables
from metapandas._measures.route import Conventions
from metapandas._measures.table import MEASURES

if TYPE_CHECKING:
    from metapandas._frames.gate import Analyses

_ROUNDING = 0.006


def warn_of_foreign_counts(analyses: Analyses, tables: Tables) -> None:
    """Another package's effects must tell the same story as the counts that are pooled for them.

    An effect may lie anywhere from that of the raw table to that of the usual correction, and be
    rounded to two decimals.
    """
    if is_from_effects(analyses.frame):
        return
    studies = analyses.studies
    stale = np.zeros(len(studies.effect), bool)
    for name in analyses.measure.used():
        if (formula := MEASURES[name].from_cells) is not None:
            with np.errstate(all="ignore"):
                ends = [
                    formula(tables.cells, Conventions(correct=c)).effect for c in ("none", "all")
                ]
            below = studies.effect < np.min(ends, axis=0) - _ROUNDING
            above = studies.effect > np.max(ends, axis=0) + _ROUNDING
            stale |= studies.broadcast(analyses.measure.among(name)) & (below | above)
    if (stale := stale & (tables.formula.codes >= 0)).any():
        warn(
            "The counts do not give the effect of: "
            f"{name_rows_at(analyses.frame, analyses.rows[stale])}. Mantel-Haenszel and Peto pool "
            "the counts, but Q and the random row use the effects. Compute the effects with "
            '``df.meta.effects``, or use ``method="IV"``.'
        )
