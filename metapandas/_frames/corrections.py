"""Notices an estimate that owes much of its size to continuity corrections."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from metapandas._errors import plural, warn
from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.groups import sorted_codes
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.study_columns import TABLE_ROLES, read_data
from metapandas._measures.counts import RATES, arm_size
from metapandas._measures.table import MEASURES, rows_where, with_exact_likelihood
from metapandas._numerics.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from metapandas._frames.gate import Analyses

_LARGEST_SHARE = 1 / 3
"""Of the events, or of the non-events, that one arm of an analysis has after correction."""


def warn_of_corrections(analyses: Analyses, moderators: Mapping[Hashable, pd.Series[Any]]) -> None:
    """Looks at each analysis, and at each of its levels of a categorical moderator."""
    frame, rows = analyses.frame, analyses.rows
    if not is_from_effects(frame) or not (read_sheet(frame, ["added1"])["added1"] > 0).any():
        return
    observed, added = _counts(analyses)
    owner = analyses.studies.owner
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


def _counts(analyses: Analyses) -> tuple[Floats, Floats]:
    """The events and the non-events of each arm of each study, and what was added to each."""
    frame, rows, options = analyses.frame, analyses.rows, analyses.options
    sheet = read_data(frame, [*TABLE_ROLES, "events", "n", "added1", "added2"])
    single = np.isnan(sheet["added2"])
    events = [np.where(single, sheet["events"], sheet["events1"]), sheet["events2"]]
    sizes = [np.where(single, sheet["n"], arm_size(sheet, "1")), arm_size(sheet, "2")]
    over_time = read_labels(frame, "computed_from").among(RATES)
    nonevents = np.where(over_time, np.nan, np.subtract(sizes, events))
    observed = np.concatenate([events, nonevents])[:, rows]
    added = np.array([sheet["added1"], sheet["added2"]] * 2)[:, rows]
    spared = rows_where(analyses.measure, lambda m: m.finite_at_zero)
    if (tables := analyses.studies.tables) is not None and options.models == ["fixed"]:
        raw = [n for n in analyses.measure.used() if options.get("mh_cells", n) == "raw"]
        spared |= analyses.measure.among(*raw) & (
            analyses.studies.count(tables.formula.codes >= 0) > 0
        )
    counted = np.isfinite(observed + added) & ~analyses.studies.broadcast(spared)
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
