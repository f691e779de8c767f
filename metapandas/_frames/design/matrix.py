"""Builds the design matrix of every analysis, as it would be if that analysis stood alone."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import is_blank, parse_numbers
from metapandas._frames.design.formula import INTERCEPT, Formula, first_line
from metapandas._frames.design.moderators import categorical
from metapandas._frames.groups import sorted_codes
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, ranges, stable_order
from metapandas._numerics.segments import Segments, Split


@dataclass(frozen=True)
class Coding:
    """How moderators become the columns of a design."""

    spec: Any
    """formulaic's record of the levels, knots and centres; None if there is no design."""
    columns: list[str]
    terms: dict[str, list[int]]
    """The columns of each term."""
    levels: dict[str, list[object]]
    """Those of each variable that is categorical in itself."""
    failure: str | None = None
    studies: pd.DataFrame | None = None
    """The moderators that were coded, where a row's values can depend on the other rows."""

    def encode(self, moderators: pd.DataFrame) -> Floats:
        """The design of new rows that have no gaps."""
        data = {name: self._like_the_studies(str(name), x) for name, x in moderators.items()}
        frame = pd.DataFrame(data, index=pd.RangeIndex(len(moderators)))
        try:
            rows = self._rows(frame)
            steady = self._is_steady(frame, rows)
        except Exception as error:
            raise MetaError(f"Cannot predict at these values: {first_line(error)}") from error
        if not steady:
            raise MetaError(
                "Cannot predict from this formula: a summary in it, such as dose.mean(), would be "
                "taken afresh from the new rows. Write its value, or use center(dose)."
            )
        return rows

    def _rows(self, moderators: pd.DataFrame) -> Floats:
        return np.asarray(_materialise(self.spec, moderators), float)

    def _is_steady(self, new: pd.DataFrame, rows: Floats) -> bool:
        """Whether the studies and the new rows are coded together as they are apart."""
        if self.studies is None:
            return True
        together = self._rows(pd.concat([self.studies, new], ignore_index=True))
        apart = np.vstack([self._rows(self.studies), rows])
        return np.allclose(together, apart, rtol=1e-9, atol=0, equal_nan=True)

    def _like_the_studies(self, name: str, cells: "pd.Series[Any]") -> Any:
        if name in self.levels:
            known = pd.Index(self.levels[name], dtype=object)
            codes = known.get_indexer(pd.Index(cells.tolist(), dtype=object))
            if (codes < 0).any():
                raise MetaError(
                    f"{name} has a level that the model has not seen: "
                    f"{listing(map(repr, cells[codes < 0].drop_duplicates().tolist()))}. "
                    f"Its levels are: {listing(map(repr, known), 20)}."
                )
            return categorical(codes, self.levels[name])
        numbers, text = parse_numbers(cells)
        if text is not None and text.any():
            raise MetaError(f"{name} must hold numbers, not {listing(map(repr, cells[text]), 3)}.")
        return numbers


@dataclass(frozen=True)
class Design:
    matrix: Floats
    """A row per column and a column per study, with rows of zeros where a coding is narrow."""
    codings: list[Coding]
    coding: Ints
    """That of each analysis."""

    @property
    def width(self) -> Ints:
        return np.array([len(coding.columns) for coding in self.codings])[self.coding]

    def names(self, owner: Ints, column: Ints) -> Labels:
        """The name of one column of each of these analyses."""
        names = list(dict.fromkeys(name for coding in self.codings for name in coding.columns))
        place = {name: code for code, name in enumerate(names)}
        table = np.full((len(self.codings), len(self.matrix)), -1)
        for row, coding in zip(table, self.codings, strict=True):
            row[: len(coding.columns)] = [place[name] for name in coding.columns]
        return Labels(table[self.coding[owner], column], names)

    def term_names(self) -> list[str]:
        return list(dict.fromkeys(term for coding in self.codings for term in coding.terms))

    def chosen(self, *names: str) -> Bools:
        """For each analysis, the columns that have these names or belong to these terms."""
        table = np.zeros((len(self.codings), len(self.matrix)), bool)
        for row, coding in zip(table, self.codings, strict=True):
            row[: len(coding.columns)] = [column in names for column in coding.columns]
            row[[place for name in names for place in coding.terms.get(name, [])]] = True
        return table[self.coding]


def build_design(formula: Formula, moderators: pd.DataFrame, runs: Segments) -> Design:
    """`moderators` has a row per study of the batch."""
    shared = np.zeros(len(runs), np.intp)
    if len(moderators) == 0:
        return Design(np.zeros((1, 0)), [Coding(None, [], {}, {})], shared)
    whole, matrix = _code(formula, moderators)
    if whole.failure is not None:
        raise MetaError(f"Cannot build the formula {formula.text!r}: {whole.failure}")
    kinds = shared if len(runs) == 1 else _kinds(formula, moderators, runs, whole)
    if not kinds.any():
        return Design(matrix, [whole], shared)
    codings, matrix = [], np.zeros_like(matrix)
    for studies in _studies_of_each(kinds, runs):
        coding, part = _code(formula, moderators.take(studies))
        if coding.spec is None:
            coding = Coding(None, whole.columns, whole.terms, {}, coding.failure)
        if len(part) > len(matrix):
            matrix = np.pad(matrix, [(0, len(part) - len(matrix)), (0, 0)])
        matrix[: len(part), studies] = part
        codings.append(coding)
    return Design(matrix, codings, kinds)


def _code(formula: Formula, moderators: pd.DataFrame) -> tuple[Coding, Floats]:
    data = moderators.reset_index(drop=True)
    levels = {}
    for name in data.select_dtypes("category"):
        data[name] = data[name].cat.remove_unused_categories()
        levels[str(name)] = data[name].cat.categories.tolist()
    try:
        built = _materialise(formula.terms, data)
        matrix = np.ascontiguousarray(np.asarray(built, float).T)
    except Exception as error:
        return Coding(None, [], {}, {}, first_line(error)), np.zeros((0, len(data)))
    spec = built.model_spec
    terms = {_term_name(term): list(places) for term, places in spec.term_indices.items()}
    matrix = matrix if len(matrix) else np.zeros((1, len(data)))
    studies = None if formula.row_by_row else data
    return Coding(spec, list(spec.column_names), terms, levels, studies=studies), matrix


def _term_name(term: Any) -> str:
    return INTERCEPT if str(term) == "1" else ":".join(factor.expr for factor in term.factors)


def _materialise(spec: Any, data: pd.DataFrame) -> Any:
    from formulaic import model_matrix
    from formulaic.errors import DataMismatchWarning

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        # formulaic would go on, and code an unknown level as the reference.
        warnings.simplefilter("error", DataMismatchWarning)
        build = partial(model_matrix, spec, data, context={}, output="numpy")
        try:
            return build(na_action="raise")
        except ValueError:
            built = build(na_action="ignore")
            # A missing number shows in the design, but a missing level looks like the reference.
            if np.isfinite(np.asarray(built, float)).all():
                raise
            return built


def _kinds(formula: Formula, moderators: pd.DataFrame, runs: Segments, whole: Coding) -> Ints:
    """A code per analysis. Those of one kind have the same levels, and can share a coding."""
    if not formula.row_by_row:
        return np.arange(len(runs))
    marks = [np.zeros((len(runs), 1), np.intp)]
    for name in formula.declared_categorical | whole.levels.keys():
        split = Split.of(runs, sorted_codes(moderators[name]))
        present = np.full((len(runs), split.analyses.k.max()), -1)
        present[split.analyses.owner, ranges(0 * runs.k, split.analyses.k)] = split.code
        marks.append(present)
    table = np.hstack(marks)
    if (table == table[0]).all():
        return marks[0].ravel()
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _studies_of_each(kinds: Ints, runs: Segments) -> Iterator[Ints]:
    per_study = runs.broadcast(kinds)
    sizes = np.bincount(per_study, minlength=kinds.max() + 1)
    yield from np.split(stable_order(per_study), np.cumsum(sizes)[:-1])


def complete_rows(moderators: pd.DataFrame) -> Bools:
    complete: Bools = ~np.any([is_blank(cells) for _, cells in moderators.items()], axis=0)
    return np.broadcast_to(complete, len(moderators))
