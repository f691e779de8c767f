"""How much a file may hold. Each limit is far above real use, and is checked before the work."""

from metapandas._errors import MetaError

FILE_BYTES = 4 * 2**30
XML_BYTES = 256 * 2**20
ZIP_BYTES = 2**30
ZIP_MEMBERS = 10_000
COLUMNS = 20_000
SHEET_CELLS = 20_000_000
RAGGED_CELLS = 100_000_000
PARQUET_CELLS = 1_000_000_000
# Tables shrink 3 to 30 times when compressed; a run of one byte shrinks 1,000 times.
EXPANSION_RATIO = 250
FREE_EXPANSION_BYTES = 64 * 2**20
# A table in memory has 8 bytes for each number, however well a constant column was packed.
FREE_TABLE_BYTES = 512 * 2**20
# A cell that is looked at by itself costs up to 300 bytes. Real files spend a byte or more on it.
CELLS_PER_BYTE = 2
FREE_CELLS = 2_000_000
FREE_ELEMENTS = 500_000
FREE_SECONDS = 60
BYTES_PER_SECOND = 100_000

ADVICE = "If it is a real table, split it, or read it with pandas and call .meta on the frame."


def enforce(amount: int, most: int, what: str) -> None:
    """Refuse an amount beyond its limit."""
    if amount > most:
        raise MetaError(f"It is beyond the limit of {most:,} {what}. {ADVICE}")


def enforce_expansion(packed: int, unpacked: int, most: int) -> None:
    """Refuse compressed data that grow too large, or out of all proportion."""
    in_proportion = max(FREE_EXPANSION_BYTES, EXPANSION_RATIO * packed)
    enforce(unpacked, min(most, in_proportion), "bytes after decompression")


def table_bytes(stored: int) -> int:
    """The most memory that the table in a binary file of this size may take."""
    return min(FILE_BYTES, max(FREE_TABLE_BYTES, EXPANSION_RATIO * stored))


def enforce_cells(cells: int, stored: int, *, sheet: bool = False) -> None:
    """Refuse more cells, to be read one by one, than a real file of `stored` bytes can hold."""
    most = min(SHEET_CELLS if sheet else RAGGED_CELLS, max(FREE_CELLS, CELLS_PER_BYTE * stored))
    enforce(cells, most, "cells for a file of its size")


def enforce_xml(xml: bytes, stored: int) -> None:
    """Refuse XML with more elements and attributes than a real file of `stored` bytes has."""
    most = max(FREE_ELEMENTS, CELLS_PER_BYTE * stored)
    enforce(xml.count(b"<") - xml.count(b"</"), most, "XML elements for a file of its size")
    enforce(xml.count(b'="') + xml.count(b"='"), 4 * most, "XML attributes for a file of its size")
