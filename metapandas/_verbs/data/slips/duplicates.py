"""Rows that were entered twice."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from metapandas._frames.columns import study_labels
from metapandas._frames.role_names import RAW_ROLES, READY_MADE_ROLES
from metapandas._numerics.arrays import Bools
from metapandas._verbs.data.slips.evidence import Evidence, Finding

_SETTINGS = ("direction", "icc", "cluster_size", "paired_r", "reported_level")
_TOO_MANY_FOR_CHANCE = 3
_FEW_EVENTS = 5


def duplicate_rows(evidence: Evidence) -> Iterator[Finding]:
    frame, sheet = evidence.frame, evidence.sheet
    raw = {role: sheet[role] for role in sheet if role in RAW_ROLES and role not in _SETTINGS}
    ready = {
        role: np.where(evidence.ready_made, sheet[role], np.nan)
        for role in READY_MADE_ROLES
        if role in sheet
    }
    numbers = pd.DataFrame(raw | ready | {"analysis": evidence.analysis})
    given = np.isfinite(numbers[list(raw)].to_numpy(dtype=float)).sum(axis=1)
    # Small trials, and the rare outcomes of one trial, often have the same counts.
    rare = np.fmin(sheet["events1"] + sheet["events2"], sheet["events"]) < _FEW_EVENTS
    telling = (given >= _TOO_MANY_FOR_CHANCE) & ~rare
    suspect = numbers.duplicated(keep=False).to_numpy() & ((given > 0) | evidence.ready_made)
    if not suspect.any():
        return
    # Where the numbers could agree by chance, every other column must agree too.
    others = np.zeros(len(frame), np.intp)
    others[suspect & ~telling] = _row_codes(frame, suspect & ~telling) + 1
    rows = np.flatnonzero(suspect)
    alike = numbers.assign(others=others).take(rows)
    codes = alike.groupby(list(alike.columns), dropna=False, sort=False).ngroup().to_numpy()
    original = rows[np.unique(codes, return_index=True)[1][codes]]
    repeats = np.zeros(len(frame), bool)
    repeats[rows] = original != rows
    yield Finding(
        "study" if "study" in frame.columns else next(iter(raw | ready)),
        repeats,
        [
            f"The row duplicates the numbers of an earlier row ({label}). Is it entered twice?"
            for label in study_labels(frame, original[original != rows])
        ],
    )


def _row_codes(frame: pd.DataFrame, rows: Bools) -> "pd.Series[int]":
    text = frame[rows].map(repr).set_axis(range(frame.shape[1]), axis=1)
    return text.groupby(list(text.columns), sort=False).ngroup()
