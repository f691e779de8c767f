"""A progress bar for long work. It appears after a few seconds, and only where someone watches."""

import os
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Item = TypeVar("Item")

QUIET_SECONDS = 3.0
SWITCH = "METAPANDAS_PROGRESS"
showing = threading.Lock()
"""Held while a bar is on the screen, so that work within work does not draw a second one."""


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and progress is not switched off."""
    if os.environ.get(SWITCH, "").lower() in ("0", "false", "no", "off") or sys.stderr is None:
        return False
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")


@contextmanager
def progress(doing: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with each amount of `total` that has been done."""
    due, done = time.monotonic() + QUIET_SECONDS, 0.0
    bar: Any = None

    def advance(amount: float) -> None:
        nonlocal bar, done
        done += amount
        if bar is not None:
            bar.update(amount)
        elif done < total and time.monotonic() >= due and _may_draw():
            from tqdm import tqdm

            form = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            bar = tqdm(desc=doing, total=total, initial=done, leave=False, bar_format=form)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
            showing.release()


def tracked(items: Collection[Item], doing: str) -> Iterator[Item]:
    """The items of a loop whose rounds take about equally long."""
    with progress(doing, len(items)) as advance:
        for item in items:
            yield item
            advance(1)


def _may_draw() -> bool:
    """Other threads, such as Dask's, leave the screen to whoever runs them."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and is_watched() and showing.acquire(blocking=False)
