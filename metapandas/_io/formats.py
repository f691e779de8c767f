"""Which format some bytes are in. The content decides, never the file's extension."""

import os
import re
import zipfile
from pathlib import Path

import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._io import large
from metapandas._io.decoding import as_utf8
from metapandas._io.delimited import find_separator, rows_of
from metapandas._io.options import ReadOptions
from metapandas._io.parquet import read_parquet
from metapandas._io.revman import package
from metapandas._io.revman.export import is_revman_export, read_revman_export
from metapandas._io.revman.rm5 import read_rm5
from metapandas._io.source import Source, content_of, member_of, opened_zip, path_of
from metapandas._io.table import frame_from_rows
from metapandas._io.workbook import sheet_rows

_XML = re.compile(rb"\s*<(?:\?xml|!doctype|!--|html|cochrane_review)", re.IGNORECASE)
_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or one with a password",
    rb"%PDF-": "a PDF",
    rb"<stata_dta>": "a Stata file",
    rb"\$FL[23]": "an SPSS file",
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "compressed, but not by gzip or zip",
    rb'\s*(?:\[\s*)?\{\s*"': "JSON",
}


def read_source(source: Source, options: ReadOptions, settings: Source | None) -> pd.DataFrame:
    """The studies in a file of any format."""
    frame = _table(content_of(source), options)
    if package.is_data_rows(frame):
        settings = settings or _beside(source, package.SETTINGS)
        return package.read_package(frame, _table(content_of(settings), _package_options(options)))
    if settings is not None:
        raise MetaError("``settings=`` is for a Cochrane package's data rows, and these are not.")
    if package.is_estimates(frame):
        rows = content_of(_beside(source, package.DATA_ROWS))
        return package.read_package(_table(rows, _package_options(options)), frame)
    return read_revman_export(frame) if is_revman_export(frame) else frame


def _package_options(options: ReadOptions) -> ReadOptions:
    """The options that also apply to the other table of a Cochrane data package."""
    return ReadOptions(encoding=options.encoding, decimal=options.decimal_mark)


def _beside(source: Source, wanted: re.Pattern[str]) -> Path:
    path = path_of(source)
    folder, names = (path.parent, os.listdir(path.parent)) if path else (Path(), [])
    return folder / package.companion(path.name if path else "", names, wanted)


def _table(data: bytes, options: ReadOptions) -> pd.DataFrame:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with opened_zip(data) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return _from_archive(archive, options)
            return frame_from_rows(sheet_rows(data, archive, options.sheet), options, None)
    return _from_plain_file(data, options)


def _from_plain_file(data: bytes, options: ReadOptions) -> pd.DataFrame:
    if options.sheet is not None:
        raise MetaError("``sheet=`` is for xlsx workbooks, and this is not one.")
    if data.startswith(b"PAR1\x15"):
        return read_parquet(data)
    if _XML.match(data[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        return read_rm5(data)
    for signature, name in _UNSUPPORTED.items():
        if re.match(signature, data[:1000]):
            raise MetaError(f"It is {name}. Save it as CSV, xlsx or Parquet.")
    return _from_text(as_utf8(data, options.encoding), options)


def _from_text(data: bytes, options: ReadOptions) -> pd.DataFrame:
    head = data[: large.HEAD_BYTES].decode(errors="ignore")
    separator = options.field_separator or find_separator(head)
    if len(data) > 4 * large.HEAD_BYTES:
        frame = large.read_large(data, separator, options)
        if frame is not None:
            return frame
    return frame_from_rows(rows_of(data.decode(), separator), options, separator)


def _from_archive(archive: zipfile.ZipFile, options: ReadOptions) -> pd.DataFrame:
    """A Cochrane data package, or an archive of one table."""
    names = [n for n in archive.namelist() if not re.search(r"(?:^|/)(?:__MACOSX|\.[^/]|$)", n)]
    rows = [name for name in names if package.DATA_ROWS.search(name)]
    if len(rows) == 1 and len(names) > 1:
        settings = member_of(archive, package.companion(rows[0], names, package.SETTINGS))
        return package.read_package(
            _from_plain_file(member_of(archive, rows[0]), options),
            _from_plain_file(settings, _package_options(options)),
        )
    if len(names) == 1:
        return _from_plain_file(member_of(archive, names[0]), options)
    raise MetaError(
        "The zip archive is not an xlsx workbook, a Cochrane data package or a single table: it "
        f"holds {listing(names, 5) or 'nothing'}. Unpack it, or save the table as CSV or xlsx."
    )
