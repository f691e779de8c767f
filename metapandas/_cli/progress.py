"""Standard error: messages, and on a terminal a line that shows how long work is going."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from metapandas import _progress
from metapandas._cli.messages import printable

QUIET_SECONDS = 1.0
_TICK_SECONDS = 0.2


class Progress:
    def __init__(self) -> None:
        self.doing = ""
        """What the line says."""
        self._shown = 0
        self._lock = threading.Lock()

    def say(self, severity: str, message: str) -> None:
        with self._lock:
            self._show("")
            _write(f"metapandas: {severity}: {printable(message)}\n")

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Keep the line up to date, and leave no trace of it."""
        if not _progress.is_watched():
            yield
            return
        done = threading.Event()
        ticker = threading.Thread(target=self._tick, args=(done,), daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
            self._show("")

    def _tick(self, done: threading.Event) -> None:
        start, pause = time.monotonic(), QUIET_SECONDS
        while not done.wait(pause):
            with self._lock:
                if not _progress.showing.locked():
                    self._show(self.doing and f"{self.doing} ({time.monotonic() - start:.0f} s)")
            pause = _TICK_SECONDS

    def _show(self, line: str) -> None:
        if line or self._shown:
            _write(f"\r{line:<{self._shown}}\r")
        self._shown = len(line)


def _write(text: str) -> None:
    """A message that has nowhere to go must not stop the work, nor land among the data."""
    if sys.stderr is not None:
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()
