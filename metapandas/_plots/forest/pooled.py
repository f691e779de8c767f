"""The diamonds, and the lines of statistics that go with them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from metapandas import _format
from metapandas._options import Options
from metapandas._plots.drawing.wording import MODEL_NAMES, method_name, rounded
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import Row

Result = Mapping[Any, Any]
"""A row of `pool`."""


def method_details(result: Result, options: Options | None = None) -> list[str]:
    """What a reader needs, beside the model, in order to reproduce a result."""
    details = [method_name(result["method"])]
    if options is not None and result["model"] == "random" and "random" in options.given:
        details = ["multilevel"]
    elif options is not None and "r" in options.given:
        details = ["GLS"]
    if result["model"] == "random" and options is not None:
        estimator, test = options.get("tau2"), options.get("test")
        if estimator == "DL" and options.get("dl_centre") == "method":
            details = [method_name(options.get("method", result["measure"]))]
        if not isinstance(estimator, str):
            details.append("set τ²")
        elif result["method"] != "GLMM":
            details.append(estimator)
        details += [] if test == "z" else ["t" if test == "t" else "KH"]
    return details


def model_name(result: Result, options: Options | None = None) -> str:
    return f"{MODEL_NAMES[result['model']]} ({', '.join(method_details(result, options))})"


def model_in_brief(result: Result, options: Options) -> str:
    """As RevMan heads its estimates: "M-H, Fixed"."""
    method, *rest = method_details(result, options)
    return ", ".join([method, result["model"].capitalize(), *rest])


def interval_row(kind: str, result: Result, cells: Mapping[str, str], **rest: Any) -> Row:
    if math.isnan(result["estimate"]):
        return Row(kind, {"interval": "Not estimable", **cells}, **rest)
    return Row(kind, cells, result["estimate"], result["ci_low"], result["ci_high"], **rest)


def prediction_rows(result: Result, level: float | None, minor: bool) -> list[Row]:
    if math.isnan(result["pi_low"]):
        return []
    label = f"{_format.level(level)} prediction interval" if level else "Prediction interval"
    limits = {"low": result["pi_low"], "high": result["pi_high"]}
    return [Row("prediction", {"label": label}, minor=minor, **limits)]


def tau2_text(tau2: float) -> str:
    if tau2 == 0:
        return "0"
    return rounded(tau2, 1 if tau2 >= 10 else 2 if tau2 >= 0.1 else 3, apart_from=0)


def heterogeneity_notes(result: Result, style: Style) -> list[str]:
    if not result["q_df"] > 0:
        return []
    if math.isnan(result["q"]):
        return ["Heterogeneity: not estimable"]
    has_tau2 = result["model"] == "random" and not math.isnan(result["tau2"])
    parts = "; ".join(part for part in style.heterogeneity if has_tau2 or "{tau2}" not in part)
    q = _q_test(result["q"], result["q_df"], result["q_p_value"], style)
    i2 = _format.percent(result["i2"], 0)
    return ["Heterogeneity: " + parts.format(tau2=tau2_text(result["tau2"]), i2=i2, q=q)]


def disagreement_notes(results: Iterable[Result]) -> list[str]:
    """Beside "τ² = 0", an I² of 34% reads as a mistake."""
    random = [row for row in results if row["model"] == "random" and row["k"] > 1]
    if any(row["tau2"] == 0 < row["i2"] or row["i2"] == 0 < row["tau2"] for row in random):
        return ["I² comes from Q and τ² from its own estimator, so one can be 0 and the other not"]
    return []


def effect_notes(result: Result, options: Options, name: str, style: Style) -> list[str]:
    if math.isnan(result["p_value"]):
        return []
    letter = style.z if math.isnan(result["df"]) else f"t({_format.short(result['df'], 3)})"
    alternative = options.get("alternative")
    sided = "" if alternative == "two-sided" else f" (one-sided, {alternative})"
    test = f"{letter} = {rounded(result['statistic'], 2)}{style.p(result['p_value'])}{sided}"
    return [f"{name} ({result['model']}): {test}"]


def between_notes(between: Result, model: str, style: Style) -> list[str]:
    if math.isnan(between["p_value"]):
        return []
    test = _q_test(between["q"], between["df"], between["p_value"], style)
    if not math.isnan(between["f"]):
        name = f"F({between['df']:g}, {_format.short(between['df2'], 3)})"
        test = f"{name} = {rounded(between['f'], 2)}{style.p(between['p_value'])}"
    return [f"{style.between} ({model}): {test}"]


def _q_test(q: float, df: float, p: float, style: Style) -> str:
    return f"{style.q} = {rounded(q, 2)}, df = {df:g}{style.p(p)}"
