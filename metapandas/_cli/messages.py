"""The error of a malformed command line, and text that is safe to show on a terminal."""

from metapandas._errors import MetaError

_CONTROLS = (*range(0x20), *range(0x7F, 0xA0), *range(0x2028, 0x202F), *range(0x2066, 0x206A))
_ESCAPES = {code: repr(chr(code))[1:-1] for code in _CONTROLS}


class UsageError(MetaError):
    """The command line itself is wrong."""


def printable(text: str, keeping: str = "") -> str:
    """Text that cannot steer a terminal, with an escape for each control character not kept."""
    kept = {ord(character): character for character in keeping}
    return text.translate(_ESCAPES | kept if kept else _ESCAPES)
