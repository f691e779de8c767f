"""Reads the 2×2 tables of diagnostic tests, and passes them through the gate."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import find_column, is_blank, read_labels, read_sheet
from metapandas._frames.exclusions import name_rows_at
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, key_columns, labels_at, sorted_codes
from metapandas._frames.history import is_imputed, read_history
from metapandas._frames.marks import own_marks
from metapandas._frames.ready_made import is_from_effects, stored_reasons
from metapandas._frames.tidy import Column
from metapandas._measures.accuracy import CELLS
from metapandas._measures.sheet import Sheet
from metapandas._models.accuracy.summary import AccuracyTables
from metapandas._numerics.arrays import Bools, Ints, Problem
from metapandas._numerics.segments import Split
from metapandas._options import Options


@dataclass(frozen=True)
class AccuracyAnalyses:
    """The usable tables of a frame, an analysis per group of `by=`."""

    analyses: Analyses
    """The groups and the reasons for exclusion. Its effects are placeholders."""
    tables: AccuracyTables
    rows: Ints
    """The frame's row of each table."""
    compared: pd.Series | None
    """The column that names each row's test."""

    def test_names(self, tests: Ints) -> dict[str, Column]:
        """The column `subgroup` for these tests, if tests are compared."""
        if self.compared is None:
            return {}
        firsts = np.append(self.rows[self.tables.tests.parts.starts], -1)
        return {"subgroup": labels_at(self.compared, firsts[tests])}


def is_accuracy_table(frame: pd.DataFrame) -> bool:
    """Whether the frame has the four cells of a test's table, in any letter case."""
    return set(CELLS) <= {str(name).strip().lower() for name in frame.columns}


def read_accuracy(
    frame: pd.DataFrame,
    by: By,
    compare: str | None,
    options: Options,
    *,
    zeros_allowed: bool = True,
) -> AccuracyAnalyses:
    """The tables, without the rows that cannot be used, which one warning names."""
    sheet, keys = _read_cells(frame), key_columns(frame, by)
    compared = key_columns(frame, [compare], "compare") if compare is not None else {}
    problems = [*_marked(frame), *_problems(sheet, zeros_allowed=zeros_allowed)]
    problems += [(is_blank(cells), f"{name} is missing") for name, cells in compared.items()]
    labels = key_columns(frame, "study" if "study" in frame.columns else None)
    checked = _placeholders(frame, {**labels, **keys, **compared})
    analyses = prepare(checked, by, options, problems, independent=False, labels=list(compared))
    levels = next(iter(compared.values()), None)
    codes = np.zeros(len(frame), np.intp) if levels is None else sorted_codes(levels)
    tests = Split.of(analyses.studies, codes[analyses.rows])
    rows = analyses.rows[tests.order]
    _warn_of_repeats(frame, rows, tests)
    if (read_sheet(frame, ["icc"])["icc"][rows] > 0).any():
        warn(
            "The bivariate model does not apply icc, so its intervals are too narrow for clustered "
            "samples. Divide those counts by their design effect and round them, then drop icc."
        )
    cells = np.array([sheet[role][rows] for role in ("tp", "fn", "tn", "fp")])
    return AccuracyAnalyses(analyses, AccuracyTables(cells, tests), rows, levels)


def _read_cells(frame: pd.DataFrame) -> Sheet:
    if not is_accuracy_table(frame):
        lacking = [cell for cell in CELLS if cell not in map(str.lower, map(str, frame.columns))]
        raise MetaError(
            f"Diagnostic accuracy needs tp, fp, fn and tn. Missing: {listing(lacking)}. Map the "
            f'columns with ``df.meta.roles({lacking[0]}="...")``; this frame has: '
            f"{listing(frame.columns, 20)}."
        )
    names = [find_column(frame, cell, "accuracy") for cell in CELLS]
    return read_sheet(frame[names].set_axis(CELLS, axis="columns"), CELLS)


def _placeholders(frame: pd.DataFrame, columns: dict[Hashable, pd.Series]) -> pd.DataFrame:
    """A frame of these columns in which the gate finds no fault of its own."""
    arrays = {name: cells.array for name, cells in columns.items()}
    return pd.DataFrame(arrays, index=frame.index).assign(effect=0.0, variance=1.0)


def _marked(frame: pd.DataFrame) -> list[Problem]:
    """The user's own exclusions. A table that `effects` could not use may be usable here."""
    if not is_from_effects(frame):
        return stored_reasons(frame).problems()
    imputed = is_imputed(frame), "imputed by trim_and_fill, and not observed"
    return [*own_marks(frame, read_history(frame)).problems(), imputed]


def _problems(sheet: Sheet, *, zeros_allowed: bool) -> list[Problem]:
    problems = sheet.gaps(*CELLS)
    for role in CELLS:
        counts = sheet[role]
        whole: Bools = np.isfinite(counts) & (counts == np.round(counts))
        problems += [(counts < 0, f"{role} is negative"), (~whole, f"{role} is not a whole number")]
    problems += [
        ((sheet["tp"] == 0) & (sheet["fn"] == 0), "no subject has the condition"),
        ((sheet["fp"] == 0) & (sheet["tn"] == 0), "no subject is free of the condition"),
    ]
    if not zeros_allowed:
        has_zero = np.any([sheet[role] == 0 for role in CELLS], axis=0)
        problems.append((has_zero, "a zero count that is not corrected"))
    return problems


def _warn_of_repeats(frame: pd.DataFrame, rows: Ints, tests: Split) -> None:
    study = read_labels(frame, "study")
    folded = pd.factorize(np.array([name.casefold() for name in study.names], object))[0]
    codes = np.append(folded, -1)[study.codes[rows]]
    repeated = pd.MultiIndex.from_arrays([tests.parts.owner, codes]).duplicated() & (codes >= 0)
    if repeated.any():
        once = rows[repeated][np.unique(codes[repeated], return_index=True)[1]]
        warn(
            f"Some studies have several tables ({name_rows_at(frame, once)}), which "
            "count as independent. Keep one threshold of each study; if the rows are different "
            'tests, name their column with ``compare="..."`` or ``by="..."``.'
        )
