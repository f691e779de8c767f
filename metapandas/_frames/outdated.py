"""Finds the rows whose effect no longer follows from their inputs.

A row is computed again by the steps that it records, and compared with what it holds. No checksum
is stored, since that could not tell rounding from an edit.
"""

from itertools import product

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.history import History, read_history
from metapandas._frames.measure_names import read_measures
from metapandas._frames.ready_made import has_effects, is_from_effects, unchecked_variance
from metapandas._frames.replay import Replay, possible_replays, replays
from metapandas._frames.reporting_scale import rescale
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._frames.rounding import decimals_shown, rounding_slack
from metapandas._measures import steps as verbs
from metapandas._measures.adjustments import ADJUSTMENT_ROLES, design_effect, is_reversed
from metapandas._measures.scales import FREEMAN_TUKEY, IDENTITY
from metapandas._measures.sheet import Sheet, blocks
from metapandas._measures.steps import Step
from metapandas._measures.table import MEASURES, ROLE_RULES, SHARED_ROLES, rows_where
from metapandas._numerics.arrays import Bools, Floats, Labels

_EXACT = 1e-9
_SIZES = ("n", "n1", "n2", "paired_r")
_RESULTS = (*READY_MADE_ROLES, "estimate", "ci_low", "ci_high")


def outdated_rows(frame: pd.DataFrame) -> Bools:
    """The rows that were edited after their effect was computed. Nothing is warned of."""
    if not (is_from_effects(frame) and has_effects(frame)):
        return np.zeros(len(frame), bool)
    origin = read_labels(frame, "computed_from")
    stored = read_sheet(frame, READY_MADE_ROLES)
    return find_outdated(frame, stored, read_measures(frame), origin, read_history(frame, origin))


def find_outdated(
    frame: pd.DataFrame, stored: Sheet, measure: Labels, origin: Labels, history: History
) -> Bools:
    """As `outdated_rows`, for a caller that has read these columns already."""
    outdated, left = np.zeros(len(frame), bool), origin.codes >= 0
    # An effect that the user blanked is left out with a warning of its own.
    concerned = ~np.isnan(stored["effect"]) | history.has(verbs.EXCLUDE)
    with np.errstate(all="ignore"):
        for rows, replay in replays(frame, history):
            edited = _differ(frame, stored, rows & concerned, replay)
            if edited.any():
                edited &= ~_inputs_are_blank(frame, history)
            if measure.used() != [replay.measure] and not MEASURES[replay.measure].is_generic:
                named = rows_where(measure, lambda m: not m.is_generic)
                edited |= rows & concerned & named & ~measure.among(replay.measure)
            outdated |= edited
            left &= ~rows
        if left.any():
            outdated |= _outdated_without_record(frame, stored, left, measure, origin, history)
            outdated |= left & _adjustments_changed(frame, history)
            outdated |= left & _estimate_left_behind(frame, measure)
        if not history.where(len).all():
            outdated |= _gaps_filled(frame, ~history.where(len) & np.isnan(stored["effect"]))
    return outdated


def _gaps_filled(frame: pd.DataFrame, rows: Bools) -> Bools:
    """Rows that version 0.1 left out for a missing value which they now have."""
    filled = np.zeros(len(frame), bool)
    for some, reason in read_labels(frame, "excluded").problems():
        if (role := reason.removesuffix(" is missing")) in SHARED_ROLES:
            filled |= rows & some & ~np.isnan(read_sheet(frame, [role])[role])
    return filled


def _differ(frame: pd.DataFrame, stored: Sheet, rows: Bools, replay: Replay) -> Bools:
    """Those of the rows whose stored effect or variance is not that of the replay."""
    sheet, reported = replay.read(frame)
    differ = np.zeros(len(frame), bool)
    for block in blocks(len(frame)):
        some = rows[block]
        fresh = replay(
            sheet.part(block).where(some), Labels(reported.codes[block][some], reported.names)
        )
        held = stored.part(block).where(some)
        effect, variance = held["effect"], unchecked_variance(held)
        known = fresh.variance if replay.knows_variance else variance
        same = is_exact(fresh.effect, known, effect, variance)
        if not same.all():
            same |= _rounded_alike(
                np.array([fresh.effect, fresh.variance]), np.array([effect, variance])
            )
            differ[block][some] = ~same & ~(np.isnan(fresh.effect) & np.isnan(effect))
    if differ.any():
        held = read_sheet(frame, _RESULTS).where(differ)
        differ[differ] = _beyond_rounding(held, sheet.where(differ), reported[differ], replay)
    return differ


def is_exact(effect: Floats, variance: Floats, held_effect: Floats, held_variance: Floats) -> Bools:
    """Whether the two agree to all the digits that survive a round trip through CSV."""
    same = np.abs(effect - held_effect) <= _EXACT * np.sqrt(held_variance)
    return same & (np.abs(variance - held_variance) <= _EXACT * held_variance)


def _rounded_alike(fresh: Floats, held: Floats) -> Bools:
    """The quick way for a whole frame that was rounded to the decimals of its first rows."""
    decimals = np.nanmax(decimals_shown(held[:, :32]), initial=2)
    return np.asarray((np.round(fresh, int(decimals)) == held).all(axis=0))


def _beyond_rounding(held: Sheet, inputs: Sheet, reported: Labels, replay: Replay) -> Bools:
    """If a row's results show only so many decimals, its inputs may have been rounded as far."""

    def results(sheet: Sheet) -> Floats:
        fresh = replay(sheet, reported)
        return np.array([fresh.effect, fresh.variance, np.sqrt(fresh.variance)])

    step = 0.5 * 10.0 ** -np.fmax.reduce([decimals_shown(held[name]) for name in _RESULTS])
    old, new = np.array([held[role] for role in READY_MADE_ROLES]), results(inputs)
    slack = np.fmax(np.fmax(rounding_slack(old), 1e-5 * np.abs(old)), step)
    if MEASURES[replay.measure].scale is IDENTITY:
        # A difference may well be exactly 12. Limits that centre on it show that it is not rounded.
        limits = np.array([held["ci_low"], held["ci_high"]])
        off_centre = np.abs(limits.mean(axis=0) - old[0]) + rounding_slack(limits).max(axis=0)
        slack[0] = np.fmin(slack[0], np.fmax(off_centre, step))
    if not replay.knows_variance:
        slack[1:] = np.inf
    lost, gained = np.isnan(new[0]), np.isnan(old[0])
    if not (lost | gained | (np.abs(new - old) > slack).any(axis=0)).any():
        return np.zeros(held.size, bool)
    for role in inputs:
        values, is_count = inputs[role], role in ROLE_RULES and ROLE_RULES[role].whole
        exact = (is_count or role == "direction") & (values == np.round(values))
        shift = np.where(exact | gained, 0, np.fmax(step, 1e-6 * np.abs(values)))
        if np.nansum(shift + 0 * values) > 0:
            moved = [results(inputs.changed({role: values + side * shift})) for side in (-1, 1)]
            slack += np.nan_to_num(np.fmax(*np.abs(moved - new)))
            # Rounding may also have made a value unusable, as a p-value of 0.00 is.
            lost &= np.isnan(np.fmax(*moved)[0]) | (step < 1e-6)
    return np.asarray(lost | gained | (np.abs(new - old) > slack).any(axis=0))


def _inputs_are_blank(frame: pd.DataFrame, history: History) -> Bools:
    """Rows that lost their inputs as columns, and then joined a frame that has those columns."""
    blank = np.zeros(len(frame), bool)
    for place, chain in enumerate(history.chains):
        if roles := [role for step in chain[:1] for role in step.inputs if role not in _SIZES]:
            sheet = read_sheet(frame, roles)
            gaps = [np.isnan(sheet[role]) & ~sheet.holds_text(role)[0] for role in roles]
            blank |= (history.codes == place) & np.all(gaps, axis=0) & (len(roles) > 1)
    return blank


def _outdated_without_record(
    frame: pd.DataFrame,
    stored: Sheet,
    rows: Bools,
    measure: Labels,
    origin: Labels,
    history: History,
) -> Bools:
    """A row of version 0.1 is outdated if no keywords of `effects` give it by its route."""
    rows = rows & history.where(lambda chain: chain[:1] == (Step(verbs.EFFECTS),))
    rows &= ~np.isnan(stored["effect"]) & ~history.has(verbs.EDIT)
    outdated = np.zeros(len(frame), bool)
    if not rows.any():
        return outdated
    sheet = read_sheet(frame, [*SHARED_ROLES, "added1", "added2"])
    for route, name in product(origin[rows].used(), measure[rows].used()):
        unexplained = rows & origin.among(route) & measure.among(name)
        candidates = possible_replays(sheet.where(unexplained), route, name)
        for replay in candidates:
            if unexplained.any():
                unexplained = _differ(frame, stored, unexplained, replay)
        outdated |= unexplained & bool(candidates)
    return outdated


def _adjustments_changed(frame: pd.DataFrame, history: History) -> Bools:
    """Of computed rows that cannot be replayed, `direction` and `icc` can still be compared."""
    sheet = read_sheet(frame, ADJUSTMENT_ROLES)
    reversed_ = history.where(lambda chain: Step(verbs.REVERSE) in chain)
    clustered = history.where(lambda chain: Step(verbs.DESIGN_EFFECT) in chain)
    changed = (is_reversed(sheet) & ~reversed_) | ((sheet["direction"] == 1) & reversed_)
    changed |= (design_effect(sheet) > 1) & ~clustered
    return np.asarray(changed & history.has(verbs.EFFECTS))


def _estimate_left_behind(frame: pd.DataFrame, measure: Labels) -> Bools:
    """Whether `effect` or `estimate` was edited without the other."""
    sheet = read_sheet(frame, _RESULTS)
    effect, estimate = sheet["effect"], sheet["estimate"]
    variance = unchecked_variance(sheet)
    implied = rescale(measure, effect, variance, to_reported=True)
    # The way back from Freeman-Tukey has changed between versions.
    apart = (
        ~np.isclose(implied, estimate, rtol=_EXACT, atol=0)
        & ~np.isnan(implied + estimate)
        & (effect != estimate)
    )
    apart &= ~rows_where(measure, lambda m: m.scale is FREEMAN_TUKEY)
    if apart.any():
        step = 0.5 * 10.0 ** -np.fmax(decimals_shown(effect), decimals_shown(estimate))
        ends = effect + np.outer([-1, 1], np.fmax(rounding_slack(effect), step))
        low, high = rescale(measure, ends, variance, to_reported=True)
        slack = np.fmax(rounding_slack(estimate), step)
        apart &= (estimate + slack < low) | (estimate - slack > high)
    return np.asarray(apart)
