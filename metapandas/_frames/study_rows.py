"""The rows that belong to each study, for whatever ties them together or merges them."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.columns import column, is_blank
from metapandas._frames.exclusions import name_rows
from metapandas._frames.groups import By, Groups, cells_of, group_rows, key_columns
from metapandas._frames.look_alikes import warn_of_look_alikes
from metapandas._frames.tidy import Column, tidy
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._numerics.segments import Segments, Split


@dataclass(frozen=True)
class StudyRows(Segments):
    """A frame's rows, grouped by study. `rows` lists the usable ones; a study may have none."""

    rows: Ints
    frame: pd.DataFrame
    groups: Groups
    """Every row of each study."""
    label: Hashable

    @classmethod
    def of(cls, frame: pd.DataFrame, within: By, by: By) -> "StudyRows":
        labels = key_columns(frame, within, "within")
        if not labels:
            raise MetaError('within names the column that tells the studies apart, as "study".')
        for name, cells in labels.items():
            if (blank := is_blank(cells)).any():
                raise MetaError(
                    f"Some rows have no {name}, so it is not known which rows they belong with: "
                    f"{name_rows(frame[[]], blank)}. If it is written once per study, fill it down "
                    f"with df.assign({name}=df[{name!r}].ffill())."
                )
        names: list[Any] = [*key_columns(frame, by), *labels]
        groups = group_rows(frame, names)
        for name, cells in groups.keys.items():
            warn_of_look_alikes(name, cells)
        return cls(groups.k, groups.rows, frame, groups, next(iter(labels)))

    @classmethod
    def within(
        cls,
        frame: pd.DataFrame,
        labels: "pd.Series[Any]",
        code: Ints,
        rows: Ints,
        analyses: Segments,
    ) -> tuple["StudyRows", Ints]:
        """The studies of a batch that has these rows and codes, and the order of its effects."""
        split = Split.of(analyses, code)
        k, rows = split.parts.k, rows[split.order]
        groups = Groups(
            k, rows, {labels.name: labels.take(rows[split.parts.starts])}, in_order=False
        )
        return cls(k, rows, frame, groups, labels.name), split.order

    def where(self, chosen: Bools) -> "StudyRows":
        """The same studies with fewer rows. `chosen` runs over `rows`."""
        return StudyRows(self.count(chosen), self.rows[chosen], self.frame, self.groups, self.label)

    @property
    def first(self) -> Ints:
        """A row of the frame for each study: a usable one, if it has any."""
        first = self.groups.rows[self.groups.starts]
        first[self.k > 0] = self.rows[self.starts[self.k > 0]]
        return first

    @property
    def labelled(self) -> pd.DataFrame:
        """A row per study, by which messages name it."""
        return pd.DataFrame({"study": self.groups.keys[self.label].array})

    def refuse(self, faulty: Bools, fault: str, remedy: str) -> None:
        if faulty.any():
            raise MetaError(f"{fault}: {name_rows(self.labelled, faulty)}. {remedy}.")

    def any(self, chosen: Bools) -> Bools:
        return self.count(chosen) > 0

    def repeats(self, code: Ints) -> Bools:
        """The studies in which some code occurs twice."""
        return self.any(pd.Index(self.owner * (code.max(initial=0) + 1) + code).duplicated())

    def shared_value(self, values: Floats) -> tuple[Floats, Bools]:
        """The value that a study gives on one row or on several, and whether these disagree."""
        low, high = self.reduce(np.fmin, values, np.nan), self.reduce(np.fmax, values, np.nan)
        return high, low < high

    def varies(self, name: Hashable) -> Bools:
        """The studies whose rows differ in this column."""
        cells = column(self.frame, name)
        try:
            codes = pd.factorize(cells)[0]
        except TypeError:
            codes = pd.factorize(cells.map(repr))[0]
        return self.differ(codes)

    def differ(self, per_row: Floats | Ints) -> Bools:
        """The studies whose rows do not all have the same one of these values."""
        return self.any(per_row[self.rows] != self.broadcast(per_row[self.first]))

    def constant_columns(self, without: Collection[Hashable]) -> dict[Hashable, Column]:
        """The columns, keys aside, that have one value in every study."""
        first = self.first
        return {
            name: cells_of(column(self.frame, name), first)
            for name in self.frame.columns
            if name not in without and name not in self.groups.keys and not self.varies(name).any()
        }

    def result(self, kept: Mapping[Hashable, Column], new: Mapping[str, Column]) -> pd.DataFrame:
        """The keys, then the columns of the frame in their old order, then the others."""
        for name in self.groups.keys:
            if name in new and name != "measure":
                raise MetaError(
                    f"The key {name!r} has the name of a result column. "
                    f"Rename it first: ``df.rename(columns={{{name!r}: 'by_{name}'}})``."
                )
        every = np.arange(len(self))
        keys = {name: cells_of(cells, every) for name, cells in self.groups.keys.items()}
        columns: dict[Hashable, Column] = {**kept, **dict(new.items()), **keys}
        order = [*keys, *(name for name in self.frame.columns if name in columns), *columns]
        return tidy({name: columns[name] for name in order})


def rows_with(frame: pd.DataFrame, name: Hashable, values: Iterable[Hashable]) -> Bools:
    """The rows that hold one of these values, each of which must occur."""
    codes, distinct = pd.factorize(column(frame, name))
    known, wanted = distinct.tolist(), np.zeros(len(distinct) + 1, bool)
    for value in values:
        if value in known:
            wanted[known.index(value)] = True
        elif len(frame):
            raise MetaError(
                f"The column {name!r} never holds {value!r}.{suggestion(value, known)} "
                f"It has: {listing(map(repr, known))}."
            )
    rows: Bools = wanted[codes]
    return rows
