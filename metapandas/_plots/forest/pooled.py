"""The diamonds, and the lines of statistics that go with them."""

import math
from collections.abc import Mapping
from typing import Any

from metapandas import _format
from metapandas._options import Options
from metapandas._plots.drawing.wording import MODEL_NAMES, rounded
from metapandas._plots.forest.table import Row

Result = Mapping[Any, Any]
"""A row of `pool`."""


def model_name(result: Result, options: Options | None = None) -> str:
    """The model, with what a reader needs in order to reproduce it."""
    details = [result["method"]] if result["method"] != "IV" else []
    if result["model"] == "random" and options is not None:
        estimator, test = options.get("tau2"), options.get("test")
        details = [estimator if isinstance(estimator, str) else "set τ²"]
        details += [] if test == "z" else ["t" if test == "t" else "KH"]
    return MODEL_NAMES[result["model"]] + (f" ({', '.join(details)})" if details else "")


def interval_row(kind: str, result: Result, cells: Mapping[str, str], **rest: Any) -> Row:
    if math.isnan(result["estimate"]):
        return Row(kind, {"interval": "Not estimable", **cells}, **rest)
    return Row(kind, cells, result["estimate"], result["ci_low"], result["ci_high"], **rest)


def prediction_rows(result: Result, level: float | None) -> list[Row]:
    if math.isnan(result["pi_low"]):
        return []
    label = (
        "Prediction interval" if level is None else f"{_format.level(level)} prediction interval"
    )
    return [Row("prediction", {"label": label}, low=result["pi_low"], high=result["pi_high"])]


def tau2_text(tau2: float) -> str:
    if tau2 == 0:
        return "0"
    return rounded(tau2, 1 if tau2 >= 10 else 2 if tau2 >= 0.1 else 3, apart_from=0)


def heterogeneity_notes(result: Result) -> list[str]:
    if not result["q_df"] > 0:
        return []
    if math.isnan(result["q"]):
        return ["Heterogeneity: not estimable"]
    parts = [f"τ² = {tau2_text(result['tau2'])}"] if result["model"] == "random" else []
    parts.append(f"I² = {rounded(result['i2'], 0)}%")
    parts.append(_q_test(result["q"], result["q_df"], result["q_p_value"]))
    return ["Heterogeneity: " + "; ".join(parts)]


def effect_notes(result: Result, options: Options) -> list[str]:
    if math.isnan(result["p_value"]):
        return []
    name = "z" if math.isnan(result["df"]) else f"t({result['df']:g})"
    alternative = options.get("alternative")
    sided = "" if alternative == "two-sided" else f" (one-sided, {alternative})"
    test = (
        f"{name} = {rounded(result['statistic'], 2)}, {_format.p_equals(result['p_value'])}{sided}"
    )
    return [f"Overall effect ({result['model']}): {test}"]


def between_notes(between: Result, model: str) -> list[str]:
    if math.isnan(between["p_value"]):
        return []
    test = _q_test(between["q"], between["df"], between["p_value"])
    if not math.isnan(between["f"]):
        name = f"F({between['df']:g}, {between['df2']:g})"
        test = f"{name} = {rounded(between['f'], 2)}, {_format.p_equals(between['p_value'])}"
    return [f"Between subgroups ({model}): {test}"]


def _q_test(q: float, df: float, p: float) -> str:
    return f"Q = {rounded(q, 2)}, df = {df:g}, {_format.p_equals(p)}"
