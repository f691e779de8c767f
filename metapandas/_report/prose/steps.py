"""How the effects came about, from the steps that each row records."""

from collections.abc import Iterable

from metapandas._frames.columns import read_labels
from metapandas._frames.outdated import outdated_rows
from metapandas._options import OPTIONS
from metapandas._report.analysis import Analysis
from metapandas._report.prose.phrases import counted, studies

_VARIANCES = {
    "unpooled": "each group's own variance",
    "pooled": "the pooled variance of the groups",
    "borenstein": "the variance formula of Borenstein and others",
    "metafor": "the exact correction and variance formula of metafor",
    "revman": "the variance formula of RevMan",
    "own": "each study's variance at its own correlation",
    "average": "each study's variance at the average correlation",
}
_CORRECTED = {
    "zero": "added to each cell where there was a zero",
    "all": "added to each cell of every study",
    "treatment-arm": "per cell on average, shared by arm size, where there was a zero",
}
_STEPS = {
    "reverse": "A direction of -1 reversed the effect in {}.",
    "design_effect": "The design effect of a cluster trial inflated the variance in {}.",
    "convert": "The effect was converted from another measure in {}.",
    "disattenuate": "The correlation was corrected for measurement artifacts in {}.",
    "composite": "The effect is a composite of the study's several effects in {}{r}.",
    "difference": "The effect is the difference between two of the study's effects in {}{r}.",
    "edit": "The effect was set by hand, and used as supplied, in {}.",
}


def steps(analysis: Analysis) -> Iterable[str]:
    measure, keywords, usable = analysis.measure, analysis.effect_keywords, analysis.usable
    origins = read_labels(analysis.frame, "computed_from")[usable]
    counts = [f"{name} for {rows.sum():,}" for rows, name in origins.problems() if rows.any()]
    sources = counts if len(counts) > 1 else origins.used()
    source = f" (source of data: {'; '.join(sources)})" if sources else ""
    opening = f"Each study's {measure.title}{source} was analysed{analysis.on_scale}"
    if keywords is None:
        yield f"{opening} with its value and variance as supplied."
    elif measure.variances and keywords["measure"] == measure.name:
        yield f"{opening} with {_VARIANCES[keywords.get('variance', measure.variances[0])]}."
    else:
        yield f"{opening}{'' if analysis.on_scale else ' untransformed'}."
    yield from _corrections(analysis)
    for step, sentence in _STEPS.items():
        if (rows := analysis.history.has(step) & usable).any():
            r = (analysis.history.options(step, rows) or {}).get("r")
            assumed = f", at an assumed correlation of {r:g}" if isinstance(r, int | float) else ""
            yield sentence.format(counted(rows.sum(), "row"), r=assumed)
    if outdated := (outdated_rows(analysis.frame) & usable).sum():
        rows_text = counted(outdated, "row")
        yield f"In {rows_text} the inputs no longer give the effect, which was used as supplied."


def _corrections(analysis: Analysis) -> Iterable[str]:
    keywords, adjusted = analysis.effect_keywords, analysis.summary["adjusted"]
    if not adjusted:
        return
    purpose = ", for results other than the GLMM's" * analysis.options.is_glmm
    opening = f"A continuity correction was applied to {studies(adjusted)}{purpose}"
    if keywords is None:
        yield f"{opening}."
        return
    size, correct = (keywords.get(n, OPTIONS[n].default) for n in ("correction", "correct"))
    spared = (
        analysis.measure.finite_at_zero and correct != "all" and "correct_effect" not in keywords
    )
    yield f"{opening}: {size:g} {_CORRECTED[str(correct)]}{', for the variance only' * spared}."
    if "double_zero" in keywords:
        yield "Studies with no events, or only events, in both arms were kept."
