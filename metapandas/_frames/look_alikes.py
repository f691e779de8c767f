"""Finds labels that differ only in letter case, padding or type, and so count as different."""

import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from metapandas._errors import listing, warn
from metapandas._frames.columns import factorize

_MOST_LABELS = 10_000
"""A column with more holds identifiers that a program wrote, and is not searched."""


def label_text(label: object) -> str:
    """A label as it would be typed, so that 1.0 and "1" agree."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def look_alikes(distinct: Iterable[object]) -> list[str]:
    """Each set of labels that look the same, in words."""
    spellings: dict[str, list[object]] = {}
    for label in distinct:
        text = label_text(label)
        if plain := "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip("."):
            spellings.setdefault(plain, []).append(label)
    return [" and ".join(map(repr, same)) for same in spellings.values() if len(same) > 1]


def warn_of_look_alikes(name: Hashable, cells: "pd.Series[Any]", distinct: Any = None) -> None:
    """`distinct` are the values of the cells, for a caller that has them already."""
    if cells.dtype.kind != "O":
        return
    distinct = factorize(cells)[1] if distinct is None else distinct
    if len(distinct) <= _MOST_LABELS and (alike := look_alikes(distinct.tolist())):
        warn(
            f"The column {name!r} has {listing(alike, 3)}, which count as different labels. "
            "If they mean the same, spell them alike; if not, make the difference plain."
        )
