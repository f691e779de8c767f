"""The gate: the one way from a frame to a batch of analyses, with every check of the input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames import caveats
from metapandas._frames.columns import study_labels
from metapandas._frames.count_tables import read_tables
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.groups import By, Groups, cells_of, group_rows
from metapandas._frames.measure_names import NAMES, filled, or_generic, read_measures
from metapandas._frames.ready_made import read_effects
from metapandas._frames.stale_counts import warn_of_stale_counts
from metapandas._frames.study_columns import subjects
from metapandas._frames.tidy import Column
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
    independent: bool = False,
) -> Analyses:
    """Read, check and group the effects, and warn once about the rows that cannot be used.

    `leave_out` names further rows to exclude, such as those that lack a moderator.
    `independent` says that the verb takes each row for a separate study.
    """
    ready = read_effects(frame)
    if leave_out:
        ready = ready.excluding(list(leave_out))
    groups = group_rows(frame, by)
    usable = groups.arrange(ready.usable)
    complete = usable.all()
    rows = groups.rows if complete else groups.rows[usable]
    runs = Segments(groups.k if complete else groups.count(usable))
    measure = measure_of_analyses(frame, groups, usable)
    tables = read_tables(frame, rows, runs, measure, options)
    report_exclusions(frame, ready.unreported(options.get("errors")), options.get("errors"))

    def studies_of(values: Floats) -> Floats:
        return values if complete and groups.in_order else values.take(rows)

    sizes = subjects(frame)
    sizes = None if sizes is None else studies_of(sizes)
    batch = Batch(runs.k, studies_of(ready.effect), studies_of(ready.variance), sizes, tables)
    analyses = Analyses(frame, options, groups, batch, rows, measure, ready.reasons)
    if tables is not None and tables.formula.used():
        caveats.warn_of_lost_tables(analyses)
        warn_of_stale_counts(frame, rows, measure[runs.owner], batch.effect, tables)
    if independent:
        caveats.warn_of_repeated_studies(analyses)
        caveats.warn_of_subgroup_only_rows(analyses)
        caveats.warn_of_summaries_pooled_twice(analyses)
    return analyses


def measure_of_analyses(frame: pd.DataFrame, groups: Groups, usable: Bools) -> Labels:
    """The measure that the usable rows of each group share. `usable` is in the groups' order."""
    written = read_measures(frame)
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
