"""How much a file may hold. Each limit is far above real use, and is checked before the work."""

from metapandas._errors import MetaError

FILE_BYTES = 4 * 2**30
XML_BYTES = 256 * 2**20
ZIP_BYTES = 2**30
ZIP_MEMBERS = 10_000
SHEET_CELLS = 20_000_000
RAGGED_CELLS = 200_000_000
PARQUET_CELLS = 1_000_000_000
# Tables shrink 3 to 30 times when compressed; a run of one byte shrinks 1,000 times.
EXPANSION_RATIO = 250
FREE_EXPANSION_BYTES = 64 * 2**20


def enforce(amount: int, most: int, what: str) -> None:
    """Refuse an amount beyond its limit."""
    if amount > most:
        raise MetaError(
            f"It is beyond the limit of {most:,} {what}. If it is a real table, split it, "
            "or read it with pandas and call .meta on the frame."
        )


def enforce_expansion(packed: int, unpacked: int, most: int) -> None:
    """Refuse compressed data that grow too large, or out of all proportion."""
    in_proportion = max(FREE_EXPANSION_BYTES, EXPANSION_RATIO * packed)
    enforce(unpacked, min(most, in_proportion), "bytes after decompression")
