"""The gate: the one way from a frame to a batch of analyses, with every check of the input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames import caveats
from metapandas._frames.columns import read_labels, study_labels
from metapandas._frames.corrections import warn_of_corrections
from metapandas._frames.count_tables import read_tables
from metapandas._frames.design.dependence import read_dependence
from metapandas._frames.directions import warn_of_opposite_comparisons
from metapandas._frames.exact_counts import admitting_zeros, read_counts
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.foreign_counts import warn_of_foreign_counts
from metapandas._frames.groups import By, Groups, cells_of, group_rows, key_columns
from metapandas._frames.history import is_imputed, read_history
from metapandas._frames.look_alikes import warn_of_look_alikes
from metapandas._frames.marks import own_marks
from metapandas._frames.measure_names import NAMES, filled, or_generic, read_measures
from metapandas._frames.outdated import find_outdated
from metapandas._frames.ready_made import ReadyMade, is_from_effects, read_effects
from metapandas._frames.reporting_scale import back_transform_n
from metapandas._frames.study_columns import subjects
from metapandas._frames.tidy import Column
from metapandas._measures.counts import DOUBLE_ZEROS
from metapandas._measures.table import MEASURES
from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem, missing
from metapandas._numerics.segments import Segments
from metapandas._options import Options


@dataclass(frozen=True)
class Analyses:
    """A frame's usable rows, an analysis per group of `by=`."""

    frame: pd.DataFrame
    options: Options
    groups: Groups
    studies: Batch
    rows: Ints
    """The frame's row of each study of the batch."""
    measure: Labels
    """The measure of each analysis."""
    excluded: Labels
    """For each row of the frame, why it is not in the batch."""

    def result(self, columns: Mapping[str, Column], owner: Ints | None = None) -> pd.DataFrame:
        """A tidy frame led by the keys. `owner` is each row's analysis; by default, a row each."""
        return self.groups.result(columns, owner)

    def per_row(self, per_study: Floats) -> Floats:
        """Values of the batch's studies in the frame's order, missing for the excluded rows."""
        values = missing(len(self.frame))
        values[self.rows] = per_study
        return values

    def labels(self) -> Column:
        """The label of each study of the batch."""
        return cells_of(study_labels(self.frame, self.rows), np.arange(len(self.rows)))


def prepare(
    frame: pd.DataFrame,
    by: By,
    options: Options,
    leave_out: Sequence[Problem] = (),
    *,
    independent: bool = True,
    imputed: Literal["warn", "use", "omit"] = "warn",
    labels: Sequence[Any] = (),
) -> Analyses:
    """Read, check and group the effects, and warn of whatever could make the result mislead.

    `leave_out` names further rows to exclude, such as those that lack a moderator. `independent`
    is False for a verb that expects several rows of a study. `imputed` says what to do with the
    rows of `trim_and_fill`. `labels` are the columns of categorical moderators.
    """
    ready, own, errors = read_effects(frame), read_measures(frame), options.get("errors")
    if options.is_glmm:
        ready = admitting_zeros(frame, ready, own, options)
    filled_in = np.zeros(len(frame), bool) if imputed == "use" else is_imputed(frame)
    if imputed == "omit" and filled_in.any():
        leave_out = [*leave_out, (filled_in, "imputed by trim_and_fill, and not observed")]
    dependence = read_dependence(frame, options) if options.is_dependent else None
    if dependence is not None:
        leave_out = [*leave_out, *dependence.gaps()]
        for name in set(dependence.labels) - {"study"}:
            warn_of_look_alikes(name, *key_columns(frame, name).values())
    if leave_out:
        ready = ready.excluding(list(leave_out))
    analyses = _batched(frame, group_rows(frame, by), ready, own, options)
    if dependence is not None:
        payload = dependence.payload(analyses.rows, Segments(analyses.studies.k))
        analyses = replace(analyses, studies=replace(analyses.studies, payload=payload))
    report_exclusions(frame, ready.unreported(errors), errors)
    _check_rows(frame, ready, own, errors)
    if imputed == "warn":
        caveats.warn_of_imputed_rows(frame, filled_in & ready.usable)
    _check_analyses(analyses, independent, labels, [] if dependence is None else dependence.labels)
    return analyses


def checked_effects(frame: pd.DataFrame, options: Options) -> ReadyMade:
    """The effects of a frame, after the checks of each row, for a verb that needs no batch."""
    ready = read_effects(frame)
    _check_rows(frame, ready, read_measures(frame), options.get("errors"))
    return ready


def _batched(
    frame: pd.DataFrame, groups: Groups, ready: ReadyMade, own: Labels, options: Options
) -> Analyses:
    usable = groups.arrange(ready.usable)
    complete = usable.all()
    rows = groups.rows if complete else groups.rows[usable]
    runs = Segments(groups.k if complete else groups.count(usable))
    measure = measure_of_analyses(frame, groups, usable, own)
    counts = read_counts(frame, rows, runs, measure, options)
    if counts is not None and not counts.informative.all():
        silent, none = np.zeros((2, len(frame)), bool)
        silent[rows], none[rows] = ~counts.informative, counts.cells[::2].sum(axis=0) == 0
        ready = ready.excluding(list(zip((silent & none, silent), DOUBLE_ZEROS, strict=True)))
        return _batched(frame, groups, ready, own, options)

    def studies_of(values: Floats) -> Floats:
        return values if complete and groups.in_order else values.take(rows)

    effect, variance, sizes = studies_of(ready.effect), studies_of(ready.variance), subjects(frame)
    batch = Batch(
        runs.k,
        effect,
        variance,
        subjects=None if sizes is None else studies_of(sizes),
        tables=None if options.is_glmm else read_tables(frame, rows, runs, measure, options),
        payload=counts,
        back_n=_back_n(frame, rows, runs, measure, variance),
    )
    return Analyses(frame, options, groups, batch, rows, measure, ready.reasons)


def _back_n(
    frame: pd.DataFrame, rows: Ints, runs: Segments, measure: Labels, variance: Floats
) -> Floats | None:
    if not any(MEASURES[name].scale.needs_n for name in measure.used()):
        return None
    return back_transform_n(frame, rows, measure[runs.owner], variance)


def _check_rows(frame: pd.DataFrame, ready: ReadyMade, own: Labels, errors: str) -> None:
    """Whether each effect still says what the rest of its row says."""
    caveats.warn_of_foreign_measures(frame, own)
    if not any(name in frame.columns for name in ("computed_from", "direction", "icc")):
        return
    origin = read_labels(frame, "computed_from")
    history = read_history(frame, origin)
    if is_from_effects(frame):
        outdated = find_outdated(frame, ready.sheet, own, origin, history)
        if outdated.any():
            outdated &= own_marks(frame, history).codes < 0
        caveats.warn_of_outdated_effects(frame, outdated, origin, errors)
    caveats.warn_of_ignored_adjustments(frame, history, ready.usable)


def _check_analyses(
    analyses: Analyses, independent: bool, labels: Sequence[Any], levels: Sequence[str]
) -> None:
    """Whether the rows of each analysis can be taken together. `levels` model their dependence."""
    frame, tables = analyses.frame, analyses.studies.tables
    named = key_columns(frame, list(labels)) if labels else {}
    for name, cells in {**analyses.groups.keys, **named}.items():
        if name != "study":
            warn_of_look_alikes(name, cells)
    apart = independent and not any(caveats.joins_rows_of_a_study(frame, name) for name in levels)
    caveats.warn_of_repeats(frame, analyses.rows, analyses.studies, apart)
    if independent:
        warn_of_opposite_comparisons(frame, analyses.rows, analyses.studies.owner)
    caveats.warn_of_subgroup_only_rows(analyses)
    caveats.warn_of_summaries_pooled_twice(analyses)
    if tables is not None and tables.formula.used():
        caveats.warn_of_lost_tables(analyses)
        warn_of_foreign_counts(analyses, tables)
    if not analyses.options.is_glmm:
        warn_of_corrections(analyses, named)


def measure_of_analyses(
    frame: pd.DataFrame, groups: Groups, usable: Bools, own: Labels | None = None
) -> Labels:
    """The measure that the usable rows of each group share. `usable` is in the groups' order."""
    written = read_measures(frame) if own is None else own
    if len(frame) == 0:
        return or_generic(Labels.blank(len(groups)))
    if written.codes.min() == written.codes.max():
        return or_generic(written[np.zeros(len(groups), np.intp)])
    codes = groups.arrange(or_generic(written).codes)
    highest = groups.reduce(np.maximum, np.where(usable, codes, -1), -1)
    mixed = usable & (codes != groups.broadcast(highest))
    if mixed.any():
        group = int(groups.owner[mixed.argmax()])
        names = Labels(codes[usable & (groups.owner == group)], NAMES).used()
        raise MetaError(
            f"One analysis cannot mix measures, but the column measure has {listing(names)}"
            f'{groups.describe(group)}. Analyse them apart with ``by="measure"``, or bring them to '
            "one measure with ``df.meta.convert``."
        )
    return filled(Labels(highest, NAMES), Labels(groups.reduce(np.maximum, codes, 0), NAMES))
