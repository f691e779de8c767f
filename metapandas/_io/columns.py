"""Columns of cells, as numbers, truth values or labels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metapandas._errors import MetaError, listing, suggestion, warn
from metapandas._frames.look_alikes import look_alikes
from metapandas._frames.notation import is_missing, readings
from metapandas._frames.role_names import COMMON_ROLES
from metapandas._io.grid import Cell
from metapandas._io.marks import NumericColumn, decimal_mark_of, without_lost_decimals
from metapandas._io.options import ReadOptions

_LABEL_NAME = re.compile(
    r"(?:.*[ _.])?(?:id|label|name|code)|(?:study|trial)(?:id|label|name)?|authors?|studlab|slab"
    r"|_meta_studylabel|analysis|subgroup|comparison|measure|excluded|computed_from",
    re.IGNORECASE,
)
# Where these are empty, a table that has been through R has NA.
_OUR_WORDS = ("measure", "reported_measure", "computed_from", "excluded")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_MOST_LABELS = 10_000
_TRUTH: dict[Cell, bool] = {"true": True, "false": False}


@dataclass(frozen=True)
class CodedColumn:
    """A column as its distinct cells and each row's place among them, so each is parsed once."""

    name: str
    distinct: list[Cell]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, name: str, cells: Sequence[Cell]) -> "CodedColumn":
        places: dict[Cell, int] = {}
        codes = [places.setdefault(cell, len(places)) for cell in cells]
        return cls(name, list(places), np.array(codes, dtype=np.intp))

    def where(self, cell: Cell, lines: Sequence[int]) -> str:
        """A cell and the first line that has it, for a message."""
        row = int(np.argmax(self.codes == self.distinct.index(cell)))
        return f"{cell!r} on line {lines[row]}"


def is_label(name: str) -> bool:
    """Whether a column of this name holds labels, so that a cell such as 007 stays text."""
    return bool(_LABEL_NAME.fullmatch(name))


def kept_as_text(names: Sequence[str], options: ReadOptions) -> set[str]:
    """The columns that `text=` names, in any letter case."""
    for wanted in options.text:
        if wanted.lower() not in map(str.lower, names):
            raise MetaError(
                f"``text=`` names {wanted!r}, which is not a column.{suggestion(wanted, names)} "
                f"The columns are: {listing(names, 20)}."
            )
    return {name for name in names if name.lower() in map(str.lower, options.text)}


def numbers_in(column: CodedColumn, options: ReadOptions) -> NumericColumn | None:
    """The numbers of a column that is mostly numbers; None for any other column."""
    if is_label(column.name):
        plain = all(
            _PLAIN_INTEGER.fullmatch(str(cell))
            for cell in column.distinct
            if cell not in ("", *options.missing)
        )
        if not plain or column.distinct in ([], [""]):
            return None
    elif column.name not in COMMON_ROLES and any(_CODE.fullmatch(str(c)) for c in column.distinct):
        return None
    said = [cell for cell in column.distinct if not _is_absent(cell, options)]
    numbers = {cell: reading for cell in said if (reading := readings(cell)).is_number}
    enough = 2 * len(numbers) > len(said) or (numbers and column.name in COMMON_ROLES)
    return NumericColumn(column.name, numbers) if enough or not said else None


def _is_absent(cell: Cell, options: ReadOptions) -> bool:
    if is_missing(cell) or str(cell) in options.missing:
        return True
    if not options.missing:
        return False
    reading, mark = readings(cell), options.decimal_mark
    value = reading.under(mark) if mark else reading.value
    return value in options.missing_numbers


def typed_columns(
    columns: Sequence[CodedColumn],
    lines: Sequence[int],
    options: ReadOptions,
    separator: str | None,
    *,
    text: set[str],
    proven_marks: frozenset[str] = frozenset(),
) -> dict[str, pd.Series]:
    """Give each column its type. The decimal mark is judged from all the columns together."""
    numeric = {
        column.name: numbers
        for column in columns
        if column.name not in text and (numbers := numbers_in(column, options)) is not None
    }
    marks = set(proven_marks).union(*(numbers.marks for numbers in numeric.values()))
    if len(marks) > 1 and options.decimal_mark is None:
        commas = [repr(name) for name, numbers in numeric.items() if "," in numbers.marks]
        warn(
            f"The table has decimal points, and also decimal commas (in {listing(commas)}). Both "
            "were read as decimals. Pass ``decimal=`` to allow one only, or ``text=`` to keep a "
            "column."
        )
    typed = {}
    for column in columns:
        if column.name in numeric:
            values = _values(column, numeric[column.name], lines, options, marks, separator)
            values = without_lost_decimals(column.name, values)
            typed[column.name] = _as_numbers(column, values, lines, options)
        else:
            typed[column.name] = _as_labels(column, options, keep=column.name in text)
    return typed


def _values(
    column: CodedColumn,
    numbers: NumericColumn,
    lines: Sequence[int],
    options: ReadOptions,
    marks: set[str],
    separator: str | None,
) -> Mapping[Cell, float | None]:
    if options.decimal_mark:
        return {cell: r.under(options.decimal_mark) for cell, r in numbers.cells.items()}
    mark = decimal_mark_of(numbers, marks, separator) if numbers.doubtful else "."
    if mark is None:
        point, comma = numbers.cells[numbers.doubtful[0]]
        raise MetaError(
            f"Column {column.name!r} has {column.where(numbers.doubtful[0], lines)}, which is "
            f'{point:g} with ``decimal="."`` and {comma:g} with ``decimal=","``. '
            "Pass the right one."
        )
    return {cell: r.under(mark) if r.is_ambiguous else r.value for cell, r in numbers.cells.items()}


def _as_numbers(
    column: CodedColumn,
    values: Mapping[Cell, float | None],
    lines: Sequence[int],
    options: ReadOptions,
) -> pd.Series:
    strays = [c for c in column.distinct if values.get(c) is None and not _is_absent(c, options)]
    if strays:
        warn(
            f"Column {column.name!r} stays text, because not all its cells are numbers: "
            f"{listing((column.where(cell, lines) for cell in strays), 3)}. Correct them, "
            "name them in ``missing=``, or name the column in ``text=``. For cells such as 18/53 "
            "or .31**, use ``split``."
        )
        # Its numbers are put in plain notation, which no later step can misread.
        plain = {c: repr(v).removesuffix(".0") for c, v in values.items() if v is not None}
        cells = ["" if _is_absent(c, options) else plain.get(c, c) for c in column.distinct]
        return _as_labels(CodedColumn(column.name, cells, column.codes), options, keep=True)
    numbers = np.array([values.get(cell, np.nan) for cell in column.distinct], dtype=float)
    whole = bool(np.all(np.abs(numbers) < 2**53)) and np.array_equal(numbers, np.trunc(numbers))
    if whole and values and not any(re.search(r"[eE]|[.,]0{1,2}$", str(cell)) for cell in values):
        return pd.Series(numbers.astype(np.int64)[column.codes])
    return pd.Series(numbers[column.codes])


def _as_labels(column: CodedColumn, options: ReadOptions, *, keep: bool) -> pd.Series:
    if not keep:
        blanks = {*options.missing, *(["NA"] if column.name in _OUR_WORDS else [])}
        cells = ["" if str(cell) in blanks else cell for cell in column.distinct]
        column = CodedColumn(column.name, cells, column.codes)
    truths = [_TRUTH.get(str(cell).lower()) for cell in column.distinct]
    said = [truth for truth, cell in zip(truths, column.distinct, strict=True) if cell != ""]
    if said and None not in said and not keep and not is_label(column.name):
        dtype = "boolean" if None in truths else "bool"
        return pd.Series(truths, dtype=dtype).take(column.codes).reset_index(drop=True)
    if not keep:
        _warn_of_spellings(column)
        _warn_of_na(column)
    labels = pd.Series([str(cell) for cell in column.distinct], dtype=str)
    return labels.mask(labels == "").take(column.codes).reset_index(drop=True)


def _warn_of_spellings(column: CodedColumn) -> None:
    labels = dict.fromkeys(map(str, column.distinct))
    if len(labels) <= _MOST_LABELS and (alike := look_alikes(labels)):
        warn(
            f"Column {column.name!r} has {listing(alike, 3)}, which count as different labels. "
            "Spell them alike or, if they do differ, name the column in ``text=``."
        )


def _warn_of_na(column: CodedColumn) -> None:
    """Among words, NA may be R's missing value. Among codes such as EU, it is North America."""
    if "NA" not in column.distinct or is_label(column.name):
        return
    if any(str(cell)[:1].isalpha() and not str(cell).isupper() for cell in column.distinct):
        warn(
            f"Column {column.name!r} has NA, which was kept as a label. Pass "
            '``missing=["NA"]`` if it is a missing value, or name the column in ``text=``.'
        )
