"""Turns the words of a command line into the values that a parameter's annotation asks for."""

import math
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

import pandas as pd

from metapandas._cli.messages import UsageError
from metapandas._io.read import read_studies

_NUMBERS = {float, int}
_LABELS = {Hashable, Any, object}
_SCALARS = _NUMBERS | _LABELS | {str, bool, pd.DataFrame, os.PathLike}
_UNIONS = (Union, UnionType)
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Kind:
    """What a parameter accepts. A quoted annotation is of what only Python can supply."""

    scalars: frozenset[object]
    """The types of a single value."""
    items: frozenset[object]
    """The types of the values in a list or a dict."""
    takes_list: bool
    takes_dict: bool
    choices: tuple[str, ...]

    @classmethod
    def of(cls, annotation: object) -> "Kind":
        types = get_args(annotation) if get_origin(annotation) in _UNIONS else [annotation]
        containers = [one for one in types if _is_generic(one, Iterable)]
        inner = [cls.of(item) for one in containers for item in get_args(one)]
        literals = [word for one in types if get_origin(one) is Literal for word in get_args(one)]
        return cls(
            frozenset({*types, *map(get_origin, types), *map(type, literals)} & _SCALARS),
            frozenset().union(*(kind.scalars | kind.items for kind in inner)),
            takes_list=any(not _is_generic(one, Mapping) for one in containers),
            takes_dict=any(_is_generic(one, Mapping) for one in containers),
            choices=tuple(word for word in literals if isinstance(word, str)),
        )

    @property
    def can_be_typed(self) -> bool:
        return bool(self.scalars or self.items)

    @property
    def is_switch(self) -> bool:
        return self.scalars == {bool} and not self.items

    @property
    def takes_only_pairs(self) -> bool:
        return self.takes_dict and not (self.scalars or self.takes_list)

    def read(self, flag: str, words: Sequence[str]) -> object:
        """The value that these words spell. A flag with no words stands for True."""
        if not words:
            return True
        if self.takes_only_pairs or (self.takes_dict and all("=" in word for word in words)):
            return {name: self._item(flag, word) for name, word in pairs(flag, words).items()}
        if len(words) == 1 and (value := _value(words[0], self.scalars)) is not None:
            return value
        return [self._item(flag, word) for word in words]

    def files_in(self, words: Sequence[str] | bool) -> list[str]:
        """Those of the words, or of the values of NAME=VALUE, that it may read as a file."""
        if isinstance(words, bool) or not {pd.DataFrame, os.PathLike} & (self.scalars | self.items):
            return []
        return [*words, *(word.partition("=")[2] for word in words)]

    def _item(self, flag: str, word: str) -> object:
        value = _value(word, self.items)
        if value is None:
            raise UsageError(
                f"{flag} takes a number such as 0.5, not {word!r}."
                + " Put spaces between several." * bool(self.items)
            )
        return value


def _is_generic(annotation: object, base: type) -> bool:
    origin = get_origin(annotation)
    return isinstance(origin, type) and issubclass(origin, base)


def _value(word: str, types: frozenset[object]) -> object:
    """The word as one of these types; None if it is none of them."""
    value = number(word)
    is_code = word[:1] == "0" and word[1:2].isdigit()
    if value is not None and (types & _NUMBERS or (types & _LABELS and not is_code)):
        return value
    if types & {bool, *_LABELS} and word.lower() in _TRUTHS:
        return _TRUTHS[word.lower()]
    if pd.DataFrame in types and (os.path.isfile(word) or str not in types):
        return _labelled_matrix(word)
    return word if types & {str, *_LABELS} else None


def number(word: str) -> int | float | None:
    """The finite number that a word spells, if any."""
    word = word.replace("−", "-")
    if re.fullmatch(r"[-+]?[0-9]{1,40}", word):
        return int(word)
    try:
        return float(word) if "_" not in word and math.isfinite(float(word)) else None
    except ValueError:
        return None


def pairs(
    flag: str, words: Sequence[str], *, last_sign: bool = False, may_be_empty: bool = False
) -> dict[str, str]:
    """NAME=VALUE words. The side that holds a user's column may have an equals sign itself."""
    found: dict[str, str] = {}
    for word in words:
        name, sign, value = word.rpartition("=") if last_sign else word.partition("=")
        if not (name and sign and (value or may_be_empty)):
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
