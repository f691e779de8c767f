"""The error of a malformed command line, and text that is safe to show on a terminal."""

from metapandas._errors import MetaError

_CONTROLS = (*range(0x20), *range(0x7F, 0xA0), 0x2028, 0x2029)
_ESCAPES = {code: repr(chr(code))[1:-1] for code in _CONTROLS}


class UsageError(MetaError):
    """The command line itself is wrong."""


def printable(text: str) -> str:
    """Text that stays on one line and cannot steer a terminal."""
    return text.translate(_ESCAPES)
