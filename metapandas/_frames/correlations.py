"""Reads `r`, the correlation between the effects of a study, in each form that it may take."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from metapandas._arguments import number
from metapandas._errors import MetaError, listing
from metapandas._frames.columns import column, find_column, parse_numbers, read_sheet
from metapandas._frames.groups import key_columns
from metapandas._frames.study_columns import TABLE_ROLES
from metapandas._frames.study_rows import StudyRows
from metapandas._measures.counts import arm_size
from metapandas._models.composites import Common, SharedControl, Tabled
from metapandas._models.dependent.terms import Lookup, SamplingErrors
from metapandas._numerics.arrays import Floats, Ints, Problem

R = float | str | Iterable[float] | pd.DataFrame
_CONTROL_RESULTS = ("events2", "mean2", "median2")
_WANTED = (
    'a correlation from -1 to 1, a list of them, a column, "shared-control", or a matrix as a '
    "labelled DataFrame"
)


@dataclass(frozen=True)
class Assumption:
    """An assumed correlation, with the studies for which it is not known as `problems`."""

    correlation: Common | SharedControl | Tabled
    problems: tuple[Problem, ...] = ()


def is_shared_control(r: object) -> bool:
    return isinstance(r, str) and r.strip().lower() == "shared-control"


def listed_values(r: object) -> list[float] | None:
    """The values of a sensitivity analysis; None if `r` is one assumption."""
    if isinstance(r, pd.Series):
        raise MetaError("r takes a column by its name, or a list of values to try; not a Series.")
    if isinstance(r, str | pd.DataFrame) or not isinstance(r, Iterable):
        return None
    if values := [_correlation(value) for value in r]:
        return list(dict.fromkeys(values))
    raise MetaError(f"r must be {_WANTED}, not an empty list.")


def _assumption(studies: StudyRows, r: object, of: Hashable | None) -> Assumption:
    if isinstance(r, pd.DataFrame):
        return _from_matrix(studies, r, of)
    if is_shared_control(r):
        return _from_sizes(studies)
    if isinstance(r, str):
        return _from_column(studies, find_column(studies.frame, r, "r"))
    return Assumption(Common(studies, np.full(len(studies), _correlation(r))))


def read_correlation(studies: StudyRows, r: object, of: Hashable | None) -> Assumption:
    """`r` for a weighted sum of each study's effects."""
    assumption = _assumption(studies, r, of)
    studies.refuse(
        assumption.correlation.impossible(),
        "These correlations are impossible, as they would make a variance negative, in",
        "A correlation common to m effects is at least -1/(m - 1), and a matrix must be positive "
        "semi-definite",
    )
    return assumption


def sampling_errors(studies: StudyRows, r: object, of: Hashable | None) -> SamplingErrors:
    """`r` for a model, which needs it for every study and cannot invert a perfect correlation."""
    if not isinstance(r, str | pd.DataFrame):
        wanted = 'one number above -1 and below 1, a column, "shared-control", or a labelled matrix'
        common = number("r", r, lambda x: -1 < x < 1, wanted)
        return SamplingErrors(studies.owner, np.full(len(studies.rows), common))
    assumption = _assumption(studies, r, of)
    for unknown, reason in assumption.problems:
        studies.refuse(unknown, f"r is not known, as {reason}, for", "Fill that in")
    if isinstance(found := assumption.correlation, Tabled):
        return SamplingErrors.tabled(studies.owner, Lookup.by_label(found.table, found.kind))
    share = studies.broadcast(found.r) if isinstance(found, Common) else found.loading**2
    return SamplingErrors(studies.owner, np.where(studies.broadcast(studies.k > 1), share, 0.0))


def _correlation(value: object) -> float:
    return number("r", value, lambda x: abs(x) <= 1, _WANTED)


def _from_column(studies: StudyRows, name: Hashable) -> Assumption:
    values = parse_numbers(column(studies.frame, name))[0][studies.rows]
    studies.refuse(
        studies.any(np.abs(values) > 1),
        f"The column {name!r} is not a correlation from -1 to 1 in",
        "Correct it",
    )
    r, differs = studies.shared_value(values)
    studies.refuse(
        differs,
        f"The column {name!r} has several correlations for",
        "Give one per study, or give r as a matrix with ``of=``",
    )
    unknown = np.isnan(r) & (studies.k > 1), f"{name} is missing"
    return Assumption(Common(studies, np.nan_to_num(r)), (unknown,))


def _from_sizes(studies: StudyRows) -> Assumption:
    sheet = read_sheet(studies.frame, [*TABLE_ROLES, *_CONTROL_RESULTS])
    if not all(f"n{arm}" in sheet or f"nonevents{arm}" in sheet for arm in "12"):
        raise MetaError(
            '``r="shared-control"`` needs the group sizes n1 and n2. Map them with '
            f'``df.meta.roles(n1="...", n2="...")``; this frame has: {listing(studies.frame, 20)}.'
        )
    n2, differs = studies.shared_value(arm_size(sheet, "2")[studies.rows])
    studies.refuse(
        differs,
        "A shared control group has one size, but n2 varies within",
        "Group 2 must be the shared one. Keep other control groups apart with ``by=``",
    )
    for role in _CONTROL_RESULTS:
        studies.refuse(
            studies.shared_value(sheet[role][studies.rows])[1],
            f"A shared control group has one result, but {role} varies within",
            "Keep other outcomes and control groups apart with ``by=``",
        )
    n1, n2 = arm_size(sheet, "1")[studies.rows], studies.broadcast(n2)
    known = (n1 > 0) & (n2 > 0) & np.isfinite(n1 + n2)
    unknown = studies.any(~known) & (studies.k > 1), "a shared control needs n1 and n2"
    sizes = np.where(known, n1, 1.0), np.where(known, n2, 1.0)
    return Assumption(SharedControl.of(studies, *sizes), (unknown,))


def _from_matrix(studies: StudyRows, matrix: pd.DataFrame, of: Hashable | None) -> Assumption:
    if of is None:
        raise MetaError('A matrix r needs ``of=``, the column that labels it: ``of="outcome"``.')
    [cells] = key_columns(studies.frame, cast(str, of), "of").values()
    table, kinds = checked_matrix(matrix, "The matrix r"), cells.take(studies.rows)
    kind, several = np.zeros(len(kinds), np.intp), studies.broadcast(studies.k > 1)
    kind[several] = places_in(matrix, kinds[several], "The matrix r", of)
    studies.refuse(
        studies.repeats(kind),
        f"A matrix r needs one row for each {of}, but some repeat within",
        f"Combine those first, with ``composite(by={of!r}, r=...)``",
    )
    return Assumption(Tabled(studies, table, kind))


def _places(labels: "pd.Index[Any]", wanted: "pd.Index[Any]") -> Ints:
    """Where each wanted label stands, or -1. A CSV file turns the numbers of a header into text."""
    places = labels.get_indexer(wanted)
    if (places < 0).any() and (text := labels.astype(str)).is_unique:
        places = np.where(places < 0, text.get_indexer(wanted.astype(str)), places)
    return places


def places_in(matrix: pd.DataFrame, cells: "pd.Series[Any]", title: str, of: Hashable) -> Ints:
    """The row of a labelled matrix that each cell names."""
    places = _places(matrix.index, pd.Index(cells))
    if (places < 0).any():
        raise MetaError(
            f"{title} lacks these values of {of!r}: {listing(cells[places < 0].unique())}. "
            f"It has: {listing(matrix.index, 20)}."
        )
    return places


def checked_matrix(matrix: pd.DataFrame, title: str) -> Floats:
    """A labelled correlation matrix, in the order of its rows. One triangle is enough."""
    labels, square = matrix.index, 0 < len(matrix) == len(matrix.columns)
    unique = square and labels.is_unique and matrix.columns.is_unique
    if not unique or ((order := _places(matrix.columns, labels)) < 0).any():
        raise MetaError(
            f"{title} needs the same labels, each once, on its rows and columns. If its first "
            "column holds the labels, make that the index."
        )
    table = np.array([parse_numbers(cells)[0] for _, cells in matrix.items()])[order]
    table = np.where(np.isnan(table), table.T, table)
    np.fill_diagonal(table, np.nan_to_num(table.diagonal(), nan=1))
    faults = [
        (~(np.abs(table) <= 1 + 1e-12), "is not a correlation from -1 to 1"),
        (~np.isclose(table, table.T, rtol=0, atol=1e-9), "is not symmetric"),
        (np.diag(table.diagonal() < 1 - 1e-9), "does not have 1 on its diagonal"),
    ]
    for faulty, fault in faults:
        if faulty.any():
            row, other = np.argwhere(faulty)[0]
            raise MetaError(f"{title} {fault}: see {labels[row]} with {labels[other]}.")
    return table
