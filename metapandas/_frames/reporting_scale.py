"""Moves values between the analysis scale and the reporting scale of their measures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import read_sheet
from metapandas._frames.ready_made import is_pooled_result
from metapandas._measures.scales import freeman_tukey, implied_n
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Floats, Ints, Labels, missing
from metapandas._numerics.layout import Results

_LIMITS = ("ci_low", "ci_high", "pi_low", "pi_high", "null")


def rescale(
    measure: Labels, values: Floats, variance: Floats, *, to_reported: bool, n: Floats | None = None
) -> Floats:
    """Values on the other scale of each row's measure. Reported values stop at its bounds.

    Freeman-Tukey needs an n: `back_transform_n` for a study, and `harmonic_n` for a mean. Where it
    is missing the variance implies it, which is right only for a single study.
    """
    moved, names = missing(values.shape), measure.used()
    for name in names:
        scale, rows = MEASURES[name].scale, slice(None) if len(names) == 1 else measure.among(name)
        with np.errstate(all="ignore"):
            spread = variance[rows]
            if scale.needs_n and n is not None:
                spread = np.where(n[rows] > 0, 1 / (4 * n[rows] + 2), spread)
            some = (scale.to_reported if to_reported else scale.to_analysis)(
                values[..., rows], spread
            )
        moved[..., rows] = scale.within_bounds(some) if to_reported else some
    return moved


def on_reporting_scale(
    measure: Labels, values: Mapping[str, Floats], n: Floats | None = None
) -> Results:
    """`estimate` from `effect`, and those limits, and the `null`, that `values` has."""
    names = [name for name in ("effect", *_LIMITS) if name in values]
    stacked = np.array([values[name] for name in names])
    moved = rescale(measure, stacked, values["variance"], to_reported=True, n=n)
    return dict(zip(["estimate", *names[1:]], moved, strict=True))


def null_on_analysis_scale(
    null: float | None, measure: Labels, variance: Floats, n: Floats | None
) -> Floats | float:
    """The option `null` for each row; by default 0."""
    if null is None:
        return 0
    for name in measure.used():
        scale, given = MEASURES[name].scale, np.array([null])
        with np.errstate(all="ignore"):
            moved = scale.to_analysis(given, np.ones(1))
        if scale.outside(given).any() or not np.isfinite(moved).all():
            raise MetaError(
                f"null is on the scale that people report, so for {name} it must lie between "
                f"{scale.bounds[0]:g} and {scale.bounds[1]:g}, not at {null:g}."
            )
    return rescale(measure, np.full(len(measure), null), variance, to_reported=False, n=n)


def back_transform_n(
    frame: pd.DataFrame, rows: Ints, measure: Labels, variance: Floats
) -> Floats | None:
    """The n with which each of these rows returns to its reporting scale; None if none needs one.

    `measure` and `variance` are those of the rows. A pooled row's `n` is a total, so its harmonic
    mean is recovered from the estimate that it gave.
    """
    if not any(MEASURES[name].scale.needs_n for name in measure.used()):
        return None
    sheet = read_sheet(frame, ["n", "effect", "estimate"])
    n = sheet["n"][rows]
    with np.errstate(all="ignore"):
        if is_pooled_result(frame):
            n = _n_behind(sheet["estimate"][rows], sheet["effect"][rows])
        return np.where(n > 0, n, implied_n(variance))


def _n_behind(proportion: Floats, angle: Floats) -> Floats:
    """By bisection on log n: as n grows, the angle of a proportion moves away from π/4."""
    low, high = np.zeros(len(angle)), np.full(len(angle), 35.0)
    for _ in range(55):
        n = np.exp(middle := (low + high) / 2)
        too_small = np.abs(freeman_tukey(proportion * n, n) - np.pi / 4) < np.abs(angle - np.pi / 4)
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return np.where(np.abs(proportion - 0.5) > 1e-6, np.exp(low), np.nan)
