"""`pairs`: from a row per arm to a row per comparison."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.columns import column, factorize, find_column, is_blank
from metapandas._frames.directions import ENDS
from metapandas._frames.exclusions import name_rows
from metapandas._frames.groups import By, cells_of, labels_at
from metapandas._frames.ready_made import stored_reasons
from metapandas._frames.study_rows import StudyRows, rows_with
from metapandas._frames.tidy import Column, tidy
from metapandas._measures.table import INPUT_ROLES
from metapandas._models.network.graph import Pairs
from metapandas._numerics.arrays import Ints, Labels, stable_order
from metapandas._verbs.verb import verb

_ARM_ROLES = [role[:-1] for role in INPUT_ROLES if role.endswith("1")]
_STUDY_ROLES = ("measure", "direction", "icc", "cluster_size", "paired_r", "sd_pooled")


@verb("merging", before_effects=True)
def pairs(
    frame: pd.DataFrame,
    /,
    treatment: str,
    *,
    within: By = "study",
    control: Hashable | Iterable[Hashable] = None,
    by: By = None,
) -> pd.DataFrame:
    """Turn a row per arm into a row per comparison of two arms. Call it before `effects`.

    An arm's data are in the roles `events` and `n`, `mean`, `sd` and `n`, or `events` and `time`.
    An arm with nothing to be compared with keeps a row that has no second group, under a warning,
    and no analysis uses it.

    Parameters
    ----------
    treatment : str
        The column that names each arm's treatment.
    within : str or list of str, default "study"
        The columns that tell the studies apart.
    control : label or list of labels, optional
        Set each other arm against this one, as group 2. From a list, a study's control is the
        first label that it has. By default every two arms of a study get a row, as `network`
        needs, and group 1 is the earlier row.
    by : str or list of str, optional
        Columns to keep apart, such as the outcome.

    Returns
    -------
    DataFrame
        The keys and the columns that are constant within every study, then `treatment1`,
        `treatment2` and the roles of the two groups, such as `events1`, `n1`, `events2` and `n2`.

    See Also
    --------
    network : Compare all the treatments in one model.
    collapse : Merge arms that had the same treatment.
    summarize : Start from a row per participant.

    Examples
    --------
    >>> table = mp.load("headache_arms").meta.pairs("treatment")
    >>> table.tail(3)
           study treatment1 treatment2  events1  n1  events2  n2
    26  Trial 20     drug C     drug D       15  78       14  74
    27  Trial 20     drug C    placebo       15  78       11  78
    28  Trial 20     drug D    placebo       14  74       11  78
    """
    name = find_column(frame, treatment, "treatment")
    roles = _arm_roles(frame, name)
    studies = StudyRows.of(frame, within, by)
    _refuse_unclear_arms(studies, name)
    reasons = stored_reasons(frame)
    arms = studies.where(reasons.codes[studies.rows] < 0)
    first, second = _every_pair(arms) if control is None else _against(arms, name, control)
    first, second = _with_unpaired(studies, first, second, reasons)
    study = _study_of_rows(studies)[first]
    own = [name, *roles, *["excluded"] * bool(reasons.names)]
    per_study = {**studies.constant_columns(own), **_study_roles(studies)}
    table = studies.result(per_study, {})
    columns: dict[Hashable, Column] = {key: cells_of(cells, study) for key, cells in table.items()}
    new: dict[Hashable, Column] = {
        end: labels_at(column(frame, name), rows)
        for end, rows in zip(ENDS, (first, second), strict=True)
    }
    for group, rows in enumerate((first, second), 1):
        new |= {f"{role}{group}": labels_at(column(frame, role), rows) for role in roles}
    if reasons.names:
        new["excluded"] = reasons[first]
    if taken := [key for key in new if key in columns]:
        raise MetaError(
            f"pairs would overwrite your own {listing(map(repr, taken))}. Drop or rename them."
        )
    return tidy(columns | new)


def _arm_roles(frame: pd.DataFrame, treatment: Hashable) -> list[str]:
    roles = [role for role in _ARM_ROLES if role in frame.columns and role != treatment]
    if not {"events", "nonevents", "mean", "median"}.intersection(roles):
        raise MetaError(
            "pairs needs a row per arm, with events and n, with mean, sd and n, or with events and "
            'time. Map them with ``df.meta.roles(events="...", n="...")``; this frame has: '
            f"{listing(frame.columns, 20)}."
        )
    return sorted(roles, key=list(frame.columns).index)


def _refuse_unclear_arms(studies: StudyRows, name: Hashable) -> None:
    cells = column(studies.frame, name)
    studies.refuse(
        studies.any(is_blank(cells)[studies.rows]), f"An arm has no {name} in", "Fill it in"
    )
    codes, distinct = factorize(cells)
    arms = np.unique(studies.owner * len(distinct) + codes[studies.rows]) // max(len(distinct), 1)
    studies.refuse(
        np.bincount(arms, minlength=len(studies)) < studies.k,
        f"The same {name} stands on several rows of one study",
        f"Merge such arms with ``collapse({[studies.label, name]})``, give them different names, "
        "or keep outcomes apart with ``by=``",
    )


def _every_pair(arms: StudyRows) -> tuple[Ints, Ints]:
    every = Pairs.within(arms)
    return arms.rows[every.earlier], arms.rows[every.later]


def _against(
    arms: StudyRows, name: Hashable, control: Hashable | Iterable[Hashable]
) -> tuple[Ints, Ints]:
    """The rows of the other arms, and that of their study's control."""
    labels: list[Any] = [control]
    if isinstance(control, Iterable) and not isinstance(control, str):
        labels = list(control)
    chosen = np.full(len(arms), -1)
    for label in reversed(labels):
        has_it = rows_with(arms.frame, name, [label])[arms.rows]
        chosen[arms.owner[has_it]] = arms.rows[has_it]
    second = arms.broadcast(chosen)
    paired = (second >= 0) & (second != arms.rows)
    return arms.rows[paired], second[paired]


def _with_unpaired(
    studies: StudyRows, first: Ints, second: Ints, reasons: Labels
) -> tuple[Ints, Ints]:
    """An arm that is in no pair keeps a row, with -1 for its second arm."""
    alone = np.ones(len(studies.frame), bool)
    alone[first] = alone[second] = False
    if (lost := studies.any((alone & (reasons.codes < 0))[studies.rows])).any():
        warn(
            f"No analysis will use {plural(int(lost.sum()), 'study', 'studies')} with one arm or "
            f"no control: {name_rows(studies.labelled, lost)}."
        )
    first = np.concatenate([first, np.flatnonzero(alone)])
    second = np.concatenate([second, np.full(alone.sum(), -1)])
    order = stable_order(_study_of_rows(studies)[first])
    return first[order], second[order]


def _study_of_rows(studies: StudyRows) -> Ints:
    study = np.empty(len(studies.frame), np.intp)
    study[studies.rows] = studies.owner
    return study


def _study_roles(studies: StudyRows) -> dict[Hashable, Column]:
    """These change an effect, so they must not be lost if only one arm of a study states them."""
    columns: dict[Hashable, Column] = {}
    for role in _STUDY_ROLES:
        if role in studies.frame.columns:
            cells = column(studies.frame, role)
            stating = studies.where(~is_blank(cells)[studies.rows])
            stating.refuse(
                stating.varies(role),
                f"{role} must be the same in all arms of a study, but differs in",
                "Give each study one value",
            )
            columns[role] = cells_of(cells, stating.first)
    return columns
