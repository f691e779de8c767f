"""Builds the design matrix of every analysis, as it would be if that analysis stood alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import is_blank
from metapandas._frames.design.coding import Coding, code
from metapandas._frames.design.formula import Formula
from metapandas._frames.design.moderators import categorical
from metapandas._frames.groups import sorted_codes
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, ranges, stable_order
from metapandas._numerics.segments import Segments, Split

_SLOT = "\ufdd0"
"""Marks the place of a level in a column's name. Unicode reserves it for such private use."""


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
        place = {name: number for number, name in enumerate(names)}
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


@dataclass(frozen=True)
class _Factor:
    """The levels that each analysis has of one variable."""

    name: str
    present: Ints
    """A row per analysis with the codes of its levels in order, padded with -1."""
    rank: Ints
    """The place of each study's level among those of its analysis."""
    levels: list[object] | None
    """None if the formula reads its values, so that no other levels can stand in for them."""
    pattern: Ints
    """`present` with -2 for each level that the formula does not name."""

    @classmethod
    def of(cls, name: str, formula: Formula, cells: "pd.Series[Any]", runs: Segments) -> "_Factor":
        is_free = (
            isinstance(cells.dtype, pd.CategoricalDtype) and name not in formula.in_expressions
        )
        split = Split.of(
            runs, np.asarray(cells.cat.codes, np.intp) if is_free else sorted_codes(cells)
        )
        place = ranges(0 * runs.k, split.analyses.k)
        present = np.full((len(runs), split.analyses.k.max()), -1)
        present[split.analyses.owner, place] = split.code
        rank = np.empty(len(cells), np.intp)
        rank[split.order] = split.parts.broadcast(place)
        if not is_free:
            return cls(name, present, rank, None, present)
        levels = cells.cat.categories.tolist()
        is_named = np.array([*(level in formula.constants for level in levels), True])
        return cls(name, present, rank, levels, np.where(is_named[present], present, -2))

    def levels_of(self, analysis: int) -> list[object]:
        known = self.levels or []
        return [known[level] for level in self.present[analysis].tolist() if level >= 0]

    def stand_ins(self, analysis: int, number: int) -> list[object]:
        """The levels of an analysis, with a slot for each one that the formula does not name."""
        return [
            f"{_SLOT}{number}[{rank}]{_SLOT}" if self.pattern[analysis, rank] == -2 else level
            for rank, level in enumerate(self.levels_of(analysis))
        ]


def build_design(formula: Formula, moderators: pd.DataFrame, runs: Segments) -> Design:
    """`moderators` has a row per study of the batch.

    Analyses with the same levels share a coding. Those that only have the same number of levels
    share the work: formulaic codes them together under stand-in levels, which are then named.
    """
    shared = np.zeros(len(runs), np.intp)
    if len(moderators) == 0:
        return Design(np.zeros((1, 0)), [Coding(formula, None, [], {}, {})], shared)
    whole, matrix = code(formula, moderators)
    if whole.failure is not None:
        raise MetaError(f"Cannot build the formula {formula.text!r}: {whole.failure}")
    factors: list[_Factor] = []
    kinds = patterns = np.arange(len(runs))
    if formula.row_by_row and len(runs) > 1:
        names = sorted(formula.declared_categorical | whole.levels.keys())
        factors = [_Factor.of(name, formula, moderators[name], runs) for name in names]
        kinds = _distinct_rows([shared[:, None], *(factor.present for factor in factors)])
        patterns = _distinct_rows([shared[:, None], *(factor.pattern for factor in factors)])
    if not kinds.any():
        return Design(matrix, [whole], shared)
    free = [factor for factor in factors if factor.levels is not None]
    namers, matrix = [], np.zeros_like(matrix)
    for analysis, studies in zip(_firsts(patterns), _studies_of_each(patterns, runs), strict=True):
        coding, part = _template(formula, moderators, free, analysis, studies)
        if len(part) > len(matrix):
            matrix = np.pad(matrix, [(0, len(part) - len(matrix)), (0, 0)])
        matrix[: len(part), studies] = part
        failed = replace(coding, columns=whole.columns, terms=whole.terms)
        namers.append(_namer(failed if coding.spec is None else coding, free))
    codings = [namers[patterns[one]](one) for one in _firsts(kinds)]
    return Design(matrix, codings, kinds)


def _template(
    formula: Formula, moderators: pd.DataFrame, free: list[_Factor], analysis: int, studies: Ints
) -> tuple[Coding, Floats]:
    """The coding and design of the studies whose analyses have the pattern of this one."""
    data = moderators.take(studies).reset_index(drop=True)
    for number, factor in enumerate(free):
        data[factor.name] = categorical(factor.rank[studies], factor.stand_ins(analysis, number))
    return code(formula, data)


def _namer(template: Coding, free: list[_Factor]) -> Callable[[int], Coding]:
    """A function from an analysis of this pattern to the coding that has its own levels."""

    def form(text: str) -> str:
        pieces = text.replace("{", "{{").replace("}", "}}").split(_SLOT)
        pieces[1::2] = [f"{{{slot}}}" for slot in pieces[1::2]]
        return "".join(pieces)

    columns, names = [*map(form, template.columns)], [factor.name for factor in free]
    failure = template.failure and form(template.failure.replace(ascii(_SLOT)[1:-1], _SLOT))

    def named(analysis: int) -> Coding:
        levels = [factor.levels_of(analysis) for factor in free]
        return replace(
            template,
            columns=[column.format(*levels) for column in columns],
            levels=template.levels | dict(zip(names, levels, strict=True)),
            failure=failure and failure.format(*levels),
            stand_ins=template.levels,
        )

    return named


def _distinct_rows(tables: list[Ints]) -> Ints:
    """A code for each distinct row of the tables, set side by side."""
    table = np.hstack(tables)
    if (table == table[0]).all():
        return np.zeros(len(table), np.intp)
    rows = np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel()
    return np.unique(rows, return_inverse=True)[1].ravel()


def _firsts(codes: Ints) -> list[int]:
    firsts: list[int] = np.unique(codes, return_index=True)[1].tolist()
    return firsts


def _studies_of_each(kinds: Ints, runs: Segments) -> Iterator[Ints]:
    per_study = runs.broadcast(kinds)
    sizes = np.bincount(per_study, minlength=kinds.max() + 1)
    yield from np.split(stable_order(per_study), np.cumsum(sizes)[:-1])


def complete_rows(moderators: pd.DataFrame) -> Bools:
    complete: Bools = ~np.any([is_blank(cells) for _, cells in moderators.items()], axis=0)
    return np.broadcast_to(complete, len(moderators))
