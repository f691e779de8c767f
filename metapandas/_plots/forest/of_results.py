"""The table of a frame that `cumulative`, `leave_one_out`, `subgroups` or `pool` returned."""

import math

import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._options import Options
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.wording import MISSING_GROUP, capitalised, plain, rounded
from metapandas._plots.forest import content, pooled
from metapandas._plots.forest.content import Content, Texts, aligned
from metapandas._plots.forest.table import (
    GAP,
    ForestTable,
    Row,
    TextColumn,
    heading_row,
    label_column,
)
from metapandas._verbs.pooling.plotted import level_of_results, measure_of_results
from metapandas._verbs.sensitivity.steps import kinds_that_fit

_LIMITS = ("estimate", "ci_low", "ci_high")
_NEEDED = ("model", "method", "k", *_LIMITS, "pi_low", "pi_high", "i2", "tau2")
_HEADINGS = {"cumulative": "Study added", "leave_one_out": "Study left out"}


def table_of_results(whole: pd.DataFrame, wanted: Content, options: Options) -> ForestTable:
    frame = _chosen_rows(whole, wanted, options)
    content.refuse_too_many(len(frame))
    measure = measure_of_results(frame)
    level, names = level_of_results(frame, measure), _naming_columns(frame)
    kind = wanted.kind or _kind_of(whole)
    judgements, notes = content.judgement_columns(frame, wanted)
    texts = content.further_columns(frame, wanted) | judgements | _spread_columns(frame, wanted)
    if wanted.show_data:
        studies = frame.get("k_studies", frame["k"])
        texts[TextColumn("studies", "Studies")] = aligned(studies, 0)
        if (studies != frame["k"]).any():
            texts[TextColumn("k", "Effects")] = aligned(frame["k"], 0)
    both, is_step = frame["model"].nunique() > 1, kind in _HEADINGS
    results, rows, previous = frame.to_dict("records"), [], None
    for place in content.row_order(frame, frame, wanted):
        result, cells = results[place], {column.key: text[place] for column, text in texts.items()}
        name, overall = _name_of(result, names), bool(result.get("overall", not names))
        if name != previous and (both or overall):
            rows += [GAP, heading_row(name)] if both and names else [GAP]
        label = pooled.model_name(result) if both or not names else name
        shape = "study" if is_step else result["model"]
        rows.append(pooled.interval_row(shape, result, cells | {"label": label}, bold=overall))
        if wanted.show_prediction and (overall or (both and not is_step)):
            rows += pooled.prediction_rows(result, level, minor=not overall)
        previous = name
    everything = _all_studies(frame, kind) if is_step else []
    if everything and wanted.show_pooled:
        rows += [GAP, *everything]
    heading = _HEADINGS.get(kind) or capitalised(", ".join(map(plain, names))) or "Model"
    model = [] if both or not names else [pooled.model_name(results[0])]
    return ForestTable(
        EffectAxis(measure),
        [label_column(heading), *texts],
        rows[1:] if rows[0] is GAP else rows,
        model + pooled.disagreement_notes(results) + notes,
        level,
        everything[-1].estimate if everything else _overall_estimate(frame),
    )


def _chosen_rows(frame: pd.DataFrame, wanted: Content, options: Options) -> pd.DataFrame:
    settings = [name for name in options.given if name != "model"]
    settings += [name for name in ("subgroup", "rows") if getattr(wanted, name) is not None]
    if settings:
        raise MetaError(
            f"These rows are already pooled, so {listing(settings)} cannot change them. Pass that "
            'to the verb that made them, or pool the rows again with ``kind="studies"``.'
        )
    if lacking := [name for name in _NEEDED if name not in frame.columns]:
        raise MetaError(
            f"A forest plot of results needs the columns of pool. Missing: {listing(lacking)}. "
            'Keep them, or draw the rows as studies with ``kind="studies"``.'
        )
    chosen = frame[frame["model"].isin(options.models)]
    if chosen["estimate"].isna().all():
        raise MetaError(f"There is nothing to plot: no {' or '.join(options.models)} estimate.")
    return chosen


def _naming_columns(frame: pd.DataFrame) -> list[str]:
    """The keys of `by=`, which stand before `model`, and the study or subgroup."""
    leading = frame.columns[: list(frame.columns).index("model")]
    names = dict.fromkeys([*leading, "study", "subgroup"])
    return [n for n in names if n in frame.columns and n not in ("overall", "weight", "measure")]


def _kind_of(frame: pd.DataFrame) -> str:
    kinds = kinds_that_fit(frame)
    if len(kinds) > 1:
        warn(
            f'These rows could come from {kinds[1]} or from ``pool(by="study")``, so their '
            f'heading is just "Study". Say which, with ``kind="{kinds[1]}"`` or '
            '``kind="results"``.'
        )
    return kinds[0]


def _name_of(result: pooled.Result, names: list[str]) -> str:
    texts = {name: plain(result[name]) or MISSING_GROUP for name in names}
    return ", ".join((texts | {"subgroup": "Overall"} if result.get("overall") else texts).values())


def _spread_columns(frame: pd.DataFrame, wanted: Content) -> Texts:
    columns = {}
    weights = frame["weight"] if {"overall", "weight"} <= set(frame.columns) else pd.Series()
    if wanted.show_weights and (weights < 100).any():
        columns[TextColumn("weight", "Weight (%)", part="weight")] = [
            rounded(w, 1) for w in weights
        ]
    random = (frame["model"] == "random") & (frame["k"] > 1)
    if random.any():
        tau2 = frame["tau2"].where(random)
        decimals = 1 if tau2.median() >= 10 else 3
        columns[TextColumn("tau2", "τ²", part="statistic")] = aligned(tau2, decimals)
    columns[TextColumn("i2", "I² (%)", part="statistic")] = [rounded(i2, 0) for i2 in frame["i2"]]
    return columns


def _all_studies(steps: pd.DataFrame, kind: str) -> list[Row]:
    """The diamond of all the studies; none if the rows are of several analyses, or do not say."""
    recorded = {f"overall_{name}": name for name in _LIMITS}
    if set(recorded) <= set(steps.columns):
        whole = steps[["model", *recorded]].drop_duplicates().rename(columns=recorded)
    else:
        is_one_series = kind == "cumulative" and steps["k"].is_unique
        whole = steps.nlargest(int(is_one_series), "k")
    if not whole["model"].is_unique:
        return []
    label = {"label": "All studies"}
    return [
        pooled.interval_row(row["model"], row, label, bold=True) for row in whole.to_dict("records")
    ]


def _overall_estimate(frame: pd.DataFrame) -> float:
    overall = frame[frame["overall"]] if "overall" in frame.columns else frame.iloc[:0]
    is_one = len(overall) and overall["model"].is_unique
    return float(overall["estimate"].iloc[-1]) if is_one else math.nan
