"""`split`: role columns from cells that hold several numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, choose, listing, plural, suggestion, warn
from metapandas._frames.columns import find_column, study_labels
from metapandas._frames.notation import is_missing, readings
from metapandas._frames.role_names import MEASURE_ROLES, ROLES
from metapandas._verbs.data.cell_forms import PrintedCell
from metapandas._verbs.data.cell_numbers import MisfitError, Notation, proven_marks
from metapandas._verbs.data.cell_parser import CellParser, plain_text
from metapandas._verbs.verb import verb


@verb("per study", before_effects=True)
def split(
    frame: pd.DataFrame,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    /,
    *,
    decimal: str | None = None,
    errors: str = "warn",
    **column_to_roles: str | Sequence[str],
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
        ``"reported_level"``, ``"reported_p"`` or a group size to keep those too.

    Returns
    -------
    DataFrame
        The frame, plus a column for each role.

    See Also
    --------
    roles : Rename columns that each hold one number.
    check : Find values that are probably slips.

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
        roles = _roles(column, wanted)
        cells = _cells(frame, column, decimal)
        parsed, reasons = _parse(cells, roles, decimal)
        misfits += _misfits(frame, column, cells, reasons)
        cautions += _mixed_units(column, parsed)
        if column in roles and column in frame:
            _set_aside(result, column)
        for role in roles:
            values = {text: cell.values.get(role, np.nan) for text, cell in parsed.items()}
            _fill(result, role, cells.map(values), column)
    if misfits:
        message = f"split could not read {plural(len(misfits), 'cell')}: {listing(misfits, 5)}."
        if errors == "raise":
            raise MetaError(f"{message} Correct or empty each one.")
        cautions.insert(0, f"{message} The roles are missing in those rows.")
    if cautions:
        warn(" ".join(cautions))
    return result


def _roles(column: str, wanted: str | Sequence[str]) -> list[str]:
    roles = list(wanted) if isinstance(wanted, tuple | list) else [wanted]
    for role in roles:
        if not isinstance(role, str) or role not in ROLES:
            raise MetaError(
                f"{role!r}, given for column {column!r}, is not a role.{suggestion(role, ROLES)}"
            )
    if len(set(roles)) < len(roles):
        raise MetaError(f"Column {column!r} is given the same role twice: {wanted}.")
    return [str(role) for role in roles]


def _cells(frame: pd.DataFrame, column: str, decimal: str | None) -> pd.Series:
    """The column as text, by position."""
    found = frame[find_column(frame, column, "split")]
    cells = np.where(found.isna(), "", found.to_numpy(dtype=object))
    return pd.Series([_as_text(cell, decimal) for cell in cells], dtype=object)


def _as_text(cell: object, decimal: str | None) -> str:
    """A cell as text. The float 1.234 becomes 1.2340, so that it is not read as thousands."""
    if not isinstance(cell, float | np.floating):
        return str(cell)
    text = str(cell) + "0" * readings(str(cell)).is_ambiguous
    return text.replace(".", decimal or ".")


def _parse(
    cells: pd.Series, roles: list[str], decimal: str | None
) -> tuple[dict[str, PrintedCell], dict[str, str]]:
    """The distinct cells that fit, with their values, and those that do not, with the reason."""
    parser = CellParser(roles)
    texts = {cell: text for cell in cells.unique() if not is_missing(text := plain_text(cell))}
    notation = Notation(decimal, proven_marks(texts.values()))
    parsed, reasons = {}, {}
    for cell, text in texts.items():
        try:
            parsed[cell] = parser.parse(text, notation)
        except MisfitError as reason:
            reasons[cell] = str(reason)
    return parsed, reasons


def _misfits(
    frame: pd.DataFrame, column: str, cells: pd.Series, reasons: Mapping[str, str]
) -> list[str]:
    rows = np.flatnonzero(cells.isin(list(reasons)))
    where = "for" if "study" in frame else "in row"
    return [
        f"{cell[:60]!r} in {column!r} {where} {label} ({reasons[cell]})"
        for cell, label in zip(cells.take(rows), study_labels(frame, rows), strict=True)
    ]


def _mixed_units(column: str, parsed: Mapping[str, PrintedCell]) -> list[str]:
    units = {cell.unit.removesuffix("s"): cell.unit for cell in parsed.values() if cell.unit}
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


def _fill(frame: pd.DataFrame, role: str, values: pd.Series, column: str) -> None:
    """Put values into the empty cells of a role, so that several columns can feed it."""
    dtype = object if role in MEASURE_ROLES else float
    new = values.to_numpy(dtype=dtype)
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
