"""Notices an estimate that owes much of its size to continuity corrections."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from metapandas._errors import plural, warn
from metapandas._frames.columns import read_sheet
from metapandas._frames.groups import sorted_codes
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.study_columns import TABLE_ROLES, read_data
from metapandas._measures.counts import arm_size
from metapandas._measures.table import MEASURES, rows_where, with_exact_likelihood
from metapandas._numerics.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from metapandas._frames.gate import Analyses

_LARGEST_SHARE = 1 / 3
"""Of the events, or of the non-events, that one arm of an analysis has after correction."""


def warn_of_corrections(analyses: Analyses, moderators: Mapping[Hashable, pd.Series[Any]]) -> None:
    """Looks at each analysis, and at each of its levels of a categorical moderator."""
    frame, studies = analyses.frame, analyses.studies
    if not is_from_effects(frame):
        return
    corrected = read_sheet(frame, ["added1"])["added1"] > 0
    if not corrected.any():
        return
    chosen = np.flatnonzero(studies.broadcast(studies.count(corrected[analyses.rows]) > 0))
    rows, owner = analyses.rows[chosen], studies.owner[chosen]
    observed, added = _counts(analyses, rows, owner)
    found = _too_corrected(observed, added, owner)
    place = ""
    for name, cells in moderators.items():
        if not found.any():
            codes = sorted_codes(cells)[rows]
            parts = np.unique(owner * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]
            found, place = _too_corrected(observed, added, parts), f" at a level of {name}"
    if found.any():
        affected = np.unique(owner[found])
        if analyses.groups.keys:
            count = plural(len(affected), "analysis", "analyses")
            place += f" ({count}, first{analyses.groups.describe(int(affected[0]))})"
        warn(
            f"Continuity corrections make up a third or more of the events or non-events{place}, "
            f"so the estimate reflects them as much as the data. {_remedy(analyses, affected)}"
        )


def _counts(analyses: Analyses, rows: Ints, owner: Ints) -> tuple[Floats, Floats]:
    """The events and the non-events of each arm of each study, and what was added to each."""
    options = analyses.options
    whole = read_data(analyses.frame, [*TABLE_ROLES, "events", "n", "added1", "added2"])
    sheet = replace(whole, size=len(rows), rows=rows)
    single = np.isnan(sheet["added2"])
    events = [np.where(single, sheet["events"], sheet["events1"]), sheet["events2"]]
    sizes = [np.where(single, sheet["n"], arm_size(sheet, "1")), arm_size(sheet, "2")]
    over_time = rows_where(analyses.measure, lambda m: m.is_rate)[owner]
    nonevents = np.where(over_time, np.nan, np.subtract(sizes, events))
    observed = np.concatenate([events, nonevents])
    added = np.array([sheet["added1"], sheet["added2"]] * 2)
    spared = rows_where(analyses.measure, lambda m: m.finite_at_zero)
    if (tables := analyses.studies.tables) is not None and options.models == ["fixed"]:
        raw = [n for n in analyses.measure.used() if options.get("mh_cells", n) == "raw"]
        spared |= analyses.measure.among(*raw) & (
            analyses.studies.count(tables.formula.codes >= 0) > 0
        )
    counted = np.isfinite(observed + added) & ~spared[owner]
    return np.where(counted, observed, 0), np.where(counted, added, 0)


def _too_corrected(observed: Floats, added: Floats, part: Ints) -> Bools:
    """For each study, whether its part of the batch has too large a share of corrections."""
    totals = np.array([np.bincount(part, cells) for cells in (*observed, *added)])
    counted, extra = np.split(totals, 2)
    return np.asarray(
        ((extra > 0) & (extra >= _LARGEST_SHARE * (counted + extra))).any(axis=0)[part]
    )


def _remedy(analyses: Analyses, affected: Ints) -> str:
    measure = MEASURES[analyses.measure[affected].used()[0]]
    exact = with_exact_likelihood(measure)
    first = "Pass" if exact == measure.pooled_as else f'Compute ``effects("{exact}")`` and pass'
    return f'{first} ``method="GLMM"``, which uses the counts as they are.'
