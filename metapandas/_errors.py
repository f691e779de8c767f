"""The package's error and warning, and the wording that their messages share.

A message puts the Python code that it advises between double backticks, as a docstring does. Python
shows the code without them, and the command line shows the matching flags in its place.
"""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from pathlib import Path

_PACKAGE_FOLDER = str(Path(__file__).parent / "_")[:-1]
CODE_MARK = "``"


class Message(Exception):
    """An error or a warning that keeps its text both plain and with its code marked."""

    def __init__(self, marked: object = "", *details: object) -> None:
        self.marked = str(marked)
        super().__init__(self.marked.replace(CODE_MARK, ""), *details)


class MetaError(Message, ValueError):
    """A call that cannot be carried out. The message names the cause and the fix."""

    __module__ = "metapandas"


class MetaWarning(Message, UserWarning):
    """Rows were left out, or a result needs care."""

    __module__ = "metapandas"


_collected: ContextVar[list[MetaWarning] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[MetaWarning]]:
    """Gives a list that takes each distinct warning of this thread, in place of Python's warnings.

    Python's warning filters belong to the whole process, so the package never changes them.
    """
    problems: list[MetaWarning] = []
    token = _collected.set(problems)
    try:
        yield problems
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Hand a warning to the innermost `collecting`, or else issue it at the user's own line."""
    problem, problems = MetaWarning(message), _collected.get()
    if problems is None:
        frame, depth = inspect.currentframe(), 1
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
            frame, depth = frame.f_back, depth + 1
        warnings.warn(problem, stacklevel=depth)
    elif all(problem.marked != known.marked for known in problems):
        problems.append(problem)


def reissue(problems: Iterable[MetaWarning]) -> None:
    """Pass on warnings that were collected. Call it after the `with` block."""
    for problem in problems:
        warn(problem.marked)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, separated by commas."""
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join([*shown[:most], "..."] if len(shown) > most else shown)


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    """The count with its noun: "1 row", "3 rows"."""
    return f"{count} {noun if count == 1 else nouns or noun + 's'}"


def suggestion(given: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing when none is near."""
    names = {str(name).lower(): name for name in known}
    nearest = difflib.get_close_matches(str(given).strip().lower(), names, n=1, cutoff=0.5)
    return f" Did you mean {names[nearest[0]]!r}?" if nearest else ""


def choose(option: str, given: object, known: Iterable[str]) -> str:
    """The known name that `given` spells in any letter case."""
    names = {name.lower(): name for name in known}
    if isinstance(given, str) and given.strip().lower() in names:
        return names[given.strip().lower()]
    raise MetaError(
        f"Unknown {option} {given!r}.{suggestion(given, names.values())} "
        f"Choose from: {', '.join(names.values())}."
    )
