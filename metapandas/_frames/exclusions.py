"""Tells the user about the rows that a call leaves out."""

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.columns import study_labels
from metapandas._numerics.arrays import Bools, Ints, Labels

_MOST_ROWS = 5
_MOST_REASONS = 6


def name_rows(frame: pd.DataFrame, rows: Bools) -> str:
    """The labels of the first few of these rows."""
    return name_rows_at(frame, np.flatnonzero(rows))


def name_rows_at(frame: pd.DataFrame, positions: Ints) -> str:
    """As `name_rows`, in the frame's order, for distinct positions in any order."""
    first = np.sort(positions)[: _MOST_ROWS + 1]
    labels = zip(study_labels(frame, first), frame.index.take(first), strict=True)
    return listing(
        (f"row {row}" if pd.isna(name) is True else name for name, row in labels), _MOST_ROWS
    )


def report_exclusions(frame: pd.DataFrame, reasons: Labels, errors: str) -> None:
    """One warning for all the rows that have a reason, or an error under errors="raise"."""
    count = int(np.count_nonzero(reasons.codes >= 0))
    if count == 0:
        return
    details = [f"{reason} ({name_rows(frame, rows)})" for rows, reason in reasons.problems()]
    shown = "; ".join(details[:_MOST_REASONS]) + ("; ..." if details[_MOST_REASONS:] else "")
    share = f"{count} of {plural(len(frame), 'row')}"
    if errors == "raise":
        raise MetaError(
            f'Cannot use {share}: {shown}. Correct or drop them, or pass ``errors="warn"``.'
        )
    warn(f"Left out {share}: {shown}.")
