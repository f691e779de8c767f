"""Reads the effects and variances that a frame already has."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import (
    parse_numbers,
    read_labels,
    read_sheet,
    refuse_nested_columns,
)
from metapandas._frames.exclusions import name_rows
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._frames.rounding import rounding_slack
from metapandas._measures.sheet import Sheet
from metapandas._measures.validity import invalid_values, unusable_result
from metapandas._numerics.arrays import Bools, Floats, Labels, Problem

MARKED_BY_HAND = "marked in the column excluded"
_NOT_EXCLUDED = ("0", "0.0", "false", "no", "n", "none", "nan", "-")


@dataclass(frozen=True)
class ReadyMade:
    """`reasons` says why a row cannot be used; `known` marks those that `effects` reported."""

    effect: Floats
    variance: Floats
    reasons: Labels
    known: Bools
    sheet: Sheet = field(default_factory=lambda: Sheet({}, {}, 0))
    """The columns that they were read from."""

    @cached_property
    def usable(self) -> Bools:
        return self.reasons.codes < 0

    def unreported(self, errors: str) -> Labels:
        """The reasons that this call must mention."""
        if errors == "raise" or not self.known.any():
            return self.reasons
        return Labels(np.where(self.known, -1, self.reasons.codes), self.reasons.names)

    def excluding(self, problems: list[Problem]) -> "ReadyMade":
        fresh = [(faulty & self.usable, reason) for faulty, reason in problems]
        return replace(self, reasons=self.reasons.overridden(fresh))


def has_effects(frame: pd.DataFrame) -> bool:
    return "effect" in frame.columns and ("variance" in frame.columns or "se" in frame.columns)


def is_from_effects(frame: pd.DataFrame) -> bool:
    """Whether the columns that `effects` adds are its own, and not the user's."""
    return "computed_from" in frame.columns


def is_pooled_result(frame: pd.DataFrame) -> bool:
    return all(name in frame.columns for name in ("k", "q_p_value", "status"))


def read_effects(frame: pd.DataFrame) -> ReadyMade:
    if not has_effects(frame):
        refuse_nested_columns(frame)
        lacking = "variance or se" if "effect" in frame.columns else "effect"
        raise MetaError(
            f"An analysis needs effect with variance or se. Missing: {lacking}. Compute them with "
            '``df.meta.effects("RR")`` or another measure, or map them with '
            f'``df.meta.roles(effect="...", se="...")``; this frame has: '
            f"{listing(frame.columns, 20)}."
        )
    sheet = read_sheet(frame, READY_MADE_ROLES)
    effect, variance = sheet["effect"], variance_of(frame, sheet)
    reasons, known = Labels.blank(len(frame)), np.zeros(len(frame), bool)
    with np.errstate(all="ignore"):
        all_valid = np.isfinite(effect.sum() + variance.sum()) and variance.min(initial=1) > 0
    if not all_valid or ("se" in sheet and (sheet["se"] <= 0).any()):
        reasons = reasons.overridden(ready_made_problems(sheet, variance))
    if "excluded" in frame.columns and (stored := stored_reasons(frame)).names:
        known = (stored.codes >= 0) & (reasons.codes >= 0)
        marked = [(rows & known, reason) for rows, reason in stored.problems()]
        reasons = reasons.overridden([*marked, (stored.codes >= 0, MARKED_BY_HAND)])
    return ReadyMade(effect, variance, reasons, known, sheet)


def stored_reasons(frame: pd.DataFrame) -> Labels:
    """What the column `excluded` says against each row. A column of counts says nothing."""
    written = read_labels(frame, "excluded")
    if not written.names:
        return written
    if (parse_numbers(pd.Series(written.names, dtype=object))[0] > 1).any():
        return Labels.blank(len(frame))
    denied = written.among(*(name for name in written.names if name.lower() in _NOT_EXCLUDED))
    return Labels(np.where(denied, -1, written.codes), written.names)


def ready_made_problems(sheet: Sheet, variance: Floats) -> list[Problem]:
    spreads = [role for role in ("variance", "se") if role in sheet] or ["variance"]
    return [
        *sheet.gaps("effect"),
        *invalid_values(sheet, ["effect", *spreads]),
        *((gap & np.isnan(variance), reason) for gap, reason in sheet.gaps(*spreads)),
        *unusable_result(sheet["effect"], variance),
    ]


def unchecked_variance(sheet: Sheet) -> Floats:
    """`variance` where it is given, else the square of `se`."""
    if not np.isnan(sheet["variance"]).any():
        return sheet["variance"]
    with np.errstate(all="ignore"):
        return np.where(np.isnan(sheet["variance"]), sheet["se"] ** 2, sheet["variance"])


def variance_of(frame: pd.DataFrame, sheet: Sheet) -> Floats:
    """As `unchecked_variance`, but the two columns must agree."""
    if "se" not in sheet:
        return sheet["variance"]
    se = sheet["se"]
    with np.errstate(all="ignore"):
        squared = se**2
        if "variance" not in sheet:
            return squared
        variance = sheet["variance"]
        differ = np.abs(squared - variance) > 1e-3 * variance
    if differ.any():
        differ &= (se > 0) & (variance > 0)
        differ[differ] = _beyond_rounding(se[differ], variance[differ])
    if differ.any():
        raise MetaError(
            f"se and variance disagree for: {name_rows(frame, differ)}. The variance must be the "
            "square of the SE. Drop the column that is out of date, as in "
            "``df.drop(columns='se')``."
        )
    return unchecked_variance(sheet)


def _beyond_rounding(se: Floats, variance: Floats) -> Bools:
    se_slack, slack = rounding_slack(se), rounding_slack(variance)
    return ((se - se_slack) ** 2 > variance + slack) | ((se + se_slack) ** 2 < variance - slack)
