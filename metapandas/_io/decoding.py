"""Text in any encoding, as UTF-8."""

import codecs
import re

from metapandas._errors import MetaError, warn

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}(?:[\x80-\xff][A-Za-z]{0,30}){1,30}")
_USUAL_SYMBOLS = frozenset("±–—‘’“”µ°²³×·€£%\xa0")
_EXAMPLES = (
    '``encoding="cp1251"`` (Cyrillic), "gbk" (Chinese), "cp932" (Japanese) or "cp949" (Korean)'
)


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """The text as UTF-8, with no byte-order mark and no NUL. A guess comes with a warning."""
    known = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    known = known or _unmarked_utf16(data[:2000])
    if known:
        data = _decode(data, known).encode(errors="replace")
    elif re.search(rb"[\x01-\x08\x0e-\x19]", data[:2000]):
        raise MetaError("It is not a text table. Save it as CSV, xlsx or Parquet.")
    elif not data.isascii():
        data = _guess(data)
    # Looking for one byte is many times quicker than a replacement that finds nothing.
    data = data.replace(codecs.BOM_UTF8, b"") if b"\xef" in data else data
    return data.replace(b"\0", b"") if b"\0" in data else data


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise MetaError(
            f"Line {_line_at(data, getattr(error, 'start', 0))} is not valid {encoding}. "
            "Save the file as UTF-8, or name its encoding with ``encoding=``."
        ) from None


def _line_at(data: bytes, position: int) -> int:
    feeds, returns, both = (data.count(end, 0, position) for end in (b"\n", b"\r", b"\r\n"))
    return 1 + feeds + returns - both


def _guess(data: bytes) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _legacy(data, _line_at(data, error.start)).encode()
    return data


def _legacy(data: bytes, line: int) -> str:
    """Decode text that is not UTF-8 as a Western code page, or refuse it.

    Western text has lone accented letters. Other scripts come in runs of high bytes, and their
    code pages cannot be told apart.
    """
    partly = data.decode(errors="surrogateescape")
    strays = len(data) - len(partly.encode(errors="ignore"))
    if len(partly) - len(partly.encode("ascii", "ignore")) >= 2 * strays and not re.search(
        "[^\0-\x7f]{2}[\udc80-\udcff]|[\udc80-\udcff][^\0-\x7f]{2}", partly
    ):
        warn(
            f"Line {line} is not valid UTF-8, though other text in the file is. Its stray bytes "
            "were read as cp1252: check the labels, or name the encoding with ``encoding=``."
        )
        return partly.translate(_STRAYS)
    if re.search(rb"[\x80-\xff]{4}", data):
        raise MetaError(
            f"Line {line} is not UTF-8, and the file does not say which encoding it has. "
            f"Save it as UTF-8, or name the code page, such as {_EXAMPLES}."
        )
    start = max(0, next(re.finditer(rb"[\x80-\xff]", data)).start() - 30)
    words = _FOREIGN_WORD.findall(data, start, start + 2**20)[:1000]
    encoding = min(("cp1252", "mac_roman"), key=lambda name: _oddness(words, name))
    warn(
        f"The file is not UTF-8, and was read as {encoding}: line {line} has "
        f"{words[0].decode(encoding, 'replace')!r}. If that is wrong, name the code page, "
        'such as ``encoding="cp1250"``.'
    )
    return data.decode(encoding, "replace")


def _oddness(words: list[bytes], encoding: str) -> int:
    """How many characters are out of place: rare symbols, and capitals within a word."""
    odd = 0
    for word in (word.decode(encoding, "replace") for word in words):
        for place, letter in enumerate(word):
            if letter.isascii() or letter in _USUAL_SYMBOLS:
                continue
            capital_inside = letter.isupper() and place > 0 and not word.isupper()
            odd += capital_inside or not letter.isalpha()
    return odd
