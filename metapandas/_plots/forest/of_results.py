"""The table of a frame that `cumulative`, `leave_one_out`, `subgroups` or `pool` returned."""

import math

import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._options import Options
from metapandas._plots.drawing.wording import MISSING_GROUP, capitalised, plain, rounded
from metapandas._plots.forest import pooled
from metapandas._plots.forest.table import (
    GAP,
    Content,
    ForestTable,
    Row,
    TextColumn,
    aligned,
    estimate_columns,
    further_columns,
    row_order,
)
from metapandas._verbs.pooling.plotted import level_of_results, measure_of_results
from metapandas._verbs.sensitivity.steps import kinds_that_fit

_NEEDED = (
    "model",
    "method",
    "k",
    "estimate",
    "ci_low",
    "ci_high",
    "pi_low",
    "pi_high",
    "i2",
    "tau2",
)
_HEADINGS = {"cumulative": "Study added", "leave_one_out": "Study left out"}


def table_of_results(whole: pd.DataFrame, content: Content, options: Options) -> ForestTable:
    frame = _chosen_rows(whole, content, options)
    measure = measure_of_results(frame)
    level = level_of_results(frame, measure)
    names = _naming_columns(frame)
    kind = content.kind or _kind_of(whole, names)
    left = further_columns(frame, content)
    if content.show_data:
        left[TextColumn("k", "Studies")] = aligned(frame["k"], 0)
    right = _spread_columns(frame, content)
    both, is_step = frame["model"].nunique() > 1, kind in _HEADINGS
    rows, previous = [], None
    for place in row_order(frame, frame, content):
        result = frame.iloc[place].to_dict()
        cells = {column.key: text[place] for column, text in (left | right).items()}
        name, overall = _name_of(result, names), bool(result.get("overall", not names))
        if name != previous and (both or overall):
            rows += [GAP, Row("heading", {"label": name}, bold=True)] if both and names else [GAP]
        label = pooled.model_name(result) if both or not names else name
        shape = "study" if is_step else result["model"]
        rows.append(pooled.interval_row(shape, result, cells | {"label": label}, bold=overall))
        if content.show_prediction and (overall or (both and not is_step)):
            rows += pooled.prediction_rows(result, level)
        previous = name
    heading = _HEADINGS.get(kind) or capitalised(", ".join(map(plain, names))) or "Model"
    return ForestTable(
        measure,
        [TextColumn("label", heading, "left", is_text=True), *left],
        [*estimate_columns(measure, level), *right],
        rows[1:] if rows[0] is GAP else rows,
        [] if both or not names else [pooled.model_name(frame.iloc[0].to_dict())],
        _centre(frame, kind),
    )


def _chosen_rows(frame: pd.DataFrame, content: Content, options: Options) -> pd.DataFrame:
    settings = [name for name in options.given if name != "model"]
    settings += ["subgroup"] * (content.subgroup is not None)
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


def _kind_of(frame: pd.DataFrame, names: list[str]) -> str:
    kinds = kinds_that_fit(frame) if names == ["study"] else ["results"]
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


def _spread_columns(frame: pd.DataFrame, content: Content) -> dict[TextColumn, list[str]]:
    columns = {}
    if "overall" in frame.columns and "weight" in frame.columns and content.show_weights:
        columns[TextColumn("weight", "Weight (%)")] = [
            rounded(share, 1) for share in frame["weight"]
        ]
    random = (frame["model"] == "random") & (frame["k"] > 1)
    if random.any():
        tau2 = frame["tau2"].where(random)
        columns[TextColumn("tau2", "τ²")] = aligned(tau2, 1 if tau2.median() >= 10 else 3)
    columns[TextColumn("i2", "I² (%)")] = [rounded(i2, 0) for i2 in frame["i2"]]
    return columns


def _centre(frame: pd.DataFrame, kind: str) -> float:
    """The estimate from all the studies, where the frame holds it."""
    is_one_series = kind == "cumulative" and frame["k"].is_unique
    whole = frame.sort_values("k") if is_one_series else frame.iloc[:0]
    if "overall" in frame.columns and frame.loc[frame["overall"], "model"].is_unique:
        whole = frame[frame["overall"]]
    return float(whole["estimate"].iloc[-1]) if len(whole) else math.nan
