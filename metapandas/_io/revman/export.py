"""RevMan 5's exported table, in which comparisons, outcomes, subgroups and studies share rows."""

import math
from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.role_names import REVMAN_5_ARMS
from metapandas._io.revman.records import ExportedRow, analysis_of, has_columns, records_of
from metapandas._io.revman.review import ReviewAnalysis, StudyEntry, review_frame

_COLUMNS = {
    **REVMAN_5_ARMS,
    **{"se": "se", "o_e": "o-e", "v": "var"},
    **{"shown": "effect estimate", "low": "ci start", "high": "ci end"},
}


def is_revman_export(frame: pd.DataFrame) -> bool:
    """Whether the table is RevMan 5's export of a review's analyses."""
    return has_columns(frame, "comparison number", "outcome number", "name")


def read_revman_export(frame: pd.DataFrame) -> pd.DataFrame:
    """The study rows of the export, without those of comparisons, outcomes and subgroups."""
    if not has_columns(frame, "subgroup number", "data type", "effect measure"):
        raise MetaError(
            "This RevMan 5 export cannot be read without Subgroup Number, Data Type and Effect "
            "Measure. Export it again with those fields, or read the .rm5 file."
        )
    return review_frame(_analyses(records_of(frame)))


def _analyses(records: list[ExportedRow]) -> Iterator[ReviewAnalysis]:
    comparisons = {}
    for (comparison, outcome), group in groupby(
        records, lambda row: (row.text("comparison number"), row.text("outcome number"))
    ):
        head, *rows = group
        number = f"{comparison}.{outcome}"
        if outcome == "0":
            comparisons[comparison] = head.text("name")
        elif not head.text("data type") and not math.isnan(head.number("total 1")):
            raise MetaError(
                f"Analysis {number} does not begin with its outcome's row. Keep the rows in the "
                "order that RevMan exported."
            )
        elif rows and not head.text("data type").lower().startswith("oth"):
            titles = head.text("name"), comparisons.get(comparison, "")
            analysis = analysis_of(head, number, *titles, has_total=_has_total(head))
            analysis.entries.extend(_entries(rows))
            yield analysis


def _has_total(outcome: ExportedRow) -> bool:
    """Whether the analysis has a total, which the export shows only by writing its interval."""
    if "ci start" not in outcome.cells:
        return True
    return outcome.number("ci start") < outcome.number("ci end") and outcome.number("weight") != 0


def _entries(rows: list[ExportedRow]) -> Iterator[StudyEntry]:
    subgroups = {"0": "", "": ""}
    for row in rows:
        subgroup = row.text("subgroup number")
        if subgroup not in subgroups:
            subgroups[subgroup] = row.text("name")
            continue
        values = row.numbers(_COLUMNS) | {"effect": math.nan}
        year = row.year("year of study")
        yield StudyEntry(row.text("name"), year, subgroups[subgroup], values)
