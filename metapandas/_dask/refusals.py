"""The calls whose result could depend on how a frame is cut into partitions."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from dask.base import is_dask_collection
from dask.dataframe.utils import UNKNOWN_CATEGORIES

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import parse_numbers
from metapandas._frames.design.formula import read_formula
from metapandas._frames.groups import key_columns
from metapandas._options import Options
from metapandas._verbs.verb import Kind

COLLECT = "To use pandas, select the rows that you need and call df.compute()."
_BY_LEVELS = ("column", "subgroup", "order", "compare", "of")


def refuse_values_per_row(name: str, values: list[Any]) -> None:
    for value in values:
        is_lazy = is_dask_collection(value)
        if is_lazy or (name == "roles" and not pd.api.types.is_scalar(value)):
            raise MetaError(
                f"On a Dask DataFrame, {name} takes column names and plain values, not a "
                f"{type(value).__name__}. Add a column with df.assign, or compute the value first."
            )


def refuse_reading_other_rows(name: str, arguments: Mapping[str, Any]) -> None:
    variance = None if name == "roles" else arguments.get("variance")
    if Options.parse({"variance": variance}).get("variance") == "average":
        raise MetaError(
            'variance="average" needs the mean correlation of all rows, but a partition sees only '
            f"its own. Use the default variance. {COLLECT}"
        )
    if name == "split" and arguments["decimal"] is None:
        raise MetaError(
            'On a Dask DataFrame, split needs decimal="." or decimal=",". Otherwise each '
            "partition would infer the decimal mark from its own cells."
        )


def analysis_keys(
    empty: pd.DataFrame, name: str, kind: Kind, arguments: Mapping[str, Any]
) -> list[Hashable]:
    """The columns whose rows the verb must see together."""
    keys = list(key_columns(empty, arguments.get("by")))
    if not keys:
        unit = "outcome" if kind == "analysis" else "within"
        keys += key_columns(empty, arguments.get(unit), unit)
    if not keys:
        remedy = "Pass by= to name the column that tells the analyses apart. "
        raise MetaError(
            f"{name} needs all the rows of an analysis in one partition. "
            f"{remedy if 'by' in arguments else ''}{COLLECT}"
        )
    return keys


def refuse_unknown_categories(empty: pd.DataFrame, arguments: Mapping[str, Any]) -> None:
    ordered = [*_moderators(empty, arguments)]
    ordered += [key for name in _BY_LEVELS for key in key_columns(empty, arguments.get(name))]
    for key in ordered:
        dtype = empty[key].dtype
        if isinstance(dtype, pd.CategoricalDtype) and UNKNOWN_CATEGORIES in dtype.categories:
            raise MetaError(
                f"The categories of {key!r} are unknown, so each partition could order them its "
                f"own way. Name them with astype({{{key!r}: pd.CategoricalDtype([...])}})."
            )


def _moderators(empty: pd.DataFrame, arguments: Mapping[str, Any]) -> dict[Hashable, bool]:
    """The columns of the formulas, and whether each stands inside C(...)."""
    given = [arguments[name] for name in ("formula", "scale") if arguments.get(name) is not None]
    return {
        key: name in formula.declared_categorical
        for formula in (read_formula(empty, one) for one in given)
        for name, key in formula.columns.items()
    }


def text_moderators(empty: pd.DataFrame, arguments: Mapping[str, Any]) -> list[Hashable]:
    """Those that are read as numbers or as levels, according to what their cells hold."""
    undeclared = [key for key, declared in _moderators(empty, arguments).items() if not declared]
    return list(empty[undeclared].select_dtypes(exclude=["number", "bool", "category"]))


def refuse_numbers_as_text(rows: pd.DataFrame, moderators: list[Hashable]) -> None:
    for name in moderators:
        numbers, text = parse_numbers(rows[name])
        if not np.isnan(numbers).all() and (text is None or not text.any()):
            raise MetaError(
                f"The moderator {name!r} is text, but one partition has only numbers in it. Say "
                f"which it is: astype(float) for numbers, or C({name}) in the formula for levels."
            )


def refuse_other_columns(result: pd.DataFrame, expected: pd.DataFrame) -> None:
    if len(differing := expected.columns.symmetric_difference(result.columns, sort=False)):
        raise MetaError(
            f"Whether the result has {listing(map(repr, differing))} depends on the data, but all "
            "partitions need the same columns. First drop a column that varies within a study, or "
            "set aside one that only has a role's name, as in ``roles(measure=None)``."
        )
