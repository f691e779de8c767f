"""Gives columns the names of their roles."""

import inspect
from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.columns import column, find_column, parse_numbers
from metapandas._frames.measure_names import SPELLINGS
from metapandas._frames.namesakes import is_namesake_measure, set_aside, set_aside_namesakes
from metapandas._frames.ready_made import is_from_effects
from metapandas._frames.role_names import MEASURE_ROLES, ROLES, roles_of_names
from metapandas._verbs.data.role_keywords import RoleKeywords, signature_with_roles
from metapandas._verbs.verb import verb


@verb("per study", before_effects=True)
def roles(frame: pd.DataFrame, /, **role_to_column: Unpack[RoleKeywords]) -> pd.DataFrame:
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
    - one group: ``events n``; ``events time``; ``mean sd n``; ``mean se``
    - correlation: ``r n``; ``reliability_x reliability_y range_ratio``
    - as reported: ``reported reported_low reported_high reported_level reported_measure
      reported_p reported_t reported_f``
    - diagnostic test: ``tp fp fn tn``
    - other measures: ``items``; ``predictors``; ``o_minus_e o_minus_e_variance``
    - adjustments: ``direction``; ``icc cluster_size``
    - ready-made: ``effect`` with ``variance`` or ``se``; ``measure``

    Parameters
    ----------
    **role_to_column
        A string names a column, which may fill several roles. Any other value is assigned as
        `DataFrame.assign` would, as in ``paired_r=0.5``. ``None`` sets aside a column that has a
        role's name and another meaning: ``se=None`` renames ``se`` to ``own_se``.

    Returns
    -------
    DataFrame
        The same rows, with those columns renamed or added.

    See Also
    --------
    split : Read roles from cells that hold several numbers.
    effects : Compute each study's effect from its roles.

    Notes
    -----
    With no arguments these names are recognised. Two columns for one role are an error.

    - metafor: ``slab yi vi sei``; ``ai bi ci di n1i n2i``; ``m1i sd1i m2i sd2i``;
      ``x1i t1i x2i t2i``; ``xi ti mi sdi ni ri``. Beside ``m1i m2i ni``, ``ri`` is ``paired_r``.
    - R meta: ``studlab TE seTE event cor``; ``n.e mean.e sd.e event.e time.e median.e q1.e q3.e
      min.e max.e``, the same with ``.c``, and with ``_`` for the point.
    - Stata: ``_meta_studylabel _meta_es _meta_se``.
    - RevMan: ``Events 1``, ``Total 1``, ``Mean 1``, ``SD 1``; ``Experimental cases``,
      ``Control N`` and their like; ``GIV Mean``, ``GIV SE``.

    ``Se`` beside ``Sc`` or ``Sp`` is not taken for a standard error. A ``measure`` column that
    names no effect measure, and a ``direction`` in words, are set aside with a warning.

    Examples
    --------
    >>> mp.load("mitral_valve").meta.roles(events="deaths", n="patients").head(2)
                 study  events    n
    0  DiGregorio 2004       1   59
    1        Unic 2005       6  106
    """
    if not role_to_column:
        return set_aside_namesakes(frame.rename(columns=_recognised(frame)))
    for role in role_to_column:
        if role not in ROLES:
            raise MetaError(
                f"{role!r} is not a role.{suggestion(role, ROLES)} "
                "Write ``roles(role='column')``; ``help(df.meta.roles)`` lists the roles."
            )
    frame = _without_namesakes(frame, role_to_column)
    return _mapped(frame, {r: value for r, value in role_to_column.items() if value is not None})


vars(roles)["__signature__"] = signature_with_roles(inspect.signature(roles))


def _mapped(frame: pd.DataFrame, role_to_column: Mapping[str, Any]) -> pd.DataFrame:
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


def _without_namesakes(frame: pd.DataFrame, mapping: Mapping[str, Any]) -> pd.DataFrame:
    """Set aside the columns that are mapped to None, and a `measure` that another replaces."""
    sources = [value for value in mapping.values() if isinstance(value, str)]
    for name in list(frame.columns):
        unwanted = mapping.get(str(name).strip().lower(), "") is None
        replaced = name == "measure" and name in mapping and is_namesake_measure(frame)
        if (unwanted or replaced) and name not in sources:
            frame = set_aside(frame, name)
    return frame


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
                f"overwrite. Leave {role} out to use that column, or set it aside first, with "
                f"``df.meta.roles({role}=None)``."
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
    known = roles_of_names(set(plain.values()))
    columns_of: dict[str, list[Hashable]] = {}
    for found, name in plain.items():
        if name in known:
            columns_of.setdefault(known[name], []).append(found)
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
