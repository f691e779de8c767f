"""How each result column is printed, unless the layout of its verb says otherwise."""

from metapandas._plots.drawing.wording import MODEL_NAMES, capitalised
from metapandas._report.blocks import Column
from metapandas._report.tables import fields
from metapandas._report.tables.fields import (
    COUNT,
    P_VALUE,
    PERCENT,
    SIGNIFICANT,
    Field,
    detail,
    even,
    hidden,
    number,
    text,
)
from metapandas._report.tables.rows import Rows

METHOD_NAMES = {"IV": "inverse-variance", "MH": "Mantel-Haenszel", "Peto": "Peto", "GLMM": "GLMM"}


def _model(rows: Rows, name: str) -> Column | None:
    """The method is named where it is not the usual one. A long list of one model omits it."""
    cells = [
        MODEL_NAMES.get(model, model)
        + (f" ({METHOD_NAMES.get(method, method)})" if method not in ("", "IV") else "")
        for model, method in zip(rows.texts(name), rows.texts("method"), strict=True)
    ]
    return None if len(cells) > 2 and len(set(cells)) == 1 else Column("Model", cells, is_text=True)


def _measure(rows: Rows, name: str) -> Column | None:
    """A measure that all rows share is in the heading of the estimate."""
    if rows.measure is not None and rows.has("estimate"):
        return None
    pairs = zip(rows.measures, rows.texts(name), strict=True)
    return Column("Measure", [capitalised(m.title) if m else cell for m, cell in pairs], True)


def _effect(rows: Rows, name: str) -> Column | None:
    """The estimate on the analysis scale, where that is another number."""
    if not (rows.is_numeric("estimate") and rows.is_numeric(name)):
        return number("Effect", even(3))(rows, name)
    if not rows.style.full or rows.frame[name].equals(rows.frame["estimate"]):
        return None
    scale = rows.measure.scale if rows.measure else None
    if scale and scale.is_identity:
        return None
    return number(f"On {scale.name if scale else 'analysis'} scale", even(3))(rows, name)


def _beside_an_interval(field: Field) -> Field:
    return lambda rows, name: (detail(field) if rows.has("ci_low") else field)(rows, name)


def _subgroup(rows: Rows, name: str) -> Column:
    pairs = zip(rows.texts(name), rows.texts("overall"), strict=True)
    return Column(
        "Subgroup", ["Overall" if whole == "yes" else cell for cell, whole in pairs], True
    )


def _of_effects(rows: Rows) -> bool:
    return rows.style.counts_effects or any(
        k > count for k, count in rows.records("k", "k_studies")
    )


def _homogeneity(rows: Rows, name: str) -> Column | None:
    column = number("Q")(rows, name)
    if column is None or not rows.is_numeric("q_df"):
        return column
    pairs = zip(column.cells, COUNT(rows.numbers("q_df")), strict=True)
    return Column("Q (df)", [q if q == df else f"{q} ({df})" for q, df in pairs])


SOURCES = {
    "between": "Between subgroups",
    "within": "Within subgroups",
    "within_designs": "Within designs",
    "between_designs": "Between designs",
    **{name: name.title() for name in ("model", "residual", "total")},
}

FIELDS: dict[str, Field] = {
    "study": text("Study"),
    "subgroup": _subgroup,
    "reference": text("Reference"),
    "term": text("Term"),
    "source": text("Source", SOURCES),
    "model": _model,
    "method": lambda rows, name: None if rows.has("model") else text("Method")(rows, name),
    "measure": _measure,
    "k": lambda rows, name: number("Effects" if _of_effects(rows) else "Studies", COUNT)(
        rows, name
    ),
    "k_studies": lambda rows, name: (
        number("Studies", COUNT)(rows, name) if _of_effects(rows) else None
    ),
    "n": lambda rows, name: (
        None if _of_effects(rows) else number("Participants", COUNT)(rows, name)
    ),
    "estimate": fields.estimate(),
    "pi_low": fields.span("prediction interval"),
    "effect": _effect,
    "se": _beside_an_interval(number("SE", even(3))),
    "variance": lambda rows, name: (
        None if rows.has("se") else number("Variance", even(3))(rows, name)
    ),
    "statistic": _beside_an_interval(fields.test_of_effect(fields.statistic)),
    "df": _beside_an_interval(fields.test_of_effect(number("df", COUNT))),
    "p_value": fields.test_of_effect(fields.p_value),
    "permutation_p_value": number("Permutation p", P_VALUE),
    "tau2": number("τ²", even(2)),
    "tau": detail(number("τ", even(2))),
    "tau2_se": detail(number("SE of τ²", SIGNIFICANT)),
    "i2": number("I²", PERCENT),
    "r2": number("R²", PERCENT),
    "q": _homogeneity,
    "q_p_value": number("p of Q", P_VALUE),
    "f": number("F"),
    "df2": number("Error df", COUNT),
    "weight": number("Weight", PERCENT),
    "loglik": number("Log likelihood"),
    "aic": number("AIC"),
    "bic": number("BIC"),
    "correlation": number("Correlation"),
    "status": text("Remark", {"ok": ""}),
    **dict.fromkeys(("overall", "q_df", "log10_p", "null", "ci_level", "effect_steps"), hidden),
    **dict.fromkeys(("overall_estimate", "overall_ci_low", "overall_ci_high"), hidden),
}
