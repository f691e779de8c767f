"""Reads the options `random`, `cluster`, `r`, `structure` and `related` against a frame."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import is_blank
from metapandas._frames.correlations import checked_matrix, places_in, sampling_errors
from metapandas._frames.design.dependence_terms import Level, RandomTerms, read_terms
from metapandas._frames.groups import sorted_codes
from metapandas._frames.study_rows import StudyRows
from metapandas._models.dependent.structures import STRUCTURES
from metapandas._models.dependent.terms import (
    EACH_EFFECT,
    Dependence,
    SamplingErrors,
    Term,
    first_of_each,
    joined,
)
from metapandas._numerics.arrays import Floats, Ints, Problem
from metapandas._numerics.segments import Segments
from metapandas._options import Options

_MOST_UNSTRUCTURED = 15
_SINGULAR = 1e-10


@dataclass(frozen=True)
class DependenceColumns:
    frame: pd.DataFrame
    asked: RandomTerms

    @property
    def labels(self) -> list[str]:
        """The names of the columns that group the effects."""
        return list(self.asked.cells)

    def gaps(self) -> list[Problem]:
        return [(is_blank(cells), f"{name} is missing") for name, cells in self.asked.cells.items()]

    def payload(self, rows: Ints, analyses: Segments) -> Dependence:
        """The dependence among these rows of the frame, which stand analysis after analysis."""
        asked = self.asked
        codes = {name: sorted_codes(cells.take(rows)) for name, cells in asked.cells.items()}
        codes[EACH_EFFECT] = np.arange(len(rows))
        terms = tuple(self._term(level, codes, rows, analyses) for level in asked.levels)
        errors = None if asked.r is None else self._errors(codes[asked.unit], rows, analyses)
        return Dependence(terms, errors, None if asked.cluster is None else codes[asked.cluster])

    def _studies(
        self, name: str, code: Ints, rows: Ints, analyses: Segments
    ) -> tuple[StudyRows, Ints]:
        return StudyRows.within(
            self.frame, self.asked.cells[name].rename(name), code, rows, analyses
        )

    def _errors(self, code: Ints, rows: Ints, analyses: Segments) -> SamplingErrors:
        asked, outcome = self.asked, self.asked.outcome
        if isinstance(asked.r, pd.DataFrame) and outcome is None:
            raise MetaError(
                'A matrix r is labelled by the outcomes of a term such as ``random="outcome | '
                'study"``. Add that term, or give one correlation per study.'
            )
        studies, order = self._studies(asked.unit, code, rows, analyses)
        return sampling_errors(studies, asked.r, outcome).take(np.argsort(order))

    def _term(
        self, level: Level, codes: Mapping[str, Ints], rows: Ints, analyses: Segments
    ) -> Term:
        column = level.columns[-1]
        group, related = joined(*(codes[name] for name in level.columns)), None
        if column in self.asked.related:
            group, related = self._related(column, rows)
        if level.outcome is None:
            return Term(level.name, group, related=related)
        outcome, labels = self._outcomes(level.outcome, rows)
        studies, order = self._studies(column, codes[column], rows, analyses)
        studies.refuse(
            studies.repeats(outcome[order]),
            f"Each {level.outcome} may occur once in a {column}, but one is repeated in",
            f"Combine the repeats with ``composite({column!r}, by={level.outcome!r}, r=...)``, or "
            f'treat the effects as exchangeable with ``random="{column}/row"``, where row numbers '
            "them",
        )
        structure = STRUCTURES[self.asked.structure](len(labels))
        return Term(level.name, group, structure, outcome, labels, related=related)

    def _outcomes(self, name: str, rows: Ints) -> tuple[Ints, list[str]]:
        """The outcome of each row, and the labels in order. Lags count every level of the table."""
        cells, structure = self.asked.cells[name], self.asked.structure
        counted = np.flatnonzero(~is_blank(cells)) if structure == "ar1" else rows
        codes = np.zeros(len(cells), np.intp)
        codes[counted] = joined(sorted_codes(cells.take(counted)))
        labels = [str(label) for label in cells.take(counted[first_of_each(codes[counted])])]
        if structure == "unstructured" and len(labels) > _MOST_UNSTRUCTURED:
            raise MetaError(
                f"{name} has {len(labels)} values, which is too many for a variance each and a "
                f"correlation per pair (at most {_MOST_UNSTRUCTURED}). Pass "
                '``structure="exchangeable"``.'
            )
        if structure == "ar1":
            _warn_of_text_order(name, cells, labels)
        return codes[rows], labels or [name]

    def _related(self, name: str, rows: Ints) -> tuple[Ints, Floats]:
        """Each row's place in the part of the matrix that is used, and that part."""
        matrix, title = self.asked.related[name], f"The matrix related[{name!r}]"
        table = checked_matrix(matrix, title)
        places = places_in(matrix, self.asked.cells[name].take(rows), title, name)
        used, group = np.unique(places, return_inverse=True)
        table = table[np.ix_(used, used)]
        if len(used) and (least := np.linalg.eigvalsh(table)[0]) < _SINGULAR:
            i, j = np.unravel_index(np.abs(np.triu(table, 1)).argmax(), table.shape)
            raise MetaError(
                f"{title} is not positive definite: its smallest eigenvalue is {least:.2g}. Give "
                "it more digits, or merge labels that are the same; the closest are "
                f"{matrix.index[used[i]]} and {matrix.index[used[j]]}, at {table[i, j]:.4g}."
            )
        return group, table


def read_dependence(frame: pd.DataFrame, options: Options) -> DependenceColumns:
    return DependenceColumns(frame, read_terms(frame, options))


def _warn_of_text_order(name: str, cells: "pd.Series[Any]", labels: list[str]) -> None:
    """Text sorts "week 12" before "week 2"."""
    if isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype.kind != "O":
        return
    numbers = [int(found[0]) for label in labels if (found := re.search(r"\d+", label))]
    if len(numbers) == len(labels) and numbers != sorted(numbers):
        warn(
            f'``structure="ar1"`` takes {name} in sorted order, which for text is '
            f"{listing(labels)}. If that is not the order in time, make the column numeric or an "
            "ordered categorical."
        )
