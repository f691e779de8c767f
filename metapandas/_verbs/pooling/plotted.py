"""The studies of one analysis, with the numbers that every plot of them shares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_sheet, study_labels
from metapandas._frames.gate import prepare
from metapandas._frames.measure_names import filled, read_measures, rescale, same_measure
from metapandas._frames.study_columns import effect_columns, effect_df, subjects
from metapandas._frames.tidy import tidy
from metapandas._measures.measure import Measure
from metapandas._measures.table import GENERIC, MEASURES
from metapandas._numerics.arrays import Floats, Problem, missing
from metapandas._numerics.distributions import p_value
from metapandas._options import Options
from metapandas._verbs.pooling.pool import pool
from metapandas._verbs.pooling.studies import study_statistics


@dataclass(frozen=True)
class NamedMeasure:
    """One measure, with its transforms for arrays of any shape."""

    name: str

    @property
    def facts(self) -> Measure:
        return MEASURES[self.name]

    def to_reported(self, values: ArrayLike, variance: ArrayLike = np.nan) -> Floats:
        return self._moved(values, variance, to_reported=True)

    def to_analysis(self, values: ArrayLike, variance: ArrayLike = np.nan) -> Floats:
        return self._moved(values, variance, to_reported=False)

    def _moved(self, values: ArrayLike, variance: ArrayLike, *, to_reported: bool) -> Floats:
        given = np.asarray(values, float)
        variances = np.broadcast_to(np.asarray(variance, float), given.shape).ravel()
        measure = same_measure(self.name, given.size)
        moved = rescale(measure, given.ravel(), variances, to_reported=to_reported)
        return moved.reshape(given.shape)


@dataclass(frozen=True)
class Plotted:
    """`table` has a row for each of the frame's, numbered from 0.

    Its columns are `label`, `usable`, `n`, `weight`, and those of `effects` and `studies`.
    """

    frame: pd.DataFrame
    table: pd.DataFrame
    measure: NamedMeasure
    options: Options

    @property
    def analysed(self) -> pd.DataFrame:
        """The frame's usable rows. Verbs called on these do not warn of the others again."""
        return self.frame[self.table["usable"].to_numpy()]

    @property
    def studies(self) -> pd.DataFrame:
        return self.table[self.table["usable"]]

    def mean(self) -> "pd.Series[float]":
        """The row of `pool` for the chosen model."""
        row = pool(self.analysed, **self.options.replace(model=self.options.model).given).iloc[0]
        if not np.isfinite(row["effect"]):
            raise MetaError(f"This plot needs the pooled effect, which is missing: {row.status}.")
        return row


def plotted(frame: pd.DataFrame, options: Options, leave_out: Sequence[Problem] = ()) -> Plotted:
    analyses = prepare(frame, None, options, leave_out)
    if len(analyses.rows) == 0:
        reasons = f" ({listing(analyses.excluded.used())})" if len(frame) else ""
        raise MetaError(f"There is nothing to plot: the frame has no usable study{reasons}.")
    name, size, sizes = analyses.measure.used()[0], len(frame), subjects(frame)
    effect, variance = map(analyses.per_row, (analyses.studies.effect, analyses.studies.variance))
    level, statistics = options.get("level"), study_statistics(analyses)
    table = tidy(
        {
            "label": study_labels(frame, np.arange(size)).to_numpy(object),
            "usable": analyses.excluded.codes < 0,
            "n": missing(size) if sizes is None else sizes,
            "weight": statistics[f"weight_{options.model}"],
            **effect_columns(same_measure(name, size), effect, variance, level, effect_df(frame)),
            **statistics,
        }
    )
    return Plotted(frame, table, NamedMeasure(name), options)


def measure_of_results(results: pd.DataFrame) -> NamedMeasure:
    names = filled(read_measures(results), same_measure(GENERIC, len(results))).used()
    if len(names) > 1:
        raise MetaError(
            f"One axis cannot show several measures, but the frame has {listing(names)}. "
            f"Plot one at a time, as in df[df.measure == {names[0]!r}]."
        )
    return NamedMeasure(names[0])


def level_of_results(results: pd.DataFrame, measure: NamedMeasure) -> float | None:
    """The coverage of pooled rows' intervals, which no column states; None if they disagree."""
    sheet = read_sheet(results, ["effect", "variance", "ci_low", "ci_high", "df"])
    limits = [measure.to_analysis(sheet[end], sheet["variance"]) for end in ("ci_low", "ci_high")]
    with np.errstate(all="ignore"):
        # A limit may have been cut at the end of the scale, so the longer arm is the true one.
        margin = np.fmax(sheet["effect"] - limits[0], limits[1] - sheet["effect"])
        levels = 1 - p_value(margin / np.sqrt(sheet["variance"]), sheet["df"])
    levels = levels[np.isfinite(margin) & np.isfinite(levels)]
    agreed = len(levels) > 0 and np.ptp(levels) < 0.005
    return round(float(np.median(levels)), 3) if agreed else None
