"""The Cochrane data package: a table of study rows, and a table of each analysis's settings."""

import re
from collections.abc import Iterable

import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.role_names import REVMAN_WEB_ARMS
from metapandas._io.revman.records import ExportedRow, analysis_of, has_columns, records_of
from metapandas._io.revman.review import ReviewAnalysis, StudyEntry, review_frame

DATA_ROWS = re.compile(r"data[-_ ]rows", re.IGNORECASE)
SETTINGS = re.compile(r"overall[-_ ]estimates[-_ ]and[-_ ]settings", re.IGNORECASE)
_ANY_TABLE = re.compile(f"{DATA_ROWS.pattern}|{SETTINGS.pattern}", re.IGNORECASE)
_COLUMNS = {
    **REVMAN_WEB_ARMS,
    **{"effect": "giv mean", "se": "giv se", "o_e": "o-e", "v": "variance"},
    **{"shown": "mean", "low": "ci start", "high": "ci end"},
}


def is_data_rows(frame: pd.DataFrame) -> bool:
    """Whether the table is a package's study rows."""
    return has_columns(frame, "analysis group", "analysis number", "study", "experimental n")


def is_estimates(frame: pd.DataFrame) -> bool:
    """Whether the table is a package's settings or subgroups, whose rows are not studies."""
    return has_columns(frame, "analysis group", "analysis number", "heterogeneity df")


def companion(name: str, names: Iterable[str], wanted: re.Pattern[str]) -> str:
    """The name of the wanted table of the package to which the named file belongs."""
    review = _ANY_TABLE.split(name)[0].lower()
    found = [n for n in names if wanted.search(n) and wanted.split(n)[0].lower() == review]
    alike = [n for n in found if wanted.split(n)[-1] == _ANY_TABLE.split(name)[-1]] or found
    if len(alike) == 1:
        return alike[0]
    raise MetaError(
        "It is part of a Cochrane data package, which has its studies in a data-rows file and "
        "their measures in an overall-estimates-and-settings file. Read the whole zip, keep both "
        "files side by side under their own names, or read the data rows with ``settings=``."
    )


def read_package(rows: pd.DataFrame, settings: pd.DataFrame) -> pd.DataFrame:
    """The study rows, each with the measure of its analysis."""
    if not has_columns(settings, "analysis group", "analysis number", "effect measure"):
        raise MetaError("The settings lack Analysis group, Analysis number or Effect measure.")
    known = {_number(record): record for record in records_of(settings)}
    studies = records_of(rows)
    numbers = list(dict.fromkeys(map(_number, studies)))
    if unknown := [number for number in numbers if number not in known]:
        raise MetaError(
            f"The settings have no analysis {listing(unknown)}. Are both files from one review?"
        )
    analyses = {number: _analysis(known[number]) for number in numbers}
    for study in studies:
        analysis = analyses[_number(study)]
        if study.text("analysis name") not in ("", analysis.name) and analysis.name:
            raise MetaError(
                f"Analysis {analysis.number} is {study.text('analysis name')!r} in the data rows "
                f"but {analysis.name!r} in the settings. Are both files from one review?"
            )
        analysis.entries.append(_entry(study))
    return review_frame(analyses.values())


def _number(record: ExportedRow) -> str:
    return f"{record.text('analysis group')}.{record.text('analysis number')}"


def _analysis(settings: ExportedRow) -> ReviewAnalysis:
    titles = settings.text("analysis name"), settings.text("analysis group name")
    has_total = settings.is_true("overall estimates", default=True)
    return analysis_of(settings, _number(settings), *titles, has_total=has_total)


def _entry(study: ExportedRow) -> StudyEntry:
    applies_to = study.text("applicability").lower()
    return StudyEntry(
        study=study.text("study"),
        year=study.year("study year"),
        subgroup=study.text("subgroup"),
        values=study.numbers(_COLUMNS),
        in_overall="overall" in applies_to or "subgroup" not in applies_to,
    )
