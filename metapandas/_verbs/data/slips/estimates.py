"""Slips in what a paper reported, and in ready-made effects."""

from collections.abc import Iterator

import numpy as np

from metapandas._frames.rounding import rounding_slack
from metapandas._measures import scales
from metapandas._measures.adjustments import is_reversed
from metapandas._measures.scales import LOG, Scale
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES, null_of, rows_where
from metapandas._numerics.arrays import Bools
from metapandas._verbs.data.slips.evidence import Evidence, Finding, on_scale

_OFF_CENTRE = 0.05
"""As a share of the width of the interval, beyond what rounding explains."""
_INTERVAL = ("reported_low", "reported", "reported_high")


def doubtful_intervals(evidence: Evidence) -> Iterator[Finding]:
    sheet, measure = evidence.sheet, evidence.reported_measure
    if "reported" not in sheet:
        return
    low, estimate, high = (sheet[role] for role in _INTERVAL)
    logged = on_scale(measure, LOG) & ((low < 0) | (estimate <= 0))
    problem = "A ratio or its limit is not positive. Give it without taking logs."
    yield Finding("reported", logged, problem)
    rounded = np.zeros(sheet.size, bool)
    for role, limit, side in [("reported_low", low, 0), ("reported_high", high, 1)]:
        ends = np.array([*(_open_end(name, side) for name in measure.names), np.nan])
        at_end = (limit == ends[measure.codes]) & ~logged
        yield Finding(
            role, at_end, f"{role} is rounded to its bound, so it gives no standard error."
        )
        rounded |= at_end
    yield Finding("reported_low", low >= high, "reported_low is not below reported_high.")
    outside = (low < high) & ((estimate < low) | (estimate > high))
    yield Finding("reported", outside, "The estimate lies outside its own interval.")
    # With no measure yet, an interval passes if it is centred on any scale.
    centred, unknown = np.zeros(sheet.size, bool), measure.codes < 0
    for scale in {MEASURES[name].scale for name in measure.used()}:
        centred |= on_scale(measure, scale) & _is_centred(sheet, scale)
    for scale in (scales.IDENTITY, LOG, scales.FISHER_Z, scales.LOGIT) if unknown.any() else ():
        centred |= unknown & _is_centred(sheet, scale)
    lopsided = (low < high) & np.isfinite(estimate) & ~(centred | outside | logged | rounded)
    problem = (
        "The estimate is off the centre of its interval. Is one of the three numbers mistyped?"
    )
    yield Finding("reported", lopsided, problem)


def _open_end(name: str, side: int) -> float:
    """A bound that has no value on the analysis scale, such as 0 for a ratio."""
    scale = MEASURES[name].scale
    return scale.bounds[side] if scale.reach else np.nan


def _is_centred(sheet: Sheet, scale: Scale) -> Bools:
    printed = np.array([sheet[role] for role in _INTERVAL])
    slack = rounding_slack(printed).min(axis=0)
    (low, estimate, high), least, most = (
        scale.to_analysis(values, values) for values in (printed, printed - slack, printed + slack)
    )
    rounding = np.nansum((most - least) * np.array([[0.25], [0.5], [0.25]]), axis=0)
    width = high - low
    near = np.abs(estimate - (low + high) / 2) <= _OFF_CENTRE * width + rounding
    centred: Bools = near & np.isfinite(width)
    return centred


def beyond_bounds(evidence: Evidence) -> Iterator[Finding]:
    sheet, question = evidence.sheet, "Is it a percentage?"
    yield Finding("r", scales.WITHIN_ONE.outside(sheet["r"]), f"r is beyond ±1. {question}")
    at_most_one = rows_where(evidence.reported_measure, lambda m: m.bounds[1] == 1)
    yield Finding(
        "reported", at_most_one & (sheet["reported"] > 1), f"reported is above 1. {question}"
    )
    for scale in (scales.WITHIN_ONE, scales.RAW_PROPORTION):
        low, high = scale.bounds
        given = evidence.ready_made & on_scale(evidence.measure, scale)
        problem = f"effect is not between {low} and {high}. {question}"
        yield Finding("effect", given & scale.outside(sheet["effect"]), problem)


def double_signs(evidence: Evidence) -> Iterator[Finding]:
    sheet = evidence.sheet
    reversed_ = is_reversed(sheet) & ~evidence.ready_made
    advice = "If direction was meant to give the sign, remove it."
    negative_t = reversed_ & (sheet["reported_t"] < 0)
    problem = "A negative t with direction -1 gives a positive effect."
    yield Finding("reported_t", negative_t, f"{problem} {advice}")
    tested = np.isfinite(sheet["reported_p"]) & np.isnan(sheet["reported_low"])
    tested &= (evidence.measure.codes < 0) | (
        evidence.measure.codes == evidence.reported_measure.codes
    )
    signed = reversed_ & tested & _below_null(evidence) & ~negative_t
    problem = "The estimate has its own sign, which direction -1 reverses."
    yield Finding("reported", signed, f"{problem} {advice}")


def contradicted_signs(evidence: Evidence) -> Iterator[Finding]:
    sheet, route = evidence.sheet, evidence.route
    unsigned = tuple(way.name for m in MEASURES.values() for way in m.routes if way.is_unsigned)
    rows = route.among(*(name for name in route.names if name.startswith(unsigned)))
    if not rows.any():
        return
    lower = (sheet["mean1"] < sheet["mean2"]) | (sheet["median1"] < sheet["median2"])
    lower |= sheet["events1"] * sheet["n2"] < sheet["events2"] * sheet["n1"]
    lower |= (sheet["mean_diff"] < 0) | _below_null(evidence)
    yield Finding(
        "direction",
        rows & (sheet["direction"] == 1) & lower,
        "The effect comes from F or p, so direction 1 makes it positive, although the row shows "
        "group 1 to be lower. Should direction be -1?",
    )


def _below_null(evidence: Evidence) -> Bools:
    return evidence.sheet["reported"] < np.nan_to_num(null_of(evidence.reported_measure))
