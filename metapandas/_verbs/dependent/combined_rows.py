"""What `composite` and `difference` share: a row of effects per study, from a weighted sum."""

from collections.abc import Callable, Container, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_sheet, refuse_overwriting
from metapandas._frames.correlations import (
    R,
    is_shared_control,
    listed_values,
    read_correlation,
)
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.history import STEPS_COLUMN, read_history
from metapandas._frames.marks import own_marks, unmarked
from metapandas._frames.ready_made import ReadyMade, is_from_effects, is_pooled_result
from metapandas._frames.reporting_scale import back_transform_n
from metapandas._frames.study_columns import TABLE_ROLES, effect_columns, effect_df
from metapandas._frames.study_rows import StudyRows
from metapandas._frames.tidy import Column, Columns
from metapandas._measures.adjustments import ADJUSTMENT_ROLES
from metapandas._measures.artifacts import ARTIFACT_ROLES
from metapandas._measures.counts import arm_size
from metapandas._measures.sheet import Sheet
from metapandas._models.batch import Batch
from metapandas._models.composites import Correlation, weighted_sum
from metapandas._numerics.arrays import Bools, Floats, Labels
from metapandas._options import Options
from metapandas._verbs.effects.written import DERIVED_COLUMNS, OF_STUDIES, OPTIONAL_COLUMNS

_COUNTS = ("events", "time", "time1", "time2")
_OF_A_SAMPLE = ("n", "n1", "n2", "paired_r", *ADJUSTMENT_ROLES, *ARTIFACT_ROLES)
"""Roles that later verbs read. Each study keeps its own, whatever the other studies do."""
_OF_ONE_EFFECT = (*OF_STUDIES, "pi_low", "pi_high")


@dataclass(frozen=True)
class Combination:
    """A weighted sum of each study's effects.

    `excluded` says why a study has no sum. Where `independent` is set, r = 0 means that the rows
    hold different subjects, so that their sizes add up.
    """

    name: str
    studies: StudyRows
    ready: ReadyMade
    measure: Labels
    excluded: Labels
    weights: Callable[[Batch, Correlation], Floats]
    independent: bool
    of: Hashable | None

    def result(self, r: R, options: Options) -> pd.DataFrame:
        values = listed_values(r)
        kept = self._kept(None if values else r)
        sizes = self.studies.result(kept, {})
        tried: list[R] = [r] if values is None else [*values]
        parts = [self._columns(one, sizes, options.get("level")) for one in tried]
        self._report([excluded for _, excluded in parts], options.get("errors"))
        frames = [self.studies.result(kept, columns) for columns, _ in parts]
        if values is None:
            return frames[0]
        refuse_overwriting(frames[0], ["assumed_r"], "A list of r values")
        stacked = pd.concat(frames, ignore_index=True)
        assumed = pd.Series(np.repeat(values, len(self.studies)), name="assumed_r")
        return pd.concat([assumed, stacked], axis=1)

    def _columns(self, r: object, sizes: pd.DataFrame, level: float) -> tuple[Columns, Labels]:
        studies, rows = self.studies, self.studies.rows
        assumed = read_correlation(studies, r, self.of)
        batch = Batch(studies.k, self.ready.effect[rows], self.ready.variance[rows])
        with np.errstate(all="ignore"):
            weight = self.weights(batch, assumed.correlation)
            effect, variance = weighted_sum(batch, weight, assumed.correlation)
        cancels = ~(variance > 0), f"this correlation leaves the {self.name} a variance of 0"
        excluded = self.excluded.overridden([*self.excluded.problems(), *assumed.problems, cancels])
        lost = excluded.codes >= 0
        effect[lost] = variance[lost] = np.nan
        frame, alone = studies.frame, (studies.k == 1) & ~lost
        df = np.where(alone, effect_df(frame)[studies.first], np.nan)
        n = back_transform_n(sizes, np.arange(len(studies)), self.measure, variance)
        return effect_columns(self.measure, effect, variance, level, df, n) | {
            "computed_from": Labels.constant(self.name, len(studies)),
            "adjusted": studies.any(self._adjusted()[rows]) & ~lost,
            **self._record(r, excluded),
            **({"effect_df": df} if "effect_df" in frame.columns or np.isfinite(df).any() else {}),
            "n_effects": np.where(lost, 0, studies.k),
        }, excluded

    def _record(self, r: object, excluded: Labels) -> Columns:
        """The reasons and the steps. A study with no usable row keeps a user's own reason."""
        studies, history = self.studies, read_history(self.studies.frame)
        own = own_marks(studies.frame, history)[studies.first]
        marks = Labels(np.where(studies.k == 0, own.codes, -1), own.names)
        given = (
            "matrix" if isinstance(r, pd.DataFrame) else r if isinstance(r, str) else float(str(r))
        )
        merged = history.merged(studies, studies.rows, self.name, r=given)
        return {
            "excluded": excluded.overridden(marks.problems()),
            **merged.columns(unmarked(excluded, marks)),
        }

    def _adjusted(self) -> Bools:
        frame = self.studies.frame
        return read_sheet(frame, ["adjusted"] if is_from_effects(frame) else [])["adjusted"] > 0

    def _kept(self, r: object) -> dict[Hashable, Column]:
        frame = self.studies.frame
        ours = is_from_effects(frame) or is_pooled_result(frame)
        stale = [*OPTIONAL_COLUMNS, *_OF_ONE_EFFECT, "n_effects", STEPS_COLUMN] if ours else []
        kept = self.studies.constant_columns(without=stale)
        if not ours:
            own = frame[[name for name in (*DERIVED_COLUMNS, "n_effects") if name in kept]]
            refuse_overwriting(own, own.columns, self.name)
        kept = self._samples() | kept
        if is_shared_control(r) or (self.independent and np.isscalar(r) and r == 0):
            kept.update(self._totals(kept, is_shared_control(r)))
        return kept

    def _samples(self) -> dict[Hashable, Column]:
        """The sizes and settings on which each study's rows agree; missing where they do not."""
        studies = self.studies
        sheet = read_sheet(studies.frame, [*_OF_A_SAMPLE, *TABLE_ROLES])
        values = {role: sheet[role] for role in _OF_A_SAMPLE if role in sheet} | _arm_sizes(sheet)
        return {
            role: np.where(studies.differ(some), np.nan, some[studies.first])
            for role, some in values.items()
        }

    def _totals(self, kept: Container[Hashable], shared_control: bool) -> dict[Hashable, Floats]:
        """Each study's total sizes and counts, for rows that hold different subjects."""
        studies = self.studies
        sheet = read_sheet(studies.frame, [*TABLE_ROLES, *_COUNTS, "n"])
        parts = {role: sheet[role] for role in sheet if role in kept or role == "n"}
        parts |= _arm_sizes(sheet)
        totals: dict[Hashable, Floats] = {
            role: studies.shared_value(values[studies.rows])[0]
            if shared_control and role.endswith("2")
            else studies.reduce(np.add, values[studies.rows], np.nan)
            for role, values in parts.items()
        }
        if shared_control and "n" in totals:
            totals["n"] = totals["n1"] + totals["n2"]
        return totals

    def _report(self, excluded: list[Labels], errors: str) -> None:
        """One message for the rows that are newly left out, alone or with their study."""
        groups, reasons = self.studies.groups, self.ready.unreported(errors)
        study = np.empty(len(groups.rows), np.intp)
        study[groups.rows] = groups.owner
        fresh = [
            (lost[study] & self.ready.usable, reason)
            for some in excluded
            for lost, reason in some.problems()
        ]
        labelled = self.studies.labelled.take(study)
        report_exclusions(labelled, reasons.overridden(fresh), errors)


def _arm_sizes(sheet: Sheet) -> dict[str, Floats]:
    given = [arm for arm in "12" if f"n{arm}" in sheet or f"nonevents{arm}" in sheet]
    return {f"n{arm}": arm_size(sheet, arm) for arm in given}
