"""The studies of one analysis, with the numbers that every plot of them shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from metapandas._errors import MetaError, collecting, listing
from metapandas._frames.columns import column, read_sheet, study_labels
from metapandas._frames.gate import prepare
from metapandas._frames.measure_names import filled, read_measures, same_measure
from metapandas._frames.reporting_scale import back_transform_n, rescale
from metapandas._frames.study_columns import effect_columns, effect_df, observed_intervals, subjects
from metapandas._frames.tidy import tidy
from metapandas._measures.measure import Measure
from metapandas._measures.table import GENERIC, MEASURES
from metapandas._numerics.arrays import Floats, Ints, Problem, missing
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
        facts: Measure = MEASURES[self.name]
        return facts

    def to_reported(self, values: ArrayLike, n: ArrayLike = np.nan) -> Floats:
        """Only the Freeman-Tukey scale needs `n`."""
        return self._moved(values, n, to_reported=True)

    def to_analysis(self, values: ArrayLike, n: ArrayLike = np.nan) -> Floats:
        return self._moved(values, n, to_reported=False)

    def _moved(self, values: ArrayLike, n: ArrayLike, *, to_reported: bool) -> Floats:
        given, scale = np.asarray(values, float), self.facts.scale
        if not scale.needs_n:  # An axis calls this thousands of times.
            with np.errstate(all="ignore"):
                moved = (scale.to_reported if to_reported else scale.to_analysis)(given, given)
            return np.asarray(scale.within_bounds(moved) if to_reported else moved)
        sizes = np.broadcast_to(np.asarray(n, float), given.shape).ravel()
        measure, unknown = same_measure(self.name, given.size), missing(given.size)
        moved = rescale(measure, given.ravel(), unknown, to_reported=to_reported, n=sizes)
        return moved.reshape(given.shape)


@dataclass(frozen=True)
class Plotted:
    """`table` has a row for each of the frame's, numbered from 0.

    Its columns are `label`, `usable`, `excluded`, `n`, `weight`, and those of `effects` and
    `studies`. `unit` numbers the studies, of which each may have several rows. Where `exact`, the
    estimate is a proportion or a rate as observed, and the interval is exact; `modelled` is always
    the estimate of the effect that was pooled.
    """

    frame: pd.DataFrame
    table: pd.DataFrame
    measure: NamedMeasure
    options: Options
    harmonic_n: float
    """The n that takes a pooled Freeman-Tukey value back to a proportion; else missing."""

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


def plotted(
    frame: pd.DataFrame,
    options: Options,
    leave_out: Sequence[Problem] = (),
    imputed: Literal["warn", "use"] = "warn",
) -> Plotted:
    """The frame through the gate. `leave_out` and `imputed` are as in `prepare`."""
    analyses = prepare(frame, None, options, leave_out, imputed=imputed)
    if len(analyses.rows) == 0:
        reasons = f" ({listing(analyses.excluded.used())})" if len(frame) else ""
        raise MetaError(f"There is nothing to plot: the frame has no usable study{reasons}.")
    name, size, sizes = analyses.measure.used()[0], len(frame), subjects(frame)
    effect, variance = map(analyses.per_row, (analyses.studies.effect, analyses.studies.variance))
    with collecting():  # Its warnings are about the mean, which not every plot shows.
        level, statistics = options.get("level"), study_statistics(analyses)
    labels, usable = (
        study_labels(frame, np.arange(size)).to_numpy(object),
        analyses.excluded.codes < 0,
    )
    back_n = analyses.studies.back_n
    n = None if back_n is None else analyses.per_row(back_n)
    table = tidy(
        {
            "label": labels,
            "usable": usable,
            "excluded": analyses.excluded,
            "n": missing(size) if sizes is None else sizes,
            "weight": statistics[f"weight_{options.model}"],
            **effect_columns(
                same_measure(name, size), effect, variance, level, effect_df(frame), n
            ),
            **statistics,
        }
    )
    table["unit"] = _study_numbers(frame, options)
    table["modelled"] = table["estimate"]
    observed = np.column_stack(observed_intervals(frame, level))
    table["exact"] = usable & ~np.isnan(observed[:, 0])
    table.loc[table["exact"], ["estimate", "ci_low", "ci_high"]] = observed[table["exact"]]
    n = analyses.studies.harmonic_n(table["weight"].to_numpy()[analyses.rows])
    return Plotted(frame, table, NamedMeasure(name), options, np.nan if n is None else n[0])


def _study_numbers(frame: pd.DataFrame, options: Options) -> Ints:
    """The same number for the rows of one study. A row that names none is a study of its own."""
    numbers = np.arange(len(frame))
    if (name := options.study_column or "study") not in frame.columns:
        return numbers
    codes = pd.factorize(column(frame, name))[0]
    return np.where(codes < 0, len(frame) + numbers, codes)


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
    rows, names = np.arange(len(results)), same_measure(measure.name, len(results))
    n = back_transform_n(results, rows, names, sheet["variance"])
    limits = [
        measure.to_analysis(sheet[end], np.nan if n is None else n) for end in ("ci_low", "ci_high")
    ]
    with np.errstate(all="ignore"):
        # A limit may have been cut at the end of the scale, so the longer arm is the true one.
        margin = np.fmax(sheet["effect"] - limits[0], limits[1] - sheet["effect"])
        levels = 1 - p_value(margin / np.sqrt(sheet["variance"]), sheet["df"])
    levels = levels[np.isfinite(margin) & np.isfinite(levels)]
    agreed = len(levels) > 0 and np.ptp(levels) < 0.005
    return round(float(np.median(levels)), 3) if agreed else None
