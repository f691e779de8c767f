"""Turns the words of a command line into the values that a parameter's annotation asks for."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from metapandas._cli.messages import UsageError
from metapandas._io.read import read_studies

_SEQUENCES = {"Sequence", "Iterable", "Collection", "list", "tuple", "ArrayLike"}
_MAPPINGS = {"Mapping", "dict"}
_NUMBERS = {"float", "int", "Real", "ArrayLike"}
_TEXTS = {"str", "Literal", "PathLike"}
_LABELS = {"Hashable", "Any", "object"}
_SCALARS = _NUMBERS | _TEXTS | _LABELS | {"bool", "DataFrame"}
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Kind:
    """What a parameter accepts, from the type names in its annotation.

    Names are used, not types, since an annotation may name a class that is imported lazily.
    """

    outer: frozenset[str]
    inner: frozenset[str]
    """Those in square brackets, such as the type of a list's items."""

    @classmethod
    def of(cls, annotation: object) -> "Kind":
        text = re.sub(r"typing\.(?:Optional|Union)\[(.*)\]", r"\1", str(annotation))
        brackets = re.compile(r"\[.*?\]+")
        parts = brackets.sub("", text), " ".join(brackets.findall(text))
        return cls(*(frozenset(re.findall(r"\w+", part)) for part in parts))

    @property
    def can_be_typed(self) -> bool:
        """False for what only Python can supply, such as a matplotlib Axes."""
        return bool(self.outer & _SCALARS) or self.takes_several

    @property
    def is_switch(self) -> bool:
        return self.outer & _SCALARS == {"bool"} and not self.takes_several

    @property
    def takes_several(self) -> bool:
        return bool(self.outer & (_SEQUENCES | _MAPPINGS) and self._items & _SCALARS)

    @property
    def takes_only_pairs(self) -> bool:
        return bool(self.outer & _MAPPINGS) and not self.outer & (_SCALARS | _SEQUENCES)

    @property
    def takes_levels(self) -> bool:
        """Whether it takes the values of a column, which may be numbers or text."""
        return "Hashable" in self._items

    @property
    def _items(self) -> frozenset[str]:
        return self.inner or self.outer

    def read(self, flag: str, words: Sequence[str]) -> object:
        """A flag with no words stands for True."""
        if not words:
            return True
        if self.takes_only_pairs or (self.outer & _MAPPINGS and all("=" in w for w in words)):
            return {name: self._item(flag, word) for name, word in pairs(flag, words).items()}
        if len(words) == 1 and (value := _value(words[0], self.outer)) is not None:
            return value
        values = [self._item(flag, word) for word in words]
        return tuple(values) if "tuple" in self.outer else values

    def _item(self, flag: str, word: str) -> object:
        value = _value(word, self._items) if self.takes_several else None
        if value is None:
            raise UsageError(
                f"{flag} takes a number such as 0.5, not {word!r}."
                + " Put spaces between several." * self.takes_several
            )
        return value


def _value(word: str, types: frozenset[str]) -> object:
    """The word as one of these types; None if it is none of them."""
    value = number(word)
    is_code = re.match(r"0[0-9]", word)
    if value is not None and (types & _NUMBERS or (types & _LABELS and not is_code)):
        return value
    if types & {"bool", *_LABELS} and word.lower() in _TRUTHS:
        return _TRUTHS[word.lower()]
    if "DataFrame" in types and (os.path.isfile(word) or not types & _TEXTS):
        return _labelled_matrix(word)
    return word if types & (_TEXTS | _LABELS) else None


def number(word: str) -> int | float | None:
    """The finite number that a word spells, if any."""
    word = word.replace("−", "-")
    if re.fullmatch(r"[-+]?[0-9]{1,40}", word):
        return int(word)
    try:
        return float(word) if "_" not in word and math.isfinite(float(word)) else None
    except ValueError:
        return None


def pairs(flag: str, words: Sequence[str], *, last_sign: bool = False) -> dict[str, str]:
    """NAME=VALUE words. The side that holds a user's column may have an equals sign itself."""
    found: dict[str, str] = {}
    for word in words:
        name, sign, value = word.rpartition("=") if last_sign else word.partition("=")
        if not (name and sign and value):
            raise UsageError(f"{flag} takes pairs joined by =, with no spaces, not {word!r}.")
        if found.setdefault(name, value) != value:
            raise UsageError(f"{flag} gives {name!r} twice: as {found[name]!r} and as {value!r}.")
    return found


def _labelled_matrix(path: str) -> pd.DataFrame:
    """A table whose first column labels its rows, as its header labels its columns."""
    table = read_studies(path, header_line=1)
    matrix = table.set_index(table.columns[0])
    labels = {str(label).lower(): label for label in matrix.index}
    return matrix.rename(columns=lambda name: labels.get(name.lower(), name))
