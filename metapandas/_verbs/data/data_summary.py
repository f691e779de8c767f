"""The inputs of each study, with their totals, for checking against the papers."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from metapandas._frames.columns import study_labels
from metapandas._frames.groups import By, group_rows, key_columns, labels_at, sorted_codes
from metapandas._frames.measure_names import or_generic, read_measures, same_measure
from metapandas._frames.ready_made import has_effects, read_effects
from metapandas._frames.reporting_scale import back_transform_n, rescale
from metapandas._frames.study_columns import read_data
from metapandas._frames.tidy import Columns, stack
from metapandas._measures.computed import Computed
from metapandas._measures.counts import SIDE_BY_SIDE, arm_size
from metapandas._measures.routing import Router, paths_to
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import SHARED_ROLES
from metapandas._numerics.arrays import Bools, Floats, Labels, missing
from metapandas._numerics.layout import Results
from metapandas._numerics.segments import Segments, Split
from metapandas._options import Options, ZeroCellOptions
from metapandas._verbs.verb import verb

_ARMS = ("1", "2", "")
_INPUTS = [stem + arm for arm in _ARMS for stem in ("n", "events", "time", "mean", "sd")] + ["r"]


@verb("analysis")
def data_summary(
    frame: pd.DataFrame,
    /,
    subgroup: str | None = None,
    *,
    by: By = None,
    **keywords: Unpack[ZeroCellOptions],
) -> pd.DataFrame:
    """List each study's inputs and effect, then their totals.

    The columns are the same for all kinds of data; ``dropna(axis=1, how="all")`` leaves those
    in use. Totals cover the rows analysed, and have no effect: that is what `pool` is for.

    Parameters
    ----------
    subgroup : str, optional
        Sort by this column, and give a total for each of its levels.
    {by}
    {options}

    Returns
    -------
    DataFrame
        `subgroup`, `study`, `total`, `k`; the inputs; each arm's risk; `odds_ratio`,
        `risk_ratio` and `risk_difference` from the counts, under the zero-cell options; and
        the frame's own `estimate`, `se`, `measure` and `excluded`.

    See Also
    --------
    check : Look for slips in the inputs.
    run_summary : Count the rows used and left out.

    Examples
    --------
    >>> summary = mp.load("book_counts").meta.effects("OR").meta.data_summary()
    >>> summary[["study", "total", "n1", "risk1", "risk_ratio"]].tail(2).round(3)
      study  total     n1  risk1  risk_ratio
    5   Day  False   65.0  0.246       0.889
    6   NaN   True  690.0  0.120         NaN
    """
    options = Options.parse(keywords)
    groups, sheet = group_rows(frame, by), read_data(frame, SHARED_ROLES)
    level = next(iter(key_columns(frame, subgroup, "data_summary").values()), None)
    codes = np.zeros(len(frame), np.intp) if level is None else sorted_codes(level)
    split = Split.of(groups, groups.arrange(codes))
    rows = groups.rows[split.order]
    values, measure, usable, reasons = _per_study(frame, sheet, options)
    values, usable = {name: column[rows] for name, column in values.items()}, usable[rows]
    last, none = len(split.parts), np.full(len(groups), -1)
    # `source` and `level` are the frame's rows that give the labels; `owner` and `part` the order.
    places = {"source": rows, "level": rows, "owner": groups.owner, "part": split.parts.owner}
    parts: list[Columns] = [{**values, "k": usable.astype(np.int64), **places}]
    if level is not None:
        places = {"source": np.full(last, -1), "level": rows[split.parts.starts]}
        places |= {"owner": split.analyses.owner, "part": np.arange(last)}
        parts.append({**_totals(values, usable, split.parts), **places})
    places = {"source": none, "level": none, "owner": np.arange(len(groups))}
    places["part"] = np.full(len(groups), last)
    whole: Mapping[str, Any] = stack([*parts, {**_totals(values, usable, groups), **places}])
    order = np.lexsort((whole["part"], whole["owner"]))
    source = whole["source"][order]
    columns: Columns = {
        "subgroup": Labels.blank(len(order))
        if level is None
        else labels_at(level, whole["level"][order]),
        "study": labels_at(study_labels(frame, np.arange(len(frame))), source),
        "total": source < 0,
        **{name: whole[name][order] for name in ["k", *values]},
        "measure": Labels(np.append(measure.codes, -1)[source], measure.names),
        "excluded": Labels(np.append(reasons.codes, -1)[source], reasons.names),
    }
    return groups.result(columns, whole["owner"][order])


def _per_study(
    frame: pd.DataFrame, sheet: Sheet, options: Options
) -> tuple[Results, Labels, Bools, Labels]:
    size, measure, reasons = len(frame), read_measures(frame), Labels.blank(len(frame))
    estimate, se = missing(size), missing(size)
    if has_effects(frame):
        ready = read_effects(frame)
        measure, reasons = or_generic(measure), ready.reasons
        effect = np.where(ready.usable, ready.effect, np.nan)
        se = np.sqrt(np.where(ready.usable, ready.variance, np.nan))
        n = back_transform_n(frame, np.arange(size), measure, ready.variance)
        estimate = rescale(measure, effect, ready.variance, to_reported=True, n=n)
    inputs = {role: sheet[role] for role in _INPUTS}
    with np.errstate(all="ignore"):
        inputs |= {"n1": arm_size(sheet, "1"), "n2": arm_size(sheet, "2")}
        inputs |= {"risk" + arm: inputs["events" + arm] / inputs["n" + arm] for arm in _ARMS}
    side_by_side = {
        column: np.where(measure.among(one.name), estimate, _from_counts(sheet, one.name, options))
        for column, one in SIDE_BY_SIDE.items()
    }
    values = inputs | side_by_side | {"estimate": estimate, "se": se}
    return values, measure, reasons.codes < 0, reasons


def _from_counts(sheet: Sheet, measure: str, options: Options) -> Floats:
    router = Router(
        sheet, Labels.blank(sheet.size), options.conventions, Computed.empty(sheet.size)
    )
    router.follow(paths_to(measure, across_families=False), np.ones(sheet.size, bool))
    effect, variance = router.computed.effect, router.computed.variance
    return rescale(same_measure(measure, sheet.size), effect, variance, to_reported=True)


def _totals(values: Results, usable: Bools, runs: Segments) -> Columns:
    """Sums and crude averages over the rows analysed. An effect of summed tables would mislead."""

    def total(column: Floats) -> Floats:
        counted = usable & np.isfinite(column)
        return np.where(runs.count(counted) > 0, runs.sum(np.where(counted, column, 0)), np.nan)

    def average(name: str, arm: str) -> Floats:
        n = np.where(np.isnan(values[name + arm]), np.nan, values["n" + arm])
        return total(n * values[name + arm]) / total(n)

    totals = {name: missing(len(runs)) for name in values}
    with np.errstate(all="ignore"):
        for arm in _ARMS:
            totals |= {stem + arm: total(values[stem + arm]) for stem in ("n", "events", "time")}
            totals |= {"mean" + arm: average("mean", arm), "risk" + arm: average("risk", arm)}
    return {**totals, "k": runs.count(usable).astype(np.int64)}
