"""`split`: role columns from cells that hold several numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metapandas._errors import MetaError, choose, listing, plural, suggestion, warn
from metapandas._frames.columns import find_column, study_labels
from metapandas._frames.notation import is_missing, readings
from metapandas._frames.role_names import MEASURE_ROLES, ROLES
from metapandas._numerics.arrays import Ints
from metapandas._verbs.data.cell_numbers import MisfitError, Notation, proven_marks
from metapandas._verbs.data.cell_parser import CellParser, alternatives_in, parse_by_any, plain_text
from metapandas._verbs.verb import verb

Wanted = str | Sequence[str] | Sequence[Sequence[str]]


@verb("per study", before_effects=True)
def split(
    frame: pd.DataFrame,
    columns: Mapping[str, Wanted] | None = None,
    /,
    *,
    decimal: str | None = None,
    errors: str = "warn",
    **column_to_roles: Wanted,
) -> pd.DataFrame:
    """Read roles from cells such as ``18/53 (34%)``, ``9.2 ± 6.0`` or ``HR 0.91 (0.87-0.95)``.

    The roles say which form to expect. A cell that does not fit is reported and never
    guessed at: ``20 (24%)`` gives no total, and ``<0.001`` is not an exact p-value.

    Parameters
    ----------
    columns : mapping, optional
        Columns and their roles, for names that cannot be keywords.
    decimal : {".", ","}, optional
        The decimal mark, for a column in which nothing shows what ``1,234`` means.
    errors : {"warn", "raise"}, default "warn"
        Whether a cell that does not fit leaves its roles missing, or stops the call.
    **column_to_roles : tuple of str
        For each column, its roles in the order of its numbers: ``("events1", "n1")``,
        ``("mean1", "sd1")``, ``("reported", "reported_low", "reported_high")`` or
        ``("median1", "lower_quartile1", "upper_quartile1")``. Add ``"measure"``,
        ``"reported_level"``, ``"reported_p"`` or a group size to keep those too. For a
        column that mixes forms, such as ``9.8 (4.2)`` and ``7 (IQR 5-11)``, give a list of such
        tuples, or all their roles in one. Each cell must fit exactly one form.

    Returns
    -------
    DataFrame
        The frame, plus a column for each role.

    See Also
    --------
    roles : Rename columns that each hold one number.
    check : Find values that are probably slips.

    Notes
    -----
    The empty cells of a role that already exists are filled, so several columns can feed one role;
    a value that differs from the one in place is an error. A column that is named after one of its
    own roles keeps its text in a column such as ``events1_text``.

    A percentage must be within one unit of its last digit from the counts. An interval at another
    level than 95% needs the role ``reported_level``. A reported interval in percent does not fit,
    nor does a ratio given as ``effect``, which is on the log scale, nor a cell in which a word such
    as "decrease" holds the sign.

    Examples
    --------
    >>> sheet = pd.DataFrame({"deaths": ["18/53 (34%)", "NR"], "stay": ["9.2 ± 6.0", "20 (4)"]})
    >>> sheet.meta.split(deaths=("events1", "n1"), stay=("mean1", "sd1"))
            deaths       stay  events1    n1  mean1  sd1
    0  18/53 (34%)  9.2 ± 6.0     18.0  53.0    9.2  6.0
    1           NR     20 (4)      NaN   NaN   20.0  4.0
    """
    requests = [*dict(columns or {}).items(), *column_to_roles.items()]
    errors = choose("errors", errors, ("warn", "raise"))
    if decimal not in (None, ".", ","):
        raise MetaError(f'decimal must be "." or ",", not {decimal!r}.')
    if not requests:
        raise MetaError('Name a column and its roles, as in ``split(deaths=("events1", "n1"))``.')
    result, misfits, cautions = frame.copy(), [], []
    for column, wanted in requests:
        forms = _forms(column, wanted)
        codes, cells = pd.factorize(_cells(frame, column, decimal))
        values, units, reasons = _parse(cells.tolist(), forms, decimal)
        misfits += _misfits(frame, column, codes, reasons)
        cautions += _mixed_units(column, units)
        if column in values and column in frame:
            _set_aside(result, column)
        for role, per_cell in values.items():
            _fill(result, role, per_cell[codes], column)
    if misfits:
        message = f"split could not read {plural(len(misfits), 'cell')}: {listing(misfits, 5)}."
        if errors == "raise":
            raise MetaError(f"{message} Correct or empty each one.")
        cautions.insert(0, f"{message} The roles are missing in those rows.")
    if cautions:
        warn(" ".join(cautions))
    return result


def _forms(column: str, wanted: Wanted) -> list[list[str]]:
    """The roles of each form that the column's cells may have."""
    if isinstance(wanted, tuple | list) and any(isinstance(w, tuple | list) for w in wanted):
        return [_roles(column, form) for form in wanted]
    return alternatives_in(_roles(column, wanted))


def _roles(column: str, wanted: Wanted) -> list[str]:
    roles = list(wanted) if isinstance(wanted, tuple | list) else [wanted]
    for role in roles:
        if not isinstance(role, str) or role not in ROLES:
            raise MetaError(
                f"{role!r}, given for column {column!r}, is not a role.{suggestion(role, ROLES)}"
            )
    if len(set(roles)) < len(roles):
        raise MetaError(f"Column {column!r} is given the same role twice: {wanted}.")
    return [str(role) for role in roles]


def _cells(frame: pd.DataFrame, column: str, decimal: str | None) -> NDArray[np.object_]:
    """The column as text, by position."""
    found = frame[find_column(frame, column, "split")]
    cells = np.where(found.isna(), "", found.to_numpy(dtype=object))
    return np.array([c if isinstance(c, str) else _as_text(c, decimal) for c in cells], object)


def _as_text(cell: object, decimal: str | None) -> str:
    """A cell as text. The float 1.234 becomes 1.2340, so that it is not read as thousands."""
    if not isinstance(cell, float | np.floating):
        return str(cell)
    text = str(cell) + "0" * readings(str(cell)).is_ambiguous
    return text.replace(".", decimal or ".")


def _parse(
    cells: list[str], forms: list[list[str]], decimal: str | None
) -> tuple[dict[str, NDArray[Any]], list[str], dict[int, tuple[str, str]]]:
    """Each role's value in each cell; the units named; and by place, each misfit and its reason."""
    parsers = [CellParser(form) for form in forms]
    values: dict[str, NDArray[Any]] = {
        role: np.full(len(cells), np.nan, object if role in MEASURE_ROLES else float)
        for form in forms
        for role in form
    }
    bare = parsers[0].parse_bare(cells, decimal) if len(parsers) == 1 else {}
    values |= bare
    rest = np.flatnonzero(np.isnan(next(iter(bare.values()), np.full(len(cells), np.nan))))
    texts = {int(p): text for p in rest if not is_missing(text := plain_text(cells[p]))}
    # The cells that were read at once still bear witness to the decimal mark.
    notation = Notation(decimal, proven_marks(map(plain_text, cells if texts else [])))
    units, reasons = [], {}
    for place, text in texts.items():
        try:
            cell = parse_by_any(parsers, text, notation)
        except MisfitError as reason:
            reasons[place] = cells[place], str(reason)
            continue
        units.append(cell.unit)
        for role in cell.roles:
            values[role][place] = cell.values.get(role, np.nan)
    return values, units, reasons


def _misfits(
    frame: pd.DataFrame, column: str, codes: Ints, reasons: Mapping[int, tuple[str, str]]
) -> list[str]:
    rows = np.flatnonzero(np.isin(codes, list(reasons)))
    where = "for" if "study" in frame else "in row"
    misfits = (reasons[code] for code in codes[rows])
    return [
        f"{cell[:60]!r} in {column!r} {where} {label} ({reason})"
        for (cell, reason), label in zip(misfits, study_labels(frame, rows), strict=True)
    ]


def _mixed_units(column: str, named: list[str]) -> list[str]:
    units = {unit.removesuffix("s"): unit for unit in named if unit}
    if len(units) < 2:
        return []
    return [
        f"The cells of {column!r} name different units or measures ({listing(units.values())}). "
        "Nothing was converted: check that they can be pooled together."
    ]


def _set_aside(frame: pd.DataFrame, column: str) -> None:
    """Keep the text of a column that is named after one of its own roles."""
    if f"{column}_text" in frame:
        raise MetaError(f"Column {column!r} would be overwritten. Rename it before split.")
    frame[f"{column}_text"] = frame[column]
    frame[column] = np.nan


def _fill(frame: pd.DataFrame, role: str, new: NDArray[Any], column: str) -> None:
    """Put values into the empty cells of a role, so that several columns can feed it."""
    if role in frame:
        present = frame[role].notna().to_numpy()
        old = np.where(present, frame[role].to_numpy(dtype=object), np.nan)
        clash = present & pd.notna(new) & (old != new)
        if clash.any():
            raise MetaError(
                f"Column {role!r} already has values that differ from those in {column!r}, in row "
                f"{listing(frame.index[clash])}. Rename or drop {role!r} first."
            )
        new = np.where(present, old, new)
    frame[role] = pd.Series(new, index=frame.index).infer_objects()
