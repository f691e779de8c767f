"""What a frame's numbers tell of the options that made it, so that a heading can state them."""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.gate import checked_effects
from metapandas._frames.measure_names import or_generic, read_measures
from metapandas._frames.ready_made import is_from_effects, unchecked_variance
from metapandas._frames.reporting_scale import back_transform_n, rescale
from metapandas._frames.study_columns import effect_columns, effect_df, observed_intervals
from metapandas._frames.tidy import with_columns
from metapandas._measures.table import GENERIC, MEASURES
from metapandas._numerics.distributions import p_value
from metapandas._options import Options
from metapandas._verbs.pooling.plotted import NamedMeasure, level_of_results

_REPORTED = ("estimate", "ci_low", "ci_high")
_USUAL_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_ROUNDING = 0.0015
"""How far from a usual level the intervals of a rounded frame may seem to be."""


def level(frame: pd.DataFrame) -> float | None:
    """The coverage of the frame's intervals; None if it cannot be told."""
    if "ci_level" in frame.columns:
        levels = set(frame["ci_level"].dropna())
        return float(levels.pop()) if len(levels) == 1 else None
    sheet = read_sheet(frame, ["estimate", "ci_low", "ci_high", "effect", "se", "df"])
    df = np.where(np.isnan(sheet["df"]), effect_df(frame), sheet["df"])
    effect = sheet["effect" if "effect" in sheet else "estimate"]
    limits = {name: sheet[name] for name in ("ci_low", "ci_high")}
    measures = read_labels(frame, "measure")
    parts = [(rows, name) for rows, name in measures.problems() if name in MEASURES]
    with np.errstate(all="ignore"):
        if not parts:
            # Without a measure, only rows that are reported as they are or as ratios can tell.
            same, ratio = (np.isclose(sheet["estimate"], x) for x in (effect, np.exp(effect)))
            limits = {n: np.where(same, x, np.log(x)) for n, x in limits.items()}
            parts = [(same | ratio, GENERIC)]
        known = frame.assign(effect=effect, variance=sheet["se"] ** 2, df=df, **limits)
    found = {_usual(level_of_results(known[rows], NamedMeasure(name))) for rows, name in parts}
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def _usual(level: float | None) -> float | None:
    near = [usual for usual in _USUAL_LEVELS if level and abs(level - usual) < _ROUNDING]
    return near[0] if near else level


def is_one_sided(frame: pd.DataFrame) -> bool:
    """Whether a p-value differs, by more than rounding, from the two-sided one of its statistic."""
    name = "unadjusted_p_value" if "unadjusted_p_value" in frame.columns else "p_value"
    sheet = read_sheet(frame, [name, "statistic", "df", "effect", "se"])
    df = np.where(np.isnan(sheet["df"]), effect_df(frame), sheet["df"])
    with np.errstate(all="ignore"):
        statistic = sheet["statistic"] if "statistic" in sheet else sheet["effect"] / sheet["se"]
        two_sided = p_value(statistic, df)
    slack = 0.2 * two_sided + np.where(sheet[name] == sheet[name].round(6), 0.005, 1e-300)
    return bool((np.abs(sheet[name] - two_sided) > slack).any())


def given_null(frame: pd.DataFrame) -> float | None:
    """The value that the rows were tested against, if it is not 0 on the analysis scale."""
    null = read_sheet(frame, ["null"] if "p_value" in frame.columns else [])["null"]
    given = set(null[~np.isnan(null)].tolist())
    if len(given) != 1 or "measure" not in frame.columns:
        return None
    zero = np.zeros(len(frame))
    usual = rescale(or_generic(read_measures(frame)), zero, zero + 1e-6, to_reported=True)
    return None if np.allclose(null, usual, atol=1e-9) else given.pop()


def with_estimates(studies: pd.DataFrame, level: float) -> pd.DataFrame:
    """The studies, with the estimates and limits that their effects give as they now stand.

    A single proportion or rate is as observed, with its exact interval.
    """
    if "estimate" in studies.columns and not is_from_effects(studies):
        return studies
    checked_effects(studies, Options({}))
    sheet = read_sheet(studies, ["effect", "variance", "se"])
    measure, variance = or_generic(read_measures(studies)), unchecked_variance(sheet)
    n = back_transform_n(studies, np.arange(len(studies)), measure, variance)
    with np.errstate(all="ignore"):
        own = effect_columns(measure, sheet["effect"], variance, level, effect_df(studies), n)
    exact = zip(_REPORTED, observed_intervals(studies, level), strict=True)
    shown = {name: np.where(np.isnan(x), np.asarray(own[name]), x) for name, x in exact}
    return with_columns(studies, {"measure": measure, **shown})
