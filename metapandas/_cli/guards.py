"""Refuses a run that would lose the user's data, and notices one that achieved nothing."""

import sys
import zipfile
from pathlib import Path

import pandas as pd

from metapandas._cli.arguments import Request
from metapandas._cli.destination import Destination, is_same_file
from metapandas._cli.tables import EXACT_FORMATS
from metapandas._errors import MetaError, warn
from metapandas._frames.ready_made import stored_reasons

_MAIN_RESULTS = ("effect", "estimate", "statistic", "q", "tau2", "fail_safe_n", "share_below")


def refuse_replacing_input(request: Request, destination: Destination) -> None:
    path, file = destination.path, getattr(request.own, "file", None)
    if path is None or not path.is_file():
        return
    is_input = file is not None and is_same_file(path, sys.stdin if file == "-" else file)
    if any(is_same_file(path, other) for other in request.other_files) or (
        is_input and not (_keeps_the_sheet(request, path) and destination.format in EXACT_FORMATS)
    ):
        raise MetaError(
            f"-o {path} would replace an input with a result that does not hold all of its rows. "
            "Name another file."
        )


def _keeps_the_sheet(request: Request, path: Path) -> bool:
    record = request.command.record
    keeps_rows = request.command.name == "read_studies" if record is None else record.keeps_rows
    selects = (
        getattr(request.own, "query", None) or "skip_lines" in request.keywords["read_studies"]
    )
    if not zipfile.is_zipfile(path):
        return keeps_rows and not selects
    with zipfile.ZipFile(path) as book:
        sheets = [name for name in book.namelist() if Path(name).parent == Path("xl/worksheets")]
    return keeps_rows and not selects and len(sheets) == 1


def notice_empty_analysis(studies: pd.DataFrame, result: object, strict: bool) -> None:
    """A pipeline must not carry on in silence with a table of missing values."""
    cause = "there are no rows" if studies.empty else _why_nothing(result)
    if cause and strict:
        raise MetaError(f"Nothing was analysed: {cause}.")
    if cause:
        warn(f"Nothing was analysed: {cause}. --strict makes this an error.")


def _why_nothing(result: object) -> str | None:
    if not isinstance(result, pd.DataFrame) or result.empty:
        return None
    if "excluded" in result and (stored_reasons(result).codes >= 0).all():
        return "every row is excluded"
    numbers = result[[name for name in _MAIN_RESULTS if name in result]]
    if "status" in result and not result["status"].eq("ok").any() and numbers.isna().all(axis=None):
        return str(result["status"].iloc[0])
    return None
