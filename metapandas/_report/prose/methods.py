"""The methods of an analysis, with every setting that bears on its numbers."""

from collections.abc import Iterable, Sequence

import numpy as np

from metapandas import _format
from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.ready_made import read_effects
from metapandas._models.univariate.tau2 import ESTIMATORS
from metapandas._options import OPTIONS
from metapandas._report.analysis import Analysis
from metapandas._report.prose.phrases import counted
from metapandas._version import __version__

_METHODS = {"IV": "inverse-variance", "MH": "Mantel-Haenszel", "Peto": "Peto"}
_TESTS = {
    "z": "the normal distribution",
    "t": "the t distribution",
    "knha": "the Knapp-Hartung adjustment",
    "knha_floor": "the Knapp-Hartung adjustment, never letting it shrink the standard error",
}
_PREDICTIONS = {
    "k-2": "t on k - 2 df",
    "k-1": "t on k - 1 df",
    "z": "the normal distribution",
    "test": "the same distribution as the test",
}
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
_RD_VARIANCES = {"sato": "Sato", "greenland-robins": "Greenland-Robins"}


def methods(analysis: Analysis, models: Sequence[str]) -> str:
    """`models` are those whose results the reader is shown."""
    sentences = list(_effects(analysis))
    if analysis.k > 1:
        if "fixed" in models:
            sentences.append(f"The fixed-effect estimate used {_fixed_method(analysis)}.")
        if "random" in models:
            sentences += _random(analysis)
        sentences += [_heterogeneity(analysis, models), *_moderators(analysis)]
    alternative, preset = analysis.options.get("alternative"), analysis.options.get("preset")
    sides = alternative if alternative == "two-sided" else f"one-sided ({alternative})"
    tests = "" if analysis.measure.null is None else f", and tests of effects are {sides}"
    sentences += [
        f"Intervals are two-sided at {analysis.level}{tests}.",
        f"A p-value below {1 - analysis.options.get('level'):.10g} is called evidence.",
        f"The software was metapandas {__version__}"
        + (f", with the preset {preset}." if preset else "."),
    ]
    return " ".join(sentences)


def _effects(analysis: Analysis) -> Iterable[str]:
    measure, keywords = analysis.measure, analysis.effect_keywords
    usable = read_effects(analysis.frame).usable
    origins = read_labels(analysis.frame, "computed_from")[usable]
    counts = [f"{name} for {rows.sum():,}" for rows, name in origins.problems()]
    sources = counts if len(counts) > 1 else origins.used()
    source = f" (source of data: {'; '.join(sources)})" if sources else ""
    opening = f"Each study's {measure.title}{source} was analysed{analysis.on_scale}"
    if keywords is None:
        yield f"{opening} with its value and variance as supplied."
    elif measure.variances:
        yield f"{opening} with {_VARIANCES[keywords.get('variance', measure.variances[0])]}."
    else:
        yield f"{opening}{'' if analysis.on_scale else ' untransformed'}."
    yield from _corrections(analysis)
    if analysis.is_reversed:
        yield "Effects with a direction of -1 were given the opposite sign."
    design = read_sheet(analysis.frame, ["icc", "cluster_size"])
    clustered = int(np.count_nonzero(usable & (design["icc"] > 0) & (design["cluster_size"] > 1)))
    if clustered and keywords is not None:
        yield f"The design effect inflated the variance of {counted(clustered, 'cluster trial')}."


def _corrections(analysis: Analysis) -> Iterable[str]:
    keywords, adjusted = analysis.effect_keywords, analysis.summary["adjusted"]
    if not adjusted:
        return
    opening = f"A continuity correction was applied to {counted(adjusted, 'study', 'studies')}"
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


def _fixed_method(analysis: Analysis) -> str:
    """The method that was applied: that of a preset gives way where counts are lacking."""
    method, measure = analysis.fixed_method, analysis.summary["measure"]
    text = f"the {_METHODS[method]} method"
    if method == "MH":
        text += f" on {analysis.options.get('mh_cells', measure)} counts"
        if analysis.measure.count_variances:
            text += f", with the {_RD_VARIANCES[analysis.options.get('mh_rd_variance')]} variance"
    return text


def _random(analysis: Analysis) -> Iterable[str]:
    get = analysis.options.get
    tau2 = get("tau2")
    if isinstance(tau2, str):
        source = f"from the {ESTIMATORS[tau2].name} estimator ({tau2})"
    else:
        source = f"set to {_format.short(tau2, 8)}"
    if tau2 == "DL" and analysis.fixed_method != "IV":
        centre = analysis.fixed_method if get("dl_centre") == "method" else "IV"
        source += f", based on Q about the {_METHODS[centre]} estimate"
    yield f"The random-effects estimate used inverse-variance weights, with τ² {source}."
    yield (
        f"Its test and confidence interval used {_TESTS[get('test')]}. The prediction interval "
        f"used {_PREDICTIONS[get('prediction')]}."
    )


def _heterogeneity(analysis: Analysis, models: Sequence[str]) -> str:
    get = analysis.options.get
    centre = f"{_METHODS[analysis.fixed_method]} estimate"
    if "fixed" not in models and analysis.fixed_method == "MH":
        centre = f"estimate of {_fixed_method(analysis)}"
    clauses = [f"Q was taken about the {centre}"]
    from_tau2 = get("i2") == "tau2" and "random" in models
    aside = ", but from Q under the fixed-effect model" * (from_tau2 and "fixed" in models)
    clauses.append(f"I² was computed from {'τ²' if from_tau2 else 'Q'}{aside}")
    if "random" in models:
        name = get("tau2_interval").replace("q-", "Q-")
        clauses.append(f"the limits of τ² came from the {name} method")
    return "; ".join(clauses) + "."


def _moderators(analysis: Analysis) -> Iterable[str]:
    if analysis.subgroup is not None and analysis.is_random:
        tau2 = "shared one pooled τ²" if analysis.pooled_tau2 else "each had their own τ²"
        yield f"The subgroups of {analysis.subgroup} {tau2}."
    if analysis.formula is not None:
        model = "mixed-effects" if analysis.is_random else "fixed-effect"
        yield f"The regression on {analysis.formula} was a {model}, inverse-variance model."
