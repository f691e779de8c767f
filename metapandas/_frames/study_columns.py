"""The columns that describe each study's own effect."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.measure_names import read_measures
from metapandas._frames.outdated import outdated_rows
from metapandas._frames.ready_made import is_from_effects, is_pooled_result
from metapandas._frames.reporting_scale import rescale
from metapandas._frames.tidy import Columns
from metapandas._measures.adjustments import ADJUSTMENT_ROLES, design_effect, is_reversed
from metapandas._measures.counts import RATES, TABLE, UNCORRECTED_ZERO, arm_size
from metapandas._measures.exact_intervals import binomial_interval, poisson_interval
from metapandas._measures.route import is_matched
from metapandas._measures.sheet import Sheet, blocks
from metapandas._measures.table import MEASURES, rows_where
from metapandas._numerics.arrays import Floats, Labels
from metapandas._numerics.distributions import critical, normal_critical

TABLE_ROLES = ("events1", "nonevents1", "n1", "events2", "nonevents2", "n2")
_COUNTED_ROLES = {role for m in MEASURES.values() if m.as_counts for role in m.own_roles}
_SIZED_ROLES = ("n", "n1", "nonevents1", *_COUNTED_ROLES)


def effect_columns(
    measure: Labels,
    effect: Floats,
    variance: Floats,
    level: float,
    df: Floats | None = None,
    n: Floats | None = None,
) -> Columns:
    """`measure effect variance se estimate ci_low ci_high`, with t intervals where there are df.

    `n` is that of `back_transform_n`.
    """
    se = np.sqrt(variance)
    reported = np.empty((3, len(se)))
    for block in blocks(len(se)):
        centre, error = effect[block], se[block]
        margin = error * (normal_critical(level) if df is None else critical(level, df[block]))
        reported[:, block] = rescale(
            Labels(measure.codes[block], measure.names),
            np.array([centre, centre - margin, centre + margin]),
            variance[block],
            to_reported=True,
            n=None if n is None else n[block],
        )
    values: Columns = {"measure": measure, "effect": effect, "variance": variance, "se": se}
    return values | dict(zip(("estimate", "ci_low", "ci_high"), reported, strict=True))


def effect_df(frame: pd.DataFrame) -> Floats:
    """The df of each row's own t interval and test; missing for z. A pooled row keeps its df."""
    name = "df" if is_pooled_result(frame) else "effect_df" if is_from_effects(frame) else ""
    return read_sheet(frame, [name] if name else [])[name]


def read_data(frame: pd.DataFrame, roles: Iterable[str]) -> Sheet:
    """As `read_sheet`, with the counts of measures that have their own roles under the usual ones.

    So a sensitivity has `events` and `n`, from `tp` and `fn`.
    """
    sheet = read_sheet(frame, roles)
    if not any(role in frame.columns for role in _COUNTED_ROLES):
        return sheet
    measure = read_measures(frame)
    for name in measure.used():
        if (as_counts := MEASURES[name].as_counts) is not None:
            counts, rows = (
                as_counts(read_sheet(frame, MEASURES[name].own_roles)),
                measure.among(name),
            )
            sheet = sheet.changed({r: np.where(rows, counts[r], sheet[r]) for r in counts})
    return sheet


def subjects(frame: pd.DataFrame) -> Floats | None:
    """The uncorrected size of each study, where known; None if no column could tell."""
    columns = frame.columns
    if not any(role in columns for role in _SIZED_ROLES):
        return None
    by_cells = TABLE_ROLES * ("nonevents1" in columns or "nonevents2" in columns)
    sheet = read_data(frame, {"n1", "n2", "n", "paired_r", *by_cells})
    with np.errstate(all="ignore"):
        both_arms = arm_size(sheet, "1") + arm_size(sheet, "2")
    counted_once = np.isnan(both_arms) | ("paired_r" in sheet and is_matched(sheet))
    return np.where(counted_once, sheet["n"], both_arms)


def observed_intervals(frame: pd.DataFrame, level: float) -> tuple[Floats, Floats, Floats]:
    """A single proportion or rate as observed, with its exact limits; missing for other rows.

    A cluster sample counts as its counts divided by the design effect (Korn and Graubard, 1998).
    """
    sheet = read_data(frame, ["events", "n", "time", *ADJUSTMENT_ROLES])
    single = rows_where(read_measures(frame), lambda m: m.one_group)
    origin, reversed_ = read_labels(frame, "computed_from"), is_reversed(sheet)
    uncorrected = read_labels(frame, "excluded").among(UNCORRECTED_ZERO)
    single &= ~np.isnan(read_sheet(frame, ["effect"])["effect"]) | uncorrected
    single &= ~outdated_rows(frame)
    with np.errstate(all="ignore"):
        events, n, time = (sheet[role] / design_effect(sheet) for role in ("events", "n", "time"))
        kinds = [single & origin.among(TABLE), single & origin.among(RATES) & ~reversed_]
        intervals = [
            binomial_interval(np.where(reversed_, n - events, events), n, level),
            poisson_interval(events, time, level),
        ]
    estimate, low, high = np.select(kinds, [np.array(one) for one in intervals], np.nan)
    return estimate, low, high
