"""Labels that were surely meant to be one, and would make two groups."""

import unicodedata
from collections.abc import Iterable

from metapandas._errors import listing, warn

_MOST_LABELS = 10_000


def warn_of_spellings(column: str, labels: Iterable[str]) -> None:
    """Name those that differ only in letter case, spacing, width or a final point."""
    distinct = dict.fromkeys(labels)
    spellings: dict[str, list[str]] = {}
    for label in distinct if len(distinct) <= _MOST_LABELS else ():
        plain = "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if plain:
            spellings.setdefault(plain, []).append(label)
    if alike := [" and ".join(map(repr, same)) for same in spellings.values() if len(same) > 1]:
        warn(
            f"Column {column!r} has {listing(alike, 3)}, which count as different labels. "
            "Spell them alike or, if they do differ, name the column in text=."
        )
