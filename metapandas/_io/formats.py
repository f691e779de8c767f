"""Which format some bytes are in. The content decides, never the file's extension."""

import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._io import large
from metapandas._io.decoding import as_utf8
from metapandas._io.delimited import find_separator, rows_of
from metapandas._io.isolated import read_in_isolation
from metapandas._io.options import ReadOptions
from metapandas._io.parquet import read_parquet
from metapandas._io.r_tables import without_r_habits
from metapandas._io.revman import package
from metapandas._io.revman.export import is_revman_export, read_revman_export
from metapandas._io.revman.rm5 import read_rm5
from metapandas._io.source import Source, content_of, decompressed, member_of, opened_zip, path_of
from metapandas._io.table import frame_from_rows
from metapandas._io.typed import read_json, typed_frame, warn_of_codes
from metapandas._io.workbook import chosen_table, rows_among
from metapandas._io.xlsx import WORKBOOK, xlsx_rows

_XML = re.compile(rb"\s*<(?:\?xml|!doctype|!--|html|cochrane_review)", re.IGNORECASE)
_JSON = re.compile(rb'\s*(?:(?:\[\s*)?\{\s*"|\[\s*\]\s*$)')
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_R_DATA = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n")
_STATISTICS_PACKAGES = {
    # Before version 13, a Stata file begins with its format, its byte order and a 1.
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "stata",
    rb"\$FL[23]": "spss",
}
_UNSUPPORTED = {
    rb"%PDF-": "a PDF",
    rb"7z\xbc\xaf|\x28\xb5\x2f\xfd": "compressed, but not by gzip, bzip2, xz or zip",
}


def read_source(source: Source, options: ReadOptions, settings: Source | None) -> pd.DataFrame:
    """The studies in a file of any format."""
    frame = _file(source, options)
    if package.is_data_rows(frame):
        settings = settings or _beside(source, package.SETTINGS)
        return package.read_package(frame, _file(settings, _package_options(options)))
    if settings is not None:
        raise MetaError("``settings=`` is for a Cochrane package's data rows, and these are not.")
    if package.is_estimates(frame):
        rows = _file(_beside(source, package.DATA_ROWS), _package_options(options))
        return package.read_package(rows, frame)
    return read_revman_export(frame) if is_revman_export(frame) else frame


def _package_options(options: ReadOptions) -> ReadOptions:
    """The options that also apply to the other table of a Cochrane data package."""
    return replace(options, sheet=None, separator=None, header_line=None, skip_lines=(), text=())


def _beside(source: Source, wanted: re.Pattern[str]) -> Path:
    path = path_of(source)
    folder, names = (path.parent, os.listdir(path.parent)) if path else (Path(), [])
    return folder / package.companion(path.name if path else "", names, wanted)


def _file(source: Source, options: ReadOptions) -> pd.DataFrame:
    data = content_of(source)
    return _table(decompressed(data, len(data)), replace(options, stored_bytes=len(data)))


def _table(data: bytes, options: ReadOptions, *, nested: bool = False) -> pd.DataFrame:
    """The table in a file that may hold several: a workbook, an archive or R's workspace."""
    stored = options.stored_bytes
    if data.startswith(_ZIP):
        with opened_zip(data, stored) as archive:
            if WORKBOOK in archive.namelist():
                return frame_from_rows(xlsx_rows(data, archive, options), options, None)
            if not {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                return _from_archive(archive, options, nested=nested)
    if data.startswith((*_ZIP, _OLD_EXCEL)):
        sheets = read_in_isolation("sheets", data, stored)
        return frame_from_rows(rows_among(sheets, options.sheet, stored), options, None)
    if _R_DATA.match(data):
        frames = read_in_isolation("r", data, stored, options.encoding)
        name = chosen_table(options.sheet, list(frames), list(frames), "data frame")
        return typed_frame(frames[name], options)
    return _from_plain_file(data, options)


def _from_plain_file(data: bytes, options: ReadOptions) -> pd.DataFrame:
    stored = options.stored_bytes
    if options.sheet is not None:
        raise MetaError("``sheet=`` is for workbooks and R's workspaces, and this is neither.")
    if data.startswith(b"PAR1\x15"):
        return typed_frame(read_parquet(data, stored), options)
    for signature, kind in _STATISTICS_PACKAGES.items():
        if re.match(signature, data):
            frame, codes = read_in_isolation(kind, data, stored, options.encoding)
            warn_of_codes(codes, options)
            return typed_frame(frame, options)
    if _XML.match(data[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        return typed_frame(read_rm5(data, stored), options)
    for signature, name in _UNSUPPORTED.items():
        if re.match(signature, data):
            raise MetaError(f"It is {name}. Save it as CSV, xlsx or Parquet.")
    data = as_utf8(data, options.encoding)
    if _JSON.match(data):
        return typed_frame(read_json(data, options), options)
    return _from_text(data, options)


def _from_text(data: bytes, options: ReadOptions) -> pd.DataFrame:
    head = data[: large.HEAD_BYTES].decode(errors="ignore")
    separator = options.field_separator or find_separator(head)
    data = without_r_habits(data, separator, options)
    if len(data) > 4 * large.HEAD_BYTES:
        frame = large.read_large(data, separator, options)
        if frame is not None:
            return frame
    return frame_from_rows(rows_of(data, separator, options.stored_bytes), options, separator)


def _from_archive(archive: zipfile.ZipFile, options: ReadOptions, *, nested: bool) -> pd.DataFrame:
    """A Cochrane data package, RevMan Web's download with one inside, or a single table."""
    names = [n for n in archive.namelist() if not re.search(r"(?:^|/)(?:__MACOSX|\.[^/]|$)", n)]
    rows = [name for name in names if package.DATA_ROWS.search(name)]
    if len(rows) == 1 and len(names) > 1:
        settings = member_of(archive, package.companion(rows[0], names, package.SETTINGS))
        return package.read_package(
            _from_plain_file(member_of(archive, rows[0]), options),
            _from_plain_file(settings, _package_options(options)),
        )
    inner = [name for name in names if re.search(r"data(?:[-_ ]?package)?\.zip$", name, re.I)]
    if len(names) == 1 or len(inner) == 1:
        content = member_of(archive, (inner or names)[0])
        if nested:
            return _from_plain_file(content, options)
        return _table(decompressed(content, options.stored_bytes), options, nested=True)
    raise MetaError(
        "The zip archive is not a workbook, a Cochrane data package or a single table: it "
        f"holds {listing(names, 5) or 'nothing'}. Unpack it, or save the table as CSV or xlsx."
    )
