"""Long, regular text files, parsed by compiled code to the same frame as short ones."""

import io
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metapandas._errors import MetaError
from metapandas._frames.notation import MISSING
from metapandas._io.body import SUMMARY_LABEL
from metapandas._io.columns import CodedColumn, is_label, kept_as_text, numbers_in, typed_columns
from metapandas._io.delimited import rows_of
from metapandas._io.grid import Row, tidy
from metapandas._io.header import column_names, header_of, warn_of_rows_above
from metapandas._io.options import ReadOptions
from metapandas._io.table import FILLER, rows_to_read
from metapandas._io.typed import without_codes

HEAD_BYTES = 2**17
_SCAN_BYTES = 2**18
_FEW_LABELS = 50
_ROWS_BY_HAND = 100_000
# From 3.1, pandas parses floats exactly unasked, and warns if it is asked.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}
)
_NO_NUMBER = sorted({spell(t) for t in MISSING for spell in (str, str.upper, str.title)} | {"NaN"})


def read_large(data: bytes, separator: str, options: ReadOptions) -> pd.DataFrame | None:
    """The table, or None if it has a quirk that needs a look at each row."""
    head = data[:HEAD_BYTES].splitlines(keepends=True)[:-1]
    rows = _whole_rows(head, separator, options)
    if len(rows) < 10 or options.skip_lines or not separator.isascii():
        return None
    found = header_of(rows, options.header_line)
    header, body = found.row, rows[found.end :]
    if not body or not body[0].numbers or {len(row.cells) for row in body} != {len(header.cells)}:
        return None
    names = column_names(header.cells)
    sample = [CodedColumn.of(name, [row.cells[i] for row in body]) for i, name in enumerate(names)]
    text = kept_as_text(names, options)
    numeric, marks = _plain_numbers(sample, text, options)
    start = sum(map(len, head[: body[0].line - 1]))
    frame = _parse(data, start, names, numeric, separator, min(marks, default="."))
    if frame is None or _has_odd_rows(frame, header, quoted=_has_quotes(data, start)):
        return None
    warn_of_rows_above(rows, found, options.header_line)
    # Empty lines are not counted in the line that a message names.
    lines = range(body[0].line, body[0].line + len(frame))
    rest = []
    for column in sample:
        if frame[column.name].dtype.kind in "if":
            frame[column.name] = without_codes(frame[column.name], options)
        elif (
            _holds_words(column, options) and data.isascii() and not _has_guard(frame[column.name])
        ):
            labels = frame[column.name].str.strip()
            frame[column.name] = labels.mask(
                labels.isin(["", *(() if column.name in text else options.missing)])
            )
        else:
            codes, distinct = pd.factorize(frame[column.name])
            rest.append(CodedColumn(column.name, [tidy(cell) for cell in distinct.tolist()], codes))
    typed = typed_columns(rest, lines, options, separator, text=text, proven_marks=marks)
    for name, values in typed.items():
        frame[name] = values
    unnamed = [name for name, cell in zip(names, header.cells, strict=True) if cell == ""]
    return frame.drop(columns=[name for name in unnamed if frame[name].isna().all()])


def _whole_rows(head: list[bytes], separator: str, options: ReadOptions) -> list[Row]:
    """The rows of the first lines, which may end within a quoted cell."""
    for end in range(len(head), max(len(head) - 20, 0), -1):
        try:
            return rows_to_read(rows_of(b"".join(head[:end]), separator, 0), options)
        except MetaError:
            continue
    return []


def _plain_numbers(
    sample: list[CodedColumn], text: set[str], options: ReadOptions
) -> tuple[set[str], frozenset[str]]:
    """The columns that the parser may read as numbers, and the decimal marks that they prove."""
    found = [n for c in sample if c.name not in text and (n := numbers_in(c, options)) is not None]
    marks = frozenset(options.decimal_mark or "".join("".join(n.marks) for n in found))
    sure = [n for n in found if options.decimal_mark or n.marks or not n.doubtful]
    return {n.name for n in sure} if len(marks) < 2 else set(), marks


def _holds_words(column: CodedColumn, options: ReadOptions) -> bool:
    """Whether the first rows show many labels, and neither numbers nor truth values."""
    return len(column.distinct) > _FEW_LABELS and numbers_in(column, options) is None


def _has_guard(cells: pd.Series) -> bool:
    return bool(cells.str.startswith("'").any())


def _parse(
    data: bytes, start: int, names: list[str], numeric: set[str], separator: str, decimal: str
) -> pd.DataFrame | None:
    """Plain numbers as numbers, and every other column as its text."""
    parser = _parse_with_arrow if find_spec("pyarrow") else _parse_with_pandas
    padded_quote = f'{separator} "'.encode()
    if _has_quotes(data, start) and (data.count(b'"', start) % 2 or padded_quote in data):
        return None
    try:
        frame = parser(data, start, names, numeric, separator, decimal)
        if doubtful := set(_doubtful(frame, numeric, data, separator)):
            frame = parser(data, start, names, numeric - doubtful, separator, decimal)
    except ValueError:
        return None
    return frame


def _has_quotes(data: bytes, start: int) -> bool:
    return data.find(b'"', start) >= 0


def _doubtful(frame: pd.DataFrame, numeric: set[str], data: bytes, separator: str) -> Iterator[str]:
    """The columns to parse again as text, since later rows may hold words or codes like 007."""
    whole = []
    for name in numeric:
        values = frame[name].to_numpy()
        if values.dtype.kind not in "if" or (is_label(name) and values.dtype.kind != "i"):
            yield name
        elif not np.any(np.abs(np.modf(values[:10])[0]) > 0):
            whole.append(name)
            if np.any(np.abs(values) >= 1e15) or _may_group_thousands(values):
                yield name
    if whole and _has_leading_zero(data, separator):
        yield from whole


def _may_group_thousands(values: NDArray[np.float64]) -> bool:
    """Whether every fraction could be a whole number such as 1.200."""
    if values.dtype.kind == "i":
        return False
    fractions = np.abs(values[np.abs(np.modf(values)[0]) > 0])
    return fractions.size > 0 and bool(np.all((fractions > 1) & (fractions.round(3) == fractions)))


def _has_leading_zero(data: bytes, separator: str) -> bool:
    everything = np.frombuffer(data, dtype=np.uint8)
    for start in range(0, len(data), _SCAN_BYTES):
        part = everything[start : start + _SCAN_BYTES + 2]
        # Line ends, tabs, spaces and quotes all come no later than the quote in ASCII.
        opens = (part[:-2] == ord(separator)) | (part[:-2] <= ord('"'))
        goes_on = (part[2:] - np.uint8(ord("0")) < 10) | (part[2:] == ord("x"))
        if np.any(opens & (part[1:-1] == ord("0")) & goes_on):
            return True
    return False


def _parse_with_arrow(
    data: bytes, start: int, names: list[str], numeric: set[str], separator: str, decimal: str
) -> pd.DataFrame:
    import pyarrow as pa
    from pyarrow import csv

    table = csv.read_csv(
        pa.BufferReader(pa.py_buffer(data).slice(start)),
        csv.ReadOptions(column_names=names, block_size=2**23),
        csv.ParseOptions(delimiter=separator, newlines_in_values=_has_quotes(data, start)),
        csv.ConvertOptions(
            column_types={name: pa.string() for name in names if name not in numeric},
            null_values=_NO_NUMBER,
            decimal_point=decimal,
        ),
    )
    frame: pd.DataFrame = table.to_pandas()
    return frame


def _parse_with_pandas(
    data: bytes, start: int, names: list[str], numeric: set[str], separator: str, decimal: str
) -> pd.DataFrame:
    stream = io.BytesIO(data)
    stream.seek(start)
    frame: pd.DataFrame = pd.read_csv(
        stream,
        sep=separator,
        names=names,
        dtype={name: str for name in names if name not in numeric},
        keep_default_na=False,
        na_values=dict.fromkeys(numeric, _NO_NUMBER),
        decimal=decimal,
        low_memory=False,
        **_EXACT,
    )
    # pandas pads a short row in silence.
    quoted = 0
    if _has_quotes(data, start):
        texts = [name for name in names if frame[name].dtype.kind not in "ifb"]
        quoted = sum("".join(frame[name].astype(str).tolist()).count(separator) for name in texts)
    if data.count(separator.encode(), start) - quoted != len(frame) * (len(names) - 1):
        raise ValueError("the rows differ in length")
    return frame


def _has_odd_rows(frame: pd.DataFrame, header: Row, *, quoted: bool) -> bool:
    """Whether a row is blank, a summary, a repeat of the header, or swallowed by a stray quote."""
    texts = [name for name in frame.columns if frame[name].dtype.kind not in "if"]
    no_numbers = np.ones(len(frame), dtype=bool)
    for name in frame.columns.difference(texts):
        no_numbers &= np.isnan(frame[name].to_numpy())
    bare = frame.loc[no_numbers, texts].astype(str)
    blank = np.ones(len(bare), dtype=bool)
    for name in texts:
        blank &= (bare[name].str.strip(FILLER + " ") == "").to_numpy(dtype=bool)
    if blank.any() or (
        len(texts) == frame.shape[1] and header.cells[-1] in frame.iloc[:, -1].tolist()
    ):
        return True
    if quoted and any(frame[name].astype(str).str.contains("[\r\n]").any() for name in texts):
        return True
    labels = frame.iloc[-_ROWS_BY_HAND:, 0].tolist() if frame.columns[0] in texts else []
    return any(SUMMARY_LABEL.fullmatch(str(label).strip()) for label in labels)
