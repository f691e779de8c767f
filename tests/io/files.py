"""Made-up files for the tests of reading."""

import io
import zipfile
from pathlib import Path

import openpyxl

SAMPLES = Path(__file__).parent / "samples"


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(sheet)
    stream = io.BytesIO()
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return io.BytesIO(stream.getvalue())


def edited(archive, old, new):
    """The archive with some bytes replaced in each of its files."""
    with zipfile.ZipFile(archive) as files:
        return zipped({name: files.read(name).replace(old, new) for name in files.namelist()})


def open_document(rows):
    """An .ods workbook with these rows, given as XML."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(SAMPLES / "effects.ods") as files:
        return zipped({n: files.read(n) for n in files.namelist()} | {"content.xml": content})
