"""The choices that settle how a file is read."""

import codecs
from dataclasses import dataclass
from functools import cached_property

from metapandas._errors import MetaError
from metapandas._frames.notation import readings

OTHER_MARK = {".": ",", ",": "."}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_studies`, checked."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_line: int | None = None
    skip_lines: tuple[int, ...] = ()
    text: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    ragged: str = "check"
    stored_bytes: int = 0
    """The size of the file before any decompression, to which the limits are proportional."""

    def __post_init__(self) -> None:
        if self.encoding is not None:
            _check_encoding(self.encoding)
        mark = self.field_separator
        if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
            raise MetaError(f'separator must be one character, such as ";" or "tab", not {mark!r}.')
        if self.decimal not in (None, ".", ","):
            raise MetaError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.thousands not in (None, ".", ",", " ", "'"):
            raise MetaError(f'thousands must be ",", ".", " " or "\'", not {self.thousands!r}.')
        if self.decimal is not None and self.decimal == self.thousands:
            raise MetaError(f"decimal and thousands cannot both be {self.decimal!r}.")
        for line in (*self.skip_lines, 1 if self.header_line is None else self.header_line):
            if isinstance(line, bool) or not isinstance(line, int) or line < 1:
                raise MetaError(
                    f"header_line and skip_lines take line numbers, counted from 1, not {line!r}."
                )

    @property
    def field_separator(self) -> str | None:
        """The separator as a character, where it was given by name."""
        return _SEPARATOR_NAMES.get(str(self.separator).lower(), self.separator)

    @cached_property
    def missing_numbers(self) -> frozenset[float]:
        """The values of those codes in `missing` that are numbers."""
        mark = self.decimal_mark or "."
        codes = [readings(code) for code in self.missing]
        values = (code.under(mark) if code.is_ambiguous else code.value for code in codes)
        return frozenset(value for value in values if value is not None)

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark, stated or implied by the thousands separator."""
        return self.decimal or OTHER_MARK.get(self.thousands or "")


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)
    except (LookupError, TypeError):
        raise MetaError(
            f'Unknown encoding {name!r}. Give a name such as "utf-8", "cp1252" or "gbk".'
        ) from None
