"""Where a result goes, and in which format. A file is replaced whole or not at all."""

import gzip
import io
import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NoReturn, cast

from metapandas._cli.messages import UsageError, printable
from metapandas._errors import MetaError

_SPELLINGS = {"htm": "html", "jpeg": "jpg", "tiff": "tif", "markdown": "md", "pq": "parquet"}
_TEXT_FORMATS = ("csv", "tsv", "json", "html", "txt", "md", "tex", "svg")
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """A signal, whose number is the argument, asked the run to stop."""


@dataclass(frozen=True)
class Destination:
    path: Path | None
    """None is standard output."""
    format: str | None

    @classmethod
    def of(cls, output: str | None, named: str | None) -> "Destination":
        path = None if output in (None, "-") else Path(os.path.expanduser(str(output)))
        if path is not None:
            _check_writable(path)
            extension = Path(path.name.lower().removesuffix(".gz")).suffix
            named = named or (extension or None if _is_stream(path) else extension)
            path = None if _is_stream(path) and is_same_file(path, sys.stdout) else path
        named = named and named.lower().lstrip(".")
        return cls(path, named and _SPELLINGS.get(named, named))

    def check_format(self, offered: Sequence[str]) -> None:
        if self.format is not None and self.format not in offered:
            problem = f"This cannot be written as {self.format!r}"
            raise UsageError(
                f"{problem if self.format else '-o has no extension'}. "
                f"Choose from: {', '.join(offered)}."
            )
        if self.is_terminal and self.format not in (None, *_TEXT_FORMATS):
            raise UsageError(f"A terminal cannot show {self.format}. Name a file with -o.")

    @property
    def is_terminal(self) -> bool:
        return self.path is None and sys.stdout.isatty()

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(_opened(self.path))
                if stream.isatty():
                    stream = stack.enter_context(_escaping(stream))
                elif self.path is not None and self.path.suffix.lower() == ".gz":
                    packed = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, 0))
                    stream = cast("IO[bytes]", packed)
                yield stream
        except BrokenPipeError:
            raise
        except OSError as error:
            name = self.path or "standard output"
            raise MetaError(f"Cannot write {name}: {error.strerror or error}.") from error


def is_same_file(path: Path, other: str | IO[str]) -> bool:
    """Whether a path leads to the same file as another path or an open stream, by any link."""
    with suppress(OSError, ValueError, AttributeError):
        target = os.path.expanduser(other) if isinstance(other, str) else other.fileno()
        return os.path.samestat(path.stat(), os.stat(target))
    return False


def _check_writable(path: Path) -> None:
    if path.is_dir():
        raise MetaError(f"Cannot write {path}: it is a folder. Name a file in it.")
    if not path.parent.is_dir():
        raise MetaError(f"Cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise MetaError(f"Cannot write {path}: permission is denied.")


def _is_stream(path: Path) -> bool:
    """A device, a named pipe, or a name such as /dev/stdout for a file that is already open."""
    if not path.is_file():
        return path.exists()
    while path.parent.resolve() != Path("/dev/fd").resolve():
        if not path.is_symlink():
            return False
        path = path.parent / path.readlink()
    return True


@contextmanager
def _opened(path: Path | None) -> Iterator[IO[bytes]]:
    if path is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with path.open("ab") if _is_stream(path) else _replacing(path.resolve()) as stream:
            yield stream


@contextmanager
def _escaping(terminal: IO[bytes]) -> Iterator[IO[bytes]]:
    """Whatever the format, no label can steer the terminal."""
    yield (held := io.BytesIO())
    text = printable(held.getvalue().decode(errors="replace"), keeping="\n\t")
    terminal.write(text.encode(sys.stdout.encoding or "utf-8", errors="replace"))


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    draft = target.with_name(f".metapandas-{secrets.token_hex(6)}.tmp")
    with _unwinding_on_signals():
        try:
            with draft.open("xb") as stream:
                if target.exists():
                    shutil.copymode(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Left to itself, Python would die on the spot, and never remove the draft."""

    def stop(number: int, _: object) -> NoReturn:
        raise Stopped(number)

    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number in _STOPS:
            if is_main and signal.getsignal(number) is signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield
