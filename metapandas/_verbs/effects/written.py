"""Writes computed effects into their frame, and blanks the columns that they make untrue."""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_labels, read_sheet, refuse_overwriting
from metapandas._frames.history import History
from metapandas._frames.marks import own_marks, unmarked
from metapandas._frames.ready_made import (
    is_from_effects,
    is_pooled_result,
    stored_reasons,
    unchecked_variance,
)
from metapandas._frames.reporting_scale import back_transform_n
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._frames.study_columns import effect_columns
from metapandas._frames.tidy import Columns
from metapandas._measures.computed import Computed
from metapandas._numerics.arrays import Bools, Labels, missing

DERIVED_COLUMNS = ("estimate", "ci_low", "ci_high", "adjusted", "excluded")
OPTIONAL_COLUMNS = ("added1", "added2", "effect_df")
OF_STUDIES = (
    *("statistic", "p_value", "weight_fixed", "weight_random", "q"),
    *("shrunken", "shrunken_low", "shrunken_high"),
)
_OF_POOL = ("pi_low", "pi_high", "tau2", "tau")


def refuse_own_columns(frame: pd.DataFrame, verb: str, *more: str) -> None:
    """A column that no verb wrote is the user's, and is never overwritten.

    A column `excluded` that holds nothing but reasons loses none of them, so it may stay.
    """
    if is_from_effects(frame) or is_pooled_result(frame):
        return
    written = read_labels(frame, "excluded").codes >= 0
    only_reasons = not (written & (stored_reasons(frame).codes < 0)).any()
    only_reasons &= bool(np.isnan(read_sheet(frame, ["excluded"])["excluded"]).all())
    names = [name for name in DERIVED_COLUMNS if not (name == "excluded" and only_reasons)]
    refuse_overwriting(frame, [*names, *more], verb)


def computed_columns(
    frame: pd.DataFrame,
    computed: Computed,
    measure: Labels,
    level: float,
    history: History,
    before: History,
) -> Columns:
    """The columns that `effects` writes. `before` is the history that the frame came with."""
    n = back_transform_n(frame, np.arange(len(frame)), measure, computed.variance)
    marks, reasons = own_marks(frame, before), computed.excluded
    return {
        **effect_columns(measure, computed.effect, computed.variance, level, computed.df, n),
        "computed_from": computed.route,
        "adjusted": (computed.added[0] > 0) | (computed.added[1] > 0),
        "excluded": reasons.overridden(marks.problems()),
        **history.columns(unmarked(reasons, marks)),
        **(
            outdated_columns(frame)
            if _has_results(frame) and changed(frame, computed).any()
            else {}
        ),
    }


def changed(frame: pd.DataFrame, computed: Computed) -> Bools:
    """The rows whose new effect or variance is not the one that the frame holds."""
    sheet = read_sheet(frame, READY_MADE_ROLES)
    before, after = (
        [sheet["effect"], unchecked_variance(sheet)],
        [computed.effect, computed.variance],
    )
    return np.asarray(~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True).all(axis=0))


def outdated_columns(frame: pd.DataFrame) -> Columns:
    """Blanks for the results of `studies` and `pool` that rest on the frame's old effects."""
    names = OF_STUDIES * ("shrunken_low" in frame.columns) + _OF_POOL * is_pooled_result(frame)
    return {name: missing(len(frame)) for name in names if name in frame.columns}


def _has_results(frame: pd.DataFrame) -> bool:
    return "shrunken_low" in frame.columns or is_pooled_result(frame)
