"""Codes moderators as the columns of a design, through formulaic, and new rows in the same way."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import parse_numbers
from metapandas._frames.design.formula import INTERCEPT, Formula, first_line
from metapandas._frames.design.moderators import categorical
from metapandas._numerics.arrays import Floats


@dataclass(frozen=True)
class Coding:
    """How moderators become the columns of a design."""

    formula: Formula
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
    stand_ins: dict[str, list[object]] = field(default_factory=dict)
    """What `spec` calls the levels, where it is shared with analyses that have other levels."""

    def encode(self, moderators: pd.DataFrame) -> Floats:
        """The design of new rows that have no gaps."""
        data = {name: self._like_the_studies(str(name), x) for name, x in moderators.items()}
        frame = pd.DataFrame(data, index=pd.RangeIndex(len(moderators)))
        try:
            rows = self._rows(frame)
            steady = self._is_steady(frame, rows)
        except Exception as error:
            cause = self.formula.named(first_line(error))
            raise MetaError(f"Cannot predict at these values: {cause}") from error
        if not steady:
            raise MetaError(
                "Cannot predict from this formula: a summary in it, such as dose.mean(), would be "
                "taken afresh from the new rows. Write its value, or use center(dose)."
            )
        return rows

    def _rows(self, moderators: pd.DataFrame) -> Floats:
        data = _variables(self.formula, moderators)
        _refuse_new_levels(self.spec, data)
        return np.asarray(_materialise(self.spec, data), float)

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
            return categorical(codes, self.stand_ins.get(name, self.levels[name]))
        numbers, text = parse_numbers(cells)
        if text is not None and text.any():
            raise MetaError(f"{name} must hold numbers, not {listing(map(repr, cells[text]), 3)}.")
        return numbers


def code(formula: Formula, moderators: pd.DataFrame) -> tuple[Coding, Floats]:
    """The coding of these rows, and their design with a row for each of its columns."""
    data = moderators.reset_index(drop=True)
    levels = {}
    for name in data.select_dtypes("category"):
        data[name] = data[name].cat.remove_unused_categories()
        levels[str(name)] = data[name].cat.categories.tolist()
    try:
        built = _materialise(formula.terms, _variables(formula, data))
        matrix = np.ascontiguousarray(np.asarray(built, float).T)
    except Exception as error:
        failure = formula.named(first_line(error))
        return Coding(formula, None, [], {}, {}, failure), np.zeros((0, len(data)))
    spec = built.model_spec
    terms = {formula.named(_term_name(term)): [*at] for term, at in spec.term_indices.items()}
    columns = [formula.named(name) for name in spec.column_names]
    matrix = matrix if len(matrix) else np.zeros((1, len(data)))
    studies = None if formula.row_by_row else data
    return Coding(formula, spec, columns, terms, levels, studies=studies), matrix


def _term_name(term: Any) -> str:
    return INTERCEPT if str(term) == "1" else ":".join(factor.expr for factor in term.factors)


def _variables(formula: Formula, moderators: pd.DataFrame) -> pd.DataFrame:
    columns = {variable: moderators[name] for variable, name in formula.variables.items()}
    return pd.DataFrame(columns, index=moderators.index)


def _materialise(spec: Any, data: pd.DataFrame) -> Any:
    from formulaic import model_matrix

    build = partial(model_matrix, spec, data, context={"C": _checked_c}, output="numpy")
    with np.errstate(all="ignore"):
        try:
            return build(na_action="raise")
        except ValueError:
            built = build(na_action="ignore")
            # A missing number shows in the design, but a missing level looks like the reference.
            if np.isfinite(np.asarray(built, float)).all():
                raise
            return built


def _checked_c(values: Any, *contrasts: Any, levels: Any = None, **keywords: Any) -> Any:
    from formulaic.transforms import C

    if levels is not None:
        _refuse_other_levels(values, levels)
    return C(values, *contrasts, levels=levels, **keywords)


def _refuse_new_levels(spec: Any, data: pd.DataFrame) -> None:
    """Evaluates each categorical transform of a fitted formula, such as C(round(dose)), alone."""
    from formulaic import ModelSpec

    for factor, contrasts in spec.factor_contrasts.items():
        if factor.eval_method.value == "python":
            alone = ModelSpec(
                f"0 + _check({factor.expr})", transform_state={**spec.transform_state}
            )
            check = partial(_refuse_other_levels, levels=contrasts.levels)
            with np.errstate(all="ignore"):
                alone.get_model_matrix(data, context={"_check": check})


def _refuse_other_levels(values: Any, levels: Collection[object]) -> Floats:
    """formulaic would only warn of such a level, and code it as the reference."""
    if others := set(np.asarray(values, object).tolist()).difference(levels):
        raise LookupError(
            f"{listing(sorted(map(repr, others)))} is not among the levels "
            f"{listing(map(repr, levels), 20)}"
        )
    return np.zeros(len(values))
