"""Settles how each analysis's fixed row is pooled, and reads the counts that this needs."""

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_labels
from metapandas._frames.exclusions import name_rows_at
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.study_columns import TABLE_ROLES, read_data
from metapandas._measures.adjustments import design_effect, is_reversed
from metapandas._measures.cells import Cells, Tables
from metapandas._measures.counts import RATES, TABLE, rates_of, table_of, table_problems
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES, rows_where
from metapandas._models.counts.mantel_haenszel import formula_for, measures_pooled_by
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem
from metapandas._numerics.segments import Segments
from metapandas._options import Options

_OTHER_ROLES = ("time1", "time2", "direction", "icc", "cluster_size", "added1", "added2")


def read_cells(
    frame: pd.DataFrame, rows: Ints, measure: Labels, corrected: Bools | None = None
) -> tuple[Cells, Bools]:
    """The counts behind the effects of these rows, and which of the rows have any.

    The cells tell the same story as the effect: a reversed study has its arms exchanged, and a
    cluster trial its counts divided by the design effect.
    """
    whole = read_data(frame, [*TABLE_ROLES, *_OTHER_ROLES])
    sheet = Sheet(whole.columns, whole.text, len(rows), rows)
    is_rate = rows_where(measure, lambda m: m.is_rate)
    with np.errstate(all="ignore"):
        cells = np.where(is_rate, _stacked(rates_of(sheet)), _stacked(table_of(sheet)))
        valid: Bools = np.asarray((np.isfinite(cells) & (cells >= 0)).all(axis=0))
        valid &= is_rate | ~np.any([faulty for faulty, _ in table_problems(sheet)], axis=0)
        if not is_from_effects(frame):
            return Cells(*cells), valid
        if corrected is not None:
            added = np.nan_to_num([sheet["added1"], sheet["added2"]]) * corrected
            cells[::2] += added
            cells[1::2] += np.where(is_rate, 0, 2 * added)
        cells = np.where(is_reversed(sheet), cells[[2, 3, 0, 1]], cells) / design_effect(sheet)
    return Cells(*cells), valid & read_labels(frame, "computed_from")[rows].among(TABLE, RATES)


def _stacked(cells: Cells) -> list[Floats]:
    return [cells.events1, cells.n1, cells.events2, cells.n2]


def read_tables(
    frame: pd.DataFrame, rows: Ints, runs: Segments, measure: Labels, options: Options
) -> Tables | None:
    """None when every fixed row is an inverse-variance one. `measure` is per analysis."""
    if "method" not in options.given and options.preset_entry("method") is None:
        return None
    names = [name for name in measure.used() if options.get("method", name) != "IV"]
    if not names:
        return None
    per_study = measure[runs.owner]
    raw, counted = read_cells(frame, rows, per_study)
    complete = runs.count(counted) == runs.k
    formula = Labels.blank(len(runs)).overridden(_formulas(measure, names, complete, options))
    if "method" in options.given:
        _refuse_without_counts(frame, rows[~counted], formula[runs.k > 0], names, options)
    corrected = [name for name in names if _uses_corrections(name, options)]
    cells = read_cells(frame, rows, per_study, per_study.among(*corrected))[0] if corrected else raw
    return Tables(cells, formula[runs.owner], _in_q(raw, per_study, options))


def _uses_corrections(measure: str, options: Options) -> bool:
    is_mh = options.get("method", measure) == "MH"
    return bool(is_mh and options.get("mh_cells", measure) == "corrected")


def _formulas(
    measure: Labels, names: list[str], complete: Bools, options: Options
) -> list[Problem]:
    """A preset's method applies where there are counts; an explicit one applies everywhere."""
    chosen: dict[str, Bools] = {}
    for name in names:
        formula = formula_for(
            options.get("method", name), MEASURES[name].pooled_as, options.get("mh_rd_variance")
        )
        if formula is not None:
            chosen[formula] = measure.among(name) & complete
    if "method" in options.given:
        chosen[str(formula_for(options.get("method"), None))] = np.ones(len(complete), bool)
    return [(analyses, formula) for formula, analyses in chosen.items()]


def _refuse_without_counts(
    frame: pd.DataFrame, lacking: Ints, formula: Labels, names: list[str], options: Options
) -> None:
    method = options.get("method")
    if len(formula) == 0 or not formula.among(str(formula_for(method, None))).all():
        return
    offered = measures_pooled_by(method)
    if set(names).isdisjoint(offered):
        cause = f"this frame's measure is {listing(names)}"
    else:
        cause = f"these rows have none: {name_rows_at(frame, lacking)}"
    raise MetaError(
        f'``method="{method}"`` pools the counts (events1, n1, events2, n2) behind '
        f'{listing(offered)}, but {cause}. Call effects on the counts, or use ``method="IV"``.'
    )


def _in_q(raw: Cells, measure: Labels, options: Options) -> Bools:
    double_zero = raw.no_events | (raw.only_events & ~rows_where(measure, lambda m: m.is_rate))
    if options.preset_entry("double_zero_in_rd_q") is not False:
        double_zero &= ~rows_where(measure, lambda m: m.finite_at_zero)
    return ~double_zero
