"""Merges the raw data of each study's subgroups or arms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from metapandas._arguments import flag
from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import read_sheet
from metapandas._frames.exclusions import name_rows
from metapandas._frames.groups import By
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.role_names import COMMON_ROLES, RAW_ROLES, READY_MADE_ROLES, namesakes_among
from metapandas._frames.study_rows import StudyRows
from metapandas._frames.tidy import Columns
from metapandas._measures.counts import table_problems
from metapandas._measures.sheet import Sheet
from metapandas._measures.validity import invalid_values
from metapandas._numerics.arrays import Bools, Floats, Labels, Problem
from metapandas._options import Options
from metapandas._verbs.dependent.merged_data import ADDITIVE, MERGED, STEMS, is_paired, merged_data
from metapandas._verbs.verb import verb

_CONTROL = [stem + "2" for stem in STEMS]
_SETTINGS = ("measure", "direction", "icc", "cluster_size")
_DATA = [
    role
    for role in (*RAW_ROLES, *READY_MADE_ROLES)
    if role not in _SETTINGS and (role in COMMON_ROLES or role in MERGED)
]


@verb("merging", before_effects=True)
def collapse(
    frame: pd.DataFrame,
    /,
    within: str | Sequence[str] = "study",
    *,
    shared_control: bool = False,
    by: By = None,
    errors: str = "warn",
) -> pd.DataFrame:
    """Merge the raw data of each study's subgroups or arms. Call it before `effects`.

    Counts, sizes and times are summed. Means and SDs become those of the merged sample. Matched
    subgroups merge through their difference scores, and get the `paired_r` of the whole sample.

    Parameters
    ----------
    within : str or list of str, default 'study'
        The column that says which rows belong to one study.
    shared_control : bool, default False
        Group 2 is the same group on every row of a study, and is counted once.
    by : str or list of str, optional
        Merge only the rows that also agree in these columns.
    errors : {'warn', 'raise'}, default 'warn'
        Whether data that cannot be merged are left blank with a warning, or give an error.

    Returns
    -------
    DataFrame
        A row per study: the keys, the raw data, and the columns that are constant within
        every study.

    See Also
    --------
    composite : Average the effects themselves.

    References
    ----------
    Borenstein et al. (2021), equations 28.1 to 28.3.

    Examples
    --------
    >>> arms = pd.DataFrame({"study": "A", "events1": [30, 42], "n1": 200})
    >>> arms.assign(events2=55, n2=200).meta.collapse(shared_control=True)
      study  events1     n1  events2     n2
    0     A     72.0  400.0     55.0  200.0
    """
    options = Options.parse({"errors": errors})
    shared_control = flag("shared_control", shared_control)
    foreign = namesakes_among(frame.columns).intersection(ADDITIVE)
    studies = StudyRows.of(frame, within, by)
    whole = read_sheet(frame, [role for role in _DATA if role not in foreign])
    _refuse_unmergeable(studies, whole, _CONTROL if shared_control else MERGED)
    sheet = Sheet(whole.columns, whole.text, len(frame), studies.rows)
    with np.errstate(all="ignore"):
        merged = merged_data(studies, sheet)
        faults = _faults(studies, sheet)
    if shared_control:
        merged |= _control(studies, sheet)
    else:
        _warn_of_repeated_control(studies, sheet)
    faulty = np.any([rows for rows, _ in faults], axis=0)
    columns: Columns = {}
    for role in sheet:
        several = np.where(faulty, np.nan, merged.get(role, np.nan))
        columns[role] = np.where(studies.k == 1, whole[role][studies.first], several)
    problems = [*faults, *_incomplete(studies, sheet, merged)]
    reasons = Labels.blank(len(studies)).overridden(problems)
    _report(studies, reasons, options.get("errors"))
    return studies.result(studies.constant_columns(without=columns), columns)


def _refuse_unmergeable(studies: StudyRows, sheet: Sheet, needed: list[str]) -> None:
    frame = studies.frame
    if is_from_effects(frame):
        raise MetaError(
            "collapse merges raw data, so call it before effects. To combine the effects "
            "themselves, use composite."
        )
    if not any(role in sheet for role in needed):
        raise MetaError(
            f"collapse needs raw data in role columns, such as {listing(needed, 6)}. Map them with "
            f"``df.meta.roles``; this frame has: {listing(frame.columns, 20)}. To combine effects, "
            "use composite."
        )
    for role in _SETTINGS:
        if role in frame.columns:
            studies.refuse(
                studies.varies(role),
                f"Rows that differ in {role} cannot be merged, in",
                "Give them one value, keep them apart with ``by=``, or use composite instead",
            )


def _control(studies: StudyRows, sheet: Sheet) -> dict[str, Floats]:
    """The shared control group, which may be written on every row of a study or only once."""
    control = {}
    for role in _CONTROL:
        control[role], differs = studies.shared_value(sheet[role])
        studies.refuse(
            differs,
            f"A shared control group is the same on every row, but {role} varies within",
            "Group 2 must be the shared one. Keep other outcomes and controls apart with ``by=``",
        )
    return control


def _warn_of_repeated_control(studies: StudyRows, sheet: Sheet) -> None:
    def varying(arm: str) -> Bools:
        differs: Bools = np.any([studies.shared_value(sheet[s + arm])[1] for s in STEMS], axis=0)
        return differs

    informative = studies.any(np.isfinite(sheet["mean2"]) | (sheet["events2"] > 0))
    if (repeated := informative & varying("1") & ~varying("2")).any():
        warn(
            f"Group 2 is the same on every row of {name_rows(studies.labelled, repeated)}, and was "
            "counted once for each. If it is one control group, pass ``shared_control=True``."
        )


def _faults(studies: StudyRows, sheet: Sheet) -> list[Problem]:
    """The studies that have an impossible value, which a sum would hide."""
    roles, paired = [role for role in (*MERGED, "paired_r") if role in sheet], is_paired(sheet)
    impossible = [
        *invalid_values(sheet, roles),
        *table_problems(sheet),
        (sheet["events"] > sheet["n"], "events is above n"),
    ]
    return [
        *((studies.any(rows), reason) for rows, reason in map(sheet.holds_text, roles)),
        *((studies.any(rows) & (studies.k > 1), reason) for rows, reason in impossible),
        (
            studies.any(paired) & studies.any(~paired & np.isfinite(sheet["n1"])),
            "some rows are matched and others not",
        ),
    ]


def _incomplete(studies: StudyRows, sheet: Sheet, merged: dict[str, Floats]) -> list[Problem]:
    """Values that a study had, and that its merged row lacks."""
    problems = []
    for role in sheet:
        had = studies.any(~np.isnan(sheet[role])) & (studies.k > 1)
        if role in merged:
            problems.append((had & np.isnan(merged[role]), f"some rows lack the data for {role}"))
        else:
            problems.append((had, f"{role} cannot be merged; use composite on the effects"))
    return problems


def _report(studies: StudyRows, reasons: Labels, errors: str) -> None:
    labelled = studies.labelled
    if details := [f"{why} ({name_rows(labelled, rows)})" for rows, why in reasons.problems()]:
        if errors == "raise":
            raise MetaError(f"Cannot merge: {'; '.join(details)}. Correct or drop those rows.")
        warn(f"Left blank what could not be merged: {'; '.join(details)}.")
