"""Tables from formats that state their own types: Parquet, JSON, Stata, SPSS and R."""

import json
import re

import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._io import limits
from metapandas._io.columns import kept_as_text
from metapandas._io.header import column_names
from metapandas._io.options import ReadOptions


def typed_frame(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """The frame with tidy names, and `missing=` and `text=` obeyed. A named index is kept."""
    if options.header_line or options.skip_lines:
        raise MetaError(
            "``header_line=`` and ``skip_lines=`` are for text and sheets, and this format has no "
            'lines. Leave rows out after reading, with ``df.query("...")``.'
        )
    given = [name for name in ("separator", "decimal", "thousands") if getattr(options, name)]
    if given:
        warn(f"{listing(f'``{name}=``' for name in given)} cannot affect a file of this format.")
    limits.enforce(frame.shape[1], limits.COLUMNS, "columns")
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    levels = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
    names = column_names(" ".join(map(str, parts)) for parts in levels)
    frame = frame.set_axis(names, axis="columns")
    text = kept_as_text(names, options)
    for name in names:
        if name in text:
            frame[name] = frame[name].astype(str).where(frame[name].notna())
        elif options.missing:
            frame[name] = without_codes(frame[name], options)
    return frame


def without_codes(cells: pd.Series, options: ReadOptions) -> pd.Series:
    """The column, with the cells that `missing=` names made missing."""
    if not options.missing:
        return cells
    if cells.dtype.kind in "iuf":
        # In single precision, -99.9 equals only its own rounding.
        codes = pd.Series(sorted(options.missing_numbers), dtype=float)
        coded = cells.isin(codes.astype(cells.dtype) if cells.dtype.kind == "f" else codes)
    else:
        coded = cells.astype(str).str.strip().isin(options.missing)
    if not coded.any():
        return cells
    kept = cells.mask(coded)
    return kept.cat.remove_unused_categories() if cells.dtype == "category" else kept


def warn_of_codes(codes: dict[str, dict[float, str]], options: ReadOptions) -> None:
    """A label on a few of a column's numbers usually marks a missing value."""
    for name, labels in codes.items():
        left = [
            f"{c:g} for {text!r}" for c, text in labels.items() if c not in options.missing_numbers
        ]
        if left:
            warn(
                f"Column {name!r} has labels on some of its numbers ({listing(left, 3)}). If those "
                "stand for no value, name them in ``missing=``."
            )


def read_json(data: bytes, options: ReadOptions) -> pd.DataFrame:
    """A list of rows, each an object of plain values, as the command line and pandas write it."""
    stored = options.stored_bytes
    limits.enforce_cells(sum(data.count(mark) for mark in (b",", b"{", b"[")), stored)
    if re.match(rb"\s*\{.*\}\s*\n\s*\{", data[: 2**16]):  # A row on each line.
        data = b"[" + re.sub(rb"\}[ \r]*\n\s*\{", b"},{", data) + b"]"
    try:
        rows = json.loads(data, parse_int=lambda text: int(text) if len(text) < 19 else float(text))
    except (ValueError, RecursionError) as error:
        raise MetaError(f"The JSON is damaged or cut short ({error}).") from None
    if not isinstance(rows, list) or not all(map(_is_flat, rows)):
        raise MetaError(
            'It is JSON, but not a list of rows such as [{"study": "A", "effect": 0.3}]. '
            'From pandas, save it with orient="records".'
        )
    names = dict.fromkeys(name for row in rows for name in row)
    limits.enforce(len(names), limits.COLUMNS, "columns")
    limits.enforce_cells(len(names) * len(rows), stored)
    columns = {_valid(name): _json_column([row.get(name) for row in rows]) for name in names}
    return pd.DataFrame(columns)


def _is_flat(row: object) -> bool:
    return isinstance(row, dict) and not any(isinstance(v, list | dict) for v in row.values())


def _valid(text: str) -> str:
    """The text without the half characters that JSON's escapes can spell."""
    return text.encode(errors="replace").decode()


def _json_column(cells: list[object]) -> pd.Series:
    """JSON has no infinity, so a column of numbers has it as text."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    given = [cell for cell in cells if cell is not None]
    if given and all(isinstance(cell, bool) for cell in given):
        return pd.Series(cells, dtype="bool" if len(given) == len(cells) else "boolean")
    if texts - {"inf", "-inf"}:
        labels = pd.Series(["" if cell is None else _valid(str(cell)) for cell in cells], dtype=str)
        return labels.mask(labels == "")
    whole = all(isinstance(cell, int) for cell in cells)
    return pd.Series(cells, dtype=object).astype("int64" if whole else float)
