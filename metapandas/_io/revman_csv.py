"""RevMan 5's exported table, in which comparisons, outcomes, subgroups and studies share rows."""

import math
from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from metapandas._errors import MetaError
from metapandas._io.records import Record, has_columns, kind_of, records_of
from metapandas._io.review import Analysis, Entry, review_frame

_COLUMNS = {
    **{f"events{arm}": f"events {arm}" for arm in "12"},
    **{f"n{arm}": f"total {arm}" for arm in "12"},
    **{f"mean{arm}": f"mean {arm}" for arm in "12"},
    **{f"sd{arm}": f"sd {arm}" for arm in "12"},
    **{"se": "se", "o_e": "o-e", "v": "var"},
    **{"shown": "effect estimate", "low": "ci start", "high": "ci end"},
}


def is_revman_export(frame: pd.DataFrame) -> bool:
    """Whether the table is RevMan 5's export of a review's analyses."""
    return has_columns(frame, "comparison number", "outcome number", "name")


def read_revman_export(frame: pd.DataFrame) -> pd.DataFrame:
    """The study rows alone."""
    if not has_columns(frame, "subgroup number", "data type", "effect measure"):
        raise MetaError(
            "This RevMan 5 export cannot be read without Subgroup Number, Data Type and Effect "
            "Measure. Export it again with those fields, or read the .rm5 file."
        )
    return review_frame(_analyses(records_of(frame)))


def _analyses(records: list[Record]) -> Iterator[Analysis]:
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
            yield Analysis(
                number=number,
                name=head.text("name"),
                comparison=comparisons.get(comparison, ""),
                kind=kind_of(head.text("data type"), number),
                measure=head.text("effect measure"),
                method=head.text("statistical method"),
                random=head.text("analysis model").lower().startswith("random"),
                has_total=_has_total(head),
                entries=list(_entries(rows)),
            )


def _has_total(outcome: Record) -> bool:
    """The export has no setting for totals, but writes a total only where they are on."""
    if "ci start" not in outcome.cells:
        return True
    return outcome.number("ci start") < outcome.number("ci end") and outcome.number("weight") != 0


def _entries(rows: list[Record]) -> Iterator[Entry]:
    subgroups = {"0": "", "": ""}
    for row in rows:
        subgroup = row.text("subgroup number")
        if subgroup not in subgroups:
            subgroups[subgroup] = row.text("name")
            continue
        values = {name: row.number(column) for name, column in _COLUMNS.items()}
        year = row.year("year of study")
        yield Entry(row.text("name"), year, subgroups[subgroup], {**values, "effect": math.nan})
