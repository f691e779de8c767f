"""The bytes of a path, a stream or standard input, and of the archives that they hold."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from metapandas._errors import MetaError, suggestion
from metapandas._io import limits

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
_CHUNK = 2**20
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh[1-9]1AY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}


def path_of(source: Source) -> Path | None:
    """The path that the source names; None for a stream."""
    if isinstance(source, str | os.PathLike):
        return None if source == "-" else Path(os.path.expanduser(source))
    if not hasattr(source, "read"):
        raise MetaError(
            f'read_studies takes a path, "-" or an open file, not {type(source).__name__}.'
        )
    return None


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the input"))


def content_of(source: Source) -> bytes:
    """All the bytes, as they are stored. A stream of text comes as marked UTF-8."""
    try:
        if isinstance(source, str | os.PathLike):
            path = path_of(source)
            data = _read_file(path) if path else _drain(getattr(sys.stdin, "buffer", sys.stdin))
        else:
            data = _drain(source)
    except OSError as error:
        raise MetaError(f"It cannot be read: {error.strerror or error}.") from None
    except UnicodeError:
        raise MetaError('It is not in the encoding it was opened with. Open it "rb".') from None
    return data


def _read_file(path: Path) -> bytes:
    if path.is_dir():
        raise MetaError("It is a folder. Name a file in it.")
    if not path.exists():
        beside = os.listdir(path.parent) if path.parent.is_dir() else []
        raise MetaError(f"There is no such file.{suggestion(path.name, beside)}")
    limits.enforce(path.stat().st_size, limits.FILE_BYTES, "bytes in a file")
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else _drain(stream)


def _drain(stream: IO[bytes] | IO[str]) -> bytes:
    def chunk() -> bytes:
        part = stream.read(_CHUNK)
        return part.encode() if isinstance(part, str) else part

    data = _gather(chunk, lambda size: limits.enforce(size, limits.FILE_BYTES, "bytes in a file"))
    return b"\xef\xbb\xbf" + data if isinstance(stream.read(0), str) else data


def _gather(chunk: Callable[[], bytes], check_size: Callable[[int], None]) -> bytes:
    whole = io.BytesIO()
    while part := chunk():
        whole.write(part)
        check_size(whole.tell())
    return whole.getvalue()


def decompressed(data: bytes, stored: int) -> bytes:
    """The content of gzip, bzip2 or xz data; any other bytes as they are."""
    opener = next((o for mark, o in _COMPRESSIONS.items() if re.match(mark, data)), None)
    if opener is None:
        return data
    try:
        with opener(io.BytesIO(data)) as stream:
            return _gather(
                lambda: stream.read(_CHUNK),
                lambda size: limits.enforce_expansion(stored, size, limits.FILE_BYTES),
            )
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise MetaError(f"The compressed data are damaged or cut short ({error}).") from None


@contextmanager
def opened_zip(data: bytes, stored: int) -> Iterator[zipfile.ZipFile]:
    """The archive, once its stated sizes pass the limits for a file of `stored` bytes."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            limits.enforce(len(members), limits.ZIP_MEMBERS, "files in a zip archive")
            unpacked = sum(member.file_size for member in members)
            limits.enforce_expansion(stored, unpacked, limits.ZIP_BYTES)
            # Only these two methods let zipfile stop at the size that a member states.
            if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise MetaError("The zip archive has an unusual compression. Unpack it first.")
            yield archive
    except MetaError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise MetaError(f"The zip archive is damaged, cut short or encrypted ({error}).") from None


def member_of(archive: zipfile.ZipFile, name: str) -> bytes:
    """One file of an archive, never inflated beyond the size that it states."""
    with archive.open(name) as stream:
        return stream.read(archive.getinfo(name).file_size + 1)
