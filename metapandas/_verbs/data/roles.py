"""Gives columns the names of their roles."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.columns import column, find_column, parse_numbers
from metapandas._frames.measure_names import SPELLINGS
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.role_names import (
    KNOWN_NAMES,
    MEASURE_ROLES,
    ONLY_BESIDE,
    REVMAN,
    REVMAN_RESULTS,
    ROLES,
)
from metapandas._verbs.verb import verb


@verb("per study", before_effects=True)
def roles(frame: pd.DataFrame, /, **role_to_column: Any) -> pd.DataFrame:
    """Rename columns to the roles that they play.

    Group 1 is the treatment and group 2 the control. With no arguments, role names are
    recognised in any letter case, and so are those of metafor, R meta, Stata and RevMan.

    - label: ``study``
    - two means: ``n1 mean1 sd1 n2 mean2 sd2``; for the SDs also ``se1 se2`` or ``sd_pooled``
    - medians: ``n1 median1`` with ``min1 max1`` or ``lower_quartile1 upper_quartile1``, and
      the same with 2
    - matched: ``n paired_r``, with ``mean_diff`` or ``mean1 mean2``, and ``sd_diff`` or
      ``sd1 sd2``
    - 2×2 table: ``events1 events2``, with ``n1 n2`` or ``nonevents1 nonevents2``
    - rates: ``events1 time1 events2 time2``
    - one group: ``events n``; ``events time``; ``mean sd n``
    - correlation: ``r n``; ``reliability_x reliability_y range_ratio``
    - as reported: ``reported reported_low reported_high reported_level reported_measure
      reported_p reported_t reported_f``
    - adjustments: ``direction``; ``icc cluster_size``
    - ready-made: ``effect`` with ``variance`` or ``se``; ``measure``

    Parameters
    ----------
    **role_to_column
        A string names a column, which may fill several roles. Any other value is assigned as
        `DataFrame.assign` would, as in ``paired_r=0.5``.

    Returns
    -------
    DataFrame
        The same rows, with those columns renamed or added.

    See Also
    --------
    split : Read roles from cells that hold several numbers.
    effects : Compute each study's effect from its roles.

    Examples
    --------
    >>> mp.load("mitral_valve").meta.roles(events="deaths", n="patients").head(2)
                 study  events    n
    0  DiGregorio 2004       1   59
    1        Unic 2005       6  106
    """
    if not role_to_column:
        return frame.rename(columns=_recognised(frame))
    for role in role_to_column:
        if role not in ROLES:
            raise MetaError(
                f"{role!r} is not a role.{suggestion(role, ROLES)} "
                "Write ``roles(role='column')``; ``help(df.meta.roles)`` lists the roles."
            )
    sources = {
        role: find_column(frame, value, f"roles({role}=...)")
        for role, value in role_to_column.items()
        if _names_a_column(frame, role, value)
    }
    _refuse_overwriting(frame, role_to_column, sources)
    # A column that fills several roles is renamed to the first, and copied to the others.
    renames = {source: role for role, source in reversed(sources.items())}
    copies = {
        role: frame[source].array for role, source in sources.items() if renames[source] != role
    }
    constants = {role: value for role, value in role_to_column.items() if role not in sources}
    assigned = _assigned(frame, sources, constants)
    return frame.rename(columns=renames).assign(**copies, **assigned)


def _names_a_column(frame: pd.DataFrame, role: str, value: object) -> bool:
    if not isinstance(value, str):
        return False
    return value in frame.columns or role not in MEASURE_ROLES or value.lower() not in SPELLINGS


def _refuse_overwriting(
    frame: pd.DataFrame, mapping: Mapping[str, Any], sources: Mapping[str, Hashable]
) -> None:
    for role in mapping:
        if role in frame.columns and role not in sources.values():
            raise MetaError(
                f"The frame already has a column {role!r}, which ``roles({role}=...)`` would "
                f"overwrite. Leave {role} out to use that column, or rename or drop it first."
            )


def _assigned(
    frame: pd.DataFrame, sources: Mapping[str, Hashable], values: Mapping[str, Any]
) -> dict[str, Any]:
    """Values as `assign` takes them. A function sees the columns under both their names."""
    if not values:
        return {}
    both = frame.assign(**{role: frame[source].array for role, source in sources.items()})
    try:
        both = both.assign(**values)
    except ValueError as error:
        raise MetaError(f"roles cannot assign {listing(values)}: {error}.") from error
    return {role: both[role].array for role in values}


def _recognised(frame: pd.DataFrame) -> dict[Hashable, str]:
    plain: dict[Hashable, str] = {found: str(found).strip().lower() for found in frame.columns}
    present = set(plain.values())
    ignored = REVMAN_RESULTS if present & REVMAN.keys() else ()
    columns_of: dict[str, list[Hashable]] = {}
    for found, name in plain.items():
        if name in KNOWN_NAMES and name not in ignored and ONLY_BESIDE.get(name, name) in present:
            columns_of.setdefault(KNOWN_NAMES[name], []).append(found)
    renames = {}
    for role, columns in columns_of.items():
        if role in frame.columns:
            _refuse_rivals(frame, role, [found for found in columns if plain[found] != role])
            continue
        if len(columns) > 1 and role != "study":
            raise MetaError(
                f"The columns {listing(map(repr, columns))} could each be {role}. "
                f"Choose one with ``roles({role}={columns[0]!r})``."
            )
        renames[columns[0]] = role
    return renames


def _refuse_rivals(frame: pd.DataFrame, role: str, rivals: list[Hashable]) -> None:
    """Refuse two columns for one role, or a user's `effect` is pooled with the `vi` of `yi`."""
    if role == "study" or is_from_effects(frame):
        return
    for rival in rivals:
        ours, theirs = (parse_numbers(column(frame, name))[0] for name in (role, rival))
        if not np.allclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True):
            raise MetaError(
                f"The columns {role!r} and {rival!r} could each be {role}, and they differ. Drop "
                f"the one that is not, as in ``df.drop(columns={role!r})``."
            )
