"""The methods of an analysis, with every setting that bears on its numbers."""

from collections.abc import Iterable, Sequence

import pandas as pd

from metapandas import _format
from metapandas._models.univariate.tau2 import ESTIMATORS
from metapandas._options import Options
from metapandas._report.analysis import Analysis
from metapandas._report.prose.phrases import software
from metapandas._report.prose.steps import steps
from metapandas._report.tables.vocabulary import METHOD_NAMES

TESTS = {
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
_RD_VARIANCES = {"sato": "Sato", "greenland-robins": "Greenland-Robins"}
_LIKELIHOODS = {
    "conditional": "noncentral hypergeometric",
    "fixed-study": "binomial in each arm, with an intercept for each study",
}


def methods(analysis: Analysis, models: Sequence[str]) -> str:
    """`models` are those whose results the reader is shown."""
    options, sentences = analysis.options, list(steps(analysis))
    if analysis.k > 1:
        kind = _glmm if options.is_glmm else _dependent if options.is_dependent else _independent
        sentences += [*kind(analysis, models), *_moderators(analysis)]
    alternative = options.get("alternative")
    sides = alternative if alternative == "two-sided" else f"one-sided ({alternative})"
    tests = "" if analysis.null is None else f", and tests of effects are {sides}"
    if analysis.null != analysis.measure.null:
        tests += f", against a {analysis.measure.title} of {analysis.null:g}"
    sentences += [
        f"Intervals are two-sided at {analysis.level}{tests}.",
        f"A p-value below {1 - options.get('level'):.10g} is called evidence.",
        software(options.get("preset")),
    ]
    return " ".join(sentences)


def _independent(analysis: Analysis, models: Sequence[str]) -> Iterable[str]:
    get, method = analysis.options.get, analysis.fixed_method
    if "fixed" in models:
        yield f"The fixed-effect estimate used {_fixed_method(analysis)}."
    if "random" in models:
        source = source_of_tau2(analysis.options)
        if get("tau2") == "DL" and method != "IV":
            centre = method if get("dl_centre") == "method" else "IV"
            source += f", based on Q about the {METHOD_NAMES[centre]} estimate"
        yield f"The random-effects estimate used inverse-variance weights, with τ² {source}."
        yield _inference(analysis, TESTS[get("test")])
    centre = f"{METHOD_NAMES[method]} estimate"
    if "fixed" not in models and method == "MH":
        centre = f"estimate of {_fixed_method(analysis)}"
    yield f"Q was taken about the {centre}; {_indices(analysis, models)}."


def _fixed_method(analysis: Analysis) -> str:
    """The method that was applied: that of a preset gives way where counts are lacking."""
    method, get = analysis.fixed_method, analysis.options.get
    text = f"the {METHOD_NAMES[method]} method"
    if method == "MH":
        text += f" on {get('mh_cells', analysis.measure.name)} counts"
        if analysis.measure.count_variances:
            text += f", with the {_RD_VARIANCES[get('mh_rd_variance')]} variance"
    return text


def source_of_tau2(options: Options) -> str:
    tau2 = options.get("tau2")
    if isinstance(tau2, str):
        return f"from the {ESTIMATORS[tau2].name} estimator ({tau2})"
    return f"set to {_format.short(tau2, 8)}"


def _inference(analysis: Analysis, test: str) -> str:
    prediction = _PREDICTIONS[analysis.options.get("prediction")]
    return (
        f"Its test and confidence interval used {test}. The prediction interval used {prediction}."
    )


def _indices(analysis: Analysis, models: Sequence[str]) -> str:
    from_tau2 = analysis.options.get("i2") == "tau2" and "random" in models
    aside = ", but from Q under the fixed-effect model" * (from_tau2 and "fixed" in models)
    text = f"I² was computed from {'τ²' if from_tau2 else 'Q'}{aside}"
    if "random" in models and analysis.has_limits_of_tau:
        name = analysis.options.get("tau2_interval").replace("q-", "Q-")
        text += f"; the limits of τ² came from the {name} method"
    return text


def _glmm(analysis: Analysis, models: Sequence[str]) -> Iterable[str]:
    measure, get = analysis.measure, analysis.options.get
    likelihood = "Poisson" if measure.outcome == "rate" and measure.null is None else "binomial"
    if measure.compares_risks:
        likelihood = _LIKELIHOODS[get("glmm")]
    yield (
        "The model was a generalized linear mixed model (GLMM) of the raw counts, with no "
        "continuity correction, fitted by maximum likelihood. A study's likelihood was "
        f"{likelihood}."
    )
    if "random" in models:
        given = (
            "" if isinstance(get("tau2"), str) else f", with τ² {source_of_tau2(analysis.options)}"
        )
        yield f"True effects were taken as normal{given}, and integrated out by quadrature."
        yield _inference(analysis, TESTS[get("test")])
    yield f"Q is a likelihood-ratio statistic; {_indices(analysis, models)}."


def _dependent(analysis: Analysis, models: Sequence[str]) -> Iterable[str]:
    given = analysis.options.given
    if "random" in models:
        terms = given.get("random") or ("studies and their effects" if "r" in given else "effects")
        structure = f" ({analysis.options.get('structure')})" * ("|" in str(terms))
        source = source_of_tau2(analysis.options)
        yield f"The model had random effects for {terms}{structure}, with variances {source}."
        for name in given.get("related", ()):
            yield f"Those of {name} were correlated as in the matrix supplied."
    yield _sampling_errors(analysis)
    if "cluster" in given:
        yield (
            f"Standard errors were robust to clustering by {given['cluster']} (CR2), and tests and "
            "intervals used t on Satterthwaite's degrees of freedom."
        )
    elif "random" in models:
        yield _inference(analysis, TESTS[analysis.options.get("test")])
    yield f"Q was taken about the fixed-effect estimate; {_indices(analysis, models)}."


def _sampling_errors(analysis: Analysis) -> str:
    r = analysis.options.given.get("r")
    if r is None:
        return "Sampling errors were taken as independent."
    if isinstance(r, pd.DataFrame):
        size = "as in the matrix supplied"
    elif isinstance(r, str):
        size = f"as in the column {r}" if r in analysis.frame else "through their shared control"
    else:
        size = f"at r = {r:g}"
    return f"Sampling errors within {analysis.options.study_column} were taken to correlate {size}."


def _moderators(analysis: Analysis) -> Iterable[str]:
    asked, options = analysis.asked, analysis.options
    if asked.subgroup is not None and options.is_dependent:
        yield f"The subgroups come from one such model, with {asked.subgroup} as its moderator."
    elif asked.subgroup is not None and analysis.is_random:
        tau2 = "shared one pooled τ²" if asked.pooled_tau2 else "each had their own τ²"
        yield f"The subgroups of {asked.subgroup} {tau2}."
    if asked.formula is not None:
        model = "mixed-effects" if analysis.is_random else "fixed-effect"
        kind = (
            " model of the same kind"
            if options.is_glmm or options.is_dependent
            else ", inverse-variance model"
        )
        yield f"The regression on {asked.formula} was a {model}{kind}."
