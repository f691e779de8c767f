"""Reads a moderator as numbers or as levels, and finds the rows that lack it."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import column, factorize, is_blank, parse_numbers
from metapandas._frames.design.formula import Formula
from metapandas._frames.groups import sorted_codes
from metapandas._numerics.arrays import Bools, Ints, Problem

_LIKE_A_NUMBER = re.compile(r"\s*[<>≤≥~≈]?\s*[-+−]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?%?\s*")


def missing_moderator(name: Hashable, lacking: Bools) -> Problem:
    return lacking, f"{name} is missing"


def as_levels(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """A categorical of the levels in use: in sorted order, or a categorical's own."""
    codes, distinct = _distinct(cells)
    kept = np.flatnonzero(~is_blank(distinct))
    kept = kept[np.argsort(sorted_codes(distinct.iloc[kept]))]
    place = np.full(len(distinct) + 1, -1)
    place[kept] = np.arange(len(kept))
    return categorical(place[codes], distinct.iloc[kept].tolist())


def _distinct(cells: "pd.Series[Any]") -> tuple[Ints, "pd.Series[Any]"]:
    """A large column has few levels, so each is examined once."""
    codes, distinct = factorize(cells)
    return codes, pd.Series(distinct, dtype=cells.dtype, name=cells.name)


def categorical(codes: Ints, levels: list[Any]) -> "pd.Series[Any]":
    """The levels stay Python's own values, which formulaic names plainly."""
    truths = all(isinstance(level, bool) for level in levels)
    categories = pd.Index(levels, dtype=bool if truths else object)
    return pd.Series(pd.Categorical.from_codes(codes, categories))


def read_moderators(frame: pd.DataFrame, formula: Formula) -> pd.DataFrame:
    """A column per variable: floats, or a categorical."""
    columns = {
        name: _moderator(name, column(frame, found), formula)
        for name, found in formula.columns.items()
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))


def gaps(moderators: pd.DataFrame) -> list[Problem]:
    problems = [missing_moderator(n, np.asarray(cells.isna())) for n, cells in moderators.items()]
    numeric = moderators.select_dtypes("number")
    return problems + [(np.isinf(x.to_numpy()), f"{n} is infinite") for n, x in numeric.items()]


def _moderator(name: str, cells: "pd.Series[Any]", formula: Formula) -> "pd.Series[Any]":
    # Numbers stay numbers for a comparison such as C(year > 1970).
    declared = formula.only_levels if cells.dtype.kind in "fiub" else formula.declared_categorical
    if isinstance(cells.dtype, pd.CategoricalDtype) or name in declared:
        return as_levels(cells)
    if cells.dtype.kind in "mMc":
        raise MetaError(
            f"The moderator {name!r} has the type {cells.dtype}. Turn it into numbers first, "
            "such as the year."
        )
    if cells.dtype.kind in "fiub":
        return pd.Series(parse_numbers(cells)[0])
    codes, distinct = _distinct(cells)
    numbers, text = parse_numbers(distinct)
    if text is None or not text.any():
        return pd.Series(np.append(numbers, np.nan)[codes])
    _refuse_spoilt_numbers(name, distinct, np.bincount(codes + 1)[1:], text)
    return as_levels(cells)


def _refuse_spoilt_numbers(name: str, cells: "pd.Series[Any]", counts: Ints, text: Bools) -> None:
    """`cells` are the distinct ones, and `counts` says how often each occurs."""
    filled = ~is_blank(cells)
    counts = counts[filled]
    numeric = np.array([bool(_LIKE_A_NUMBER.fullmatch(str(cell))) for cell in cells[filled]])
    if 2 * counts[numeric].sum() >= counts.sum() or 2 * numeric.sum() > len(counts):
        raise MetaError(
            f"The moderator {name!r} looks numeric, but holds text: "
            f"{listing(map(repr, cells[text].astype(str).unique()), 5)}. Correct those cells, or "
            f'blank them with pd.to_numeric(df[{name!r}], errors="coerce"). If its values are '
            f"categories, write C({name if name.isidentifier() else f'`{name}`'}) in the formula."
        )
