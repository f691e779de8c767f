"""The reasons that a user wrote in the column `excluded`, which no verb may erase."""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.history import STEPS_COLUMN, History
from metapandas._frames.ready_made import is_from_effects, is_pooled_result, stored_reasons
from metapandas._measures.steps import EXCLUDE, Step
from metapandas._numerics.arrays import Labels

_BLANKED = "effect is missing"
"""What `studies` writes, without a record, beside an effect that the user blanked."""


def own_marks(frame: pd.DataFrame, history: History) -> Labels:
    """A reason is the user's if it stands beside an effect, or is not the one on record.

    So is any reason that was there before `effects` was called.
    """
    stored = stored_reasons(frame)
    if not stored.names or not (is_from_effects(frame) or is_pooled_result(frame)):
        return stored
    own = ~np.isnan(read_sheet(frame, ["effect"])["effect"])
    recorded = read_labels(frame, STEPS_COLUMN).codes >= 0
    for rows, reason in stored.problems():
        step = Step.of(EXCLUDE, reason=reason)
        on_record = np.array([step in chain for chain in history.chains])[history.codes]
        own |= rows & recorded & ~on_record & (reason != _BLANKED)
    return Labels(np.where(own, stored.codes, -1), stored.names)


def unmarked(reasons: Labels, marks: Labels) -> Labels:
    """A verb's reasons, less those of the rows that the user has left out anyway."""
    return (
        Labels(np.where(marks.codes < 0, reasons.codes, -1), reasons.names)
        if marks.names
        else reasons
    )
