"""Reads the raw counts that `method="GLMM"` fits, and chooses each study's likelihood."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import read_labels
from metapandas._frames.exclusions import name_rows_at
from metapandas._frames.history import is_imputed
from metapandas._frames.ready_made import ReadyMade, is_from_effects
from metapandas._frames.study_columns import TABLE_ROLES, read_data
from metapandas._measures.adjustments import design_effect, is_reversed
from metapandas._measures.counts import RATES, TABLE, UNCORRECTED_ZERO, arm_size
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES
from metapandas._models.glmm import likelihoods
from metapandas._models.glmm.counts import LIKELIHOODS, Counts
from metapandas._models.glmm.hypergeometric import HYPERGEOMETRIC
from metapandas._numerics.arrays import Floats, Ints, Labels, missing
from metapandas._numerics.segments import Segments
from metapandas._options import Options

_ROLES = (*TABLE_ROLES, "events", "n", "time", "time1", "time2", "direction", "icc", "cluster_size")

_READERS: dict[str, tuple[likelihoods.CountLikelihood, Callable[[Sheet], list[Floats]]]] = {
    "proportion": (likelihoods.BINOMIAL, lambda s: [s["events"], s["n"]] * 2),
    "rate": (likelihoods.POISSON, lambda s: [s["events"], s["time"]] * 2),
    "IRR": (
        likelihoods.CONDITIONAL_POISSON,
        lambda s: [s["events1"], s["time1"], s["events2"], s["time2"]],
    ),
    "OR": (
        HYPERGEOMETRIC,
        lambda s: [s["events1"], arm_size(s, "1"), s["events2"], arm_size(s, "2")],
    ),
}
"""For each measure, its likelihood and its cells. One group stands in both arms."""


def read_counts(
    frame: pd.DataFrame, rows: Ints, runs: Segments, measure: Labels, options: Options
) -> Counts | None:
    """The counts of these rows; None unless the method is GLMM. `measure` is per analysis.

    An analysis in which some study has none gets a status. If that holds for all, it is an error.
    """
    if not options.is_glmm:
        return None
    counts = _read(frame, rows, measure[runs.owner], options)
    family = counts.family
    if len(rows) and (runs.count(family < 0) > 0)[runs.k > 0].all():
        _refuse(frame, rows[family < 0], measure[runs.k > 0].used())
    if (fractional := (counts.cells[::2] % 1 > 0).any(axis=0)).any():
        warn(
            f"Some events are not whole numbers ({name_rows_at(frame, rows[fractional])}). If a "
            'continuity correction was added, remove it: ``method="GLMM"`` needs the raw counts.'
        )
    return counts


def admitting_zeros(
    frame: pd.DataFrame, ready: ReadyMade, measure: Labels, options: Options
) -> ReadyMade:
    """GLMM also uses the rows that ``correct="none"`` left without an effect.

    They get a rough one, which no estimate depends on. `measure` is per row.
    """
    rows = np.flatnonzero(ready.reasons.among(UNCORRECTED_ZERO) & options.is_glmm)
    if len(rows) == 0:
        return ready
    counts = _read(frame, rows, measure[rows], options)
    effect, variance, codes = ready.effect.copy(), ready.variance.copy(), ready.reasons.codes.copy()
    effect[rows], variance[rows] = counts.approximation()
    codes[rows[counts.family >= 0]] = -1
    return replace(
        ready, effect=effect, variance=variance, reasons=Labels(codes, ready.reasons.names)
    )


def _read(frame: pd.DataFrame, rows: Ints, measure: Labels, options: Options) -> Counts:
    whole = read_data(frame, _ROLES)
    sheet = Sheet(whole.columns, whole.text, len(rows), rows)
    cells, family = missing((4, len(rows))), np.full(len(rows), -1)
    reversed_rows = is_reversed(sheet) & is_from_effects(frame)
    for name in filter(_has_likelihood, measure.used()):
        likelihood, read = _READERS[MEASURES[name].pooled_as]
        if likelihood is HYPERGEOMETRIC and options.get("glmm") == "fixed-study":
            likelihood = likelihoods.TWO_BINOMIALS
        own = np.array(read(sheet))
        own = np.where(reversed_rows, likelihood.mirrored(own), own)
        usable = measure.among(name) & np.isfinite(own).all(axis=0) & likelihood.is_possible(own)
        usable &= (own >= 0).all(axis=0) & (own[1::2] > 0).all(axis=0)
        cells[:, usable], family[usable] = own[:, usable], LIKELIHOODS.index(likelihood)
    if not is_from_effects(frame):
        return Counts(cells, np.ones(len(rows)), family)
    counted = read_labels(frame, "computed_from")[rows].among(TABLE, RATES)
    return Counts(cells, 1 / design_effect(sheet), np.where(counted, family, -1))


def _has_likelihood(measure: str) -> bool:
    return MEASURES[measure].pooled_as in _READERS


def _refuse(frame: pd.DataFrame, lacking: Ints, measures: list[str]) -> None:
    if is_imputed(frame)[lacking].any():
        raise MetaError(
            'The rows that trim_and_fill imputed have no counts for ``method="GLMM"``. Drop them '
            'with ``df.query("not imputed")``, or use ``method="IV"``.'
        )
    if not any(map(_has_likelihood, measures)):
        raise MetaError(
            f'``method="GLMM"`` fits the counts behind {listing(_READERS)}, but the '
            f"measure here is {listing(measures)}. Compute one of those, as with "
            '``effects("OR")`` or ``effects("proportion")``, or use ``method="IV"``.'
        )
    raise MetaError(
        '``method="GLMM"`` needs the raw counts of every study, and these rows have none to '
        f"use: {name_rows_at(frame, lacking)}. Give their counts and call ``df.meta.effects``, or "
        'use ``method="IV"``. An odds ratio from fractional counts needs ``glmm="fixed-study"``.'
    )
