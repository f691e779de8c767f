"""The formats that other libraries read. Each reader runs through `read_in_isolation`."""

import io
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from metapandas._frames.role_names import KNOWN_NAMES
from metapandas._io.grid import Row, Worksheet, sheet_cell


class Reader(NamedTuple):
    """What a message calls a format, the module that it needs, and the function that reads it."""

    title: str
    module: str
    read: Callable[[bytes, str | None], object]


class LabelledFrame(NamedTuple):
    """A table, and by column the labels that only some of its numbers have, as 99 for "unknown"."""

    frame: pd.DataFrame
    codes: dict[str, dict[float, str]]


def _worksheets(data: bytes, _encoding: str | None) -> list[Worksheet]:
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = []
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            grid = enumerate(sheet.to_python(skip_empty_area=False), 1)
            rows = [Row(line, [*map(sheet_cell, row)]) for line, row in grid if set(row) - {""}]
            merged = [
                (left, top + 1, bottom + 1)
                for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
            ]
            visible = about.visible == calamine.SheetVisibleEnum.Visible
            found.append(Worksheet(about.name, visible, rows, merged))
    return found


def _stata(data: bytes, _encoding: str | None) -> LabelledFrame:
    codes = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    labels = {}
    for name in codes.select_dtypes("number") if _has_value_labels(data) else ():
        try:
            cells = pd.read_stata(io.BytesIO(data), columns=[name])[name]
        except ValueError:  # Two values share a label.
            continue
        pairs = zip(codes[name], cells, strict=True)
        labels[str(name)] = {code: label for code, label in pairs if isinstance(label, str)}
    return _plain(codes, labels)


def _has_value_labels(data: bytes) -> bool:
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        return bool(reader.value_labels())


def _spss(data: bytes, encoding: str | None) -> LabelledFrame:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.sav")
        path.write_bytes(data)
        frame, about = pyreadstat.read_sav(str(path), encoding=encoding)
    return _plain(frame, about.variable_value_labels)


def _r_frames(data: bytes, encoding: str | None) -> dict[str, pd.DataFrame]:
    import rdata

    is_workspace = data.startswith(b"RD")
    parsed = rdata.parser.parse_data(data, extension=".rda" if is_workspace else ".rds")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
    }
    saved = rdata.conversion.convert(parsed, classes, default_encoding=encoding or "utf-8")
    frames = {}
    for name, frame in (saved if isinstance(saved, dict) else {"": saved}).items():
        if isinstance(frame, pd.DataFrame):
            has_row_names = frame.index.dtype.kind not in "iu"
            frames[str(name)] = _plain(
                frame.reset_index(names="", drop=not has_row_names), {}
            ).frame
    return frames


def _parquet(data: bytes, _encoding: str | None) -> pd.DataFrame:
    from pyarrow import parquet

    table = parquet.ParquetFile(io.BytesIO(data)).read(use_threads=False)
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame


def _plain(frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> LabelledFrame:
    """The columns in the types that a text file would give, with labels in place of codes."""
    columns, coded = {}, {}
    for name, cells in frame.items():
        known = labels.get(str(name), {})
        is_labelled = cells.isin(list(known))
        holds_data = KNOWN_NAMES.get(str(name).lower()) not in (None, "study", "measure")
        throughout = is_labelled.any() and is_labelled[cells.notna()].all()
        if is_labelled.any() and not throughout and cells.dtype.kind in "iuf":
            coded[str(name)] = {code: known[code] for code in cells[is_labelled].unique()}
        columns[str(name)] = _plain_column(
            cells.map(known) if throughout and not holds_data else cells
        )
    return LabelledFrame(pd.DataFrame(columns), coded)


def _plain_column(cells: pd.Series) -> pd.Series:
    if cells.dtype == "float32":  # The 0.3 that was typed, and not 0.30000001192.
        return pd.Series(cells.to_numpy().astype(str).astype(float), cells.index)
    if cells.dtype.kind in "iuf":
        return cells.astype("int64" if cells.dtype.kind != "f" and not cells.hasnans else float)
    if cells.dtype.kind in "bmM" or cells.dtype == "category":
        return cells
    text = cells.astype(object).where(cells.notna(), "").astype(str).str.strip()
    return text.mask(text == "")


READERS = {
    "sheets": Reader("an .xls or .ods workbook", "python_calamine", _worksheets),
    "stata": Reader("a Stata file", "pandas", _stata),
    "spss": Reader("an SPSS file", "pyreadstat", _spss),
    "r": Reader("an R data file", "rdata", _r_frames),
    "parquet": Reader("a Parquet file", "pyarrow", _parquet),
}
