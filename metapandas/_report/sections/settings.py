"""The methods with their sources, and the appendix that lets a reader reproduce an analysis."""

import platform
from collections.abc import Iterator, Mapping
from importlib import metadata

import pandas as pd

from metapandas._arguments import numbers
from metapandas._frames.history import is_imputed
from metapandas._frames.outdated import outdated_rows
from metapandas._options import DEPENDENCE, OPTIONS, ModelOptions
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Code, Note, Paragraph
from metapandas._report.prose import methods as prose
from metapandas._report.prose.phrases import listed
from metapandas._version import __version__

_SOURCES = {
    "method": {"MH": "Mantel and Haenszel (1959)", "Peto": "Yusuf et al. (1985)"},
    "tau2": {
        **dict.fromkeys(("REML", "ML"), "Viechtbauer (2005)"),
        "DL": "DerSimonian and Laird (1986)",
        "PM": "Paule and Mandel (1982)",
        "HE": "Hedges (1983)",
        "HS": "Hunter and Schmidt (2004)",
        "SJ": "Sidik and Jonkman (2005)",
        "EB": "Morris (1983)",
    },
    "tau2_interval": {
        "q-profile": "Viechtbauer (2007)",
        "profile-likelihood": "Hardy and Thompson (1996)",
    },
}
_LINE = 80
_LATER_STEPS = ("convert", "disattenuate", "composite", "difference", "edit")


def methods(analysis: Analysis) -> Iterator[Block]:
    yield Paragraph(prose.methods(analysis, ["fixed", "random"]))
    if analysis.k > 1:
        works = [f"{work} for {subject}" for subject, work in _sources(analysis).items() if work]
        yield Paragraph(f"The methods follow {listed(works)}.")


def _sources(analysis: Analysis) -> dict[str, str | None]:
    options, get = analysis.options, analysis.options.get
    is_plain = not (options.is_glmm or options.is_dependent)
    is_robust = "cluster" in options.given
    return {
        "the model": "Stijnen et al. (2010)" if options.is_glmm else "Borenstein et al. (2021)",
        "its levels": "Konstantopoulos (2011)" if "/" in str(get("random")) else None,
        "the fixed-effect estimate": _SOURCES["method"].get(analysis.fixed_method),
        "τ²": None if options.is_glmm else _SOURCES["tau2"].get(get("tau2")),
        "its limits": _SOURCES["tau2_interval"].get(get("tau2_interval")) if is_plain else None,
        "robust standard errors": "Tipton (2015)" if is_robust else None,
        "the test": "Knapp and Hartung (2003)" if "knha" in get("test") and not is_robust else None,
        "the prediction interval": "Higgins et al. (2009)",
        "I²": "Higgins and Thompson (2002)",
    }


def settings(analysis: Analysis) -> Iterator[Block]:
    yield Code(_calls(analysis))
    yield versions()


def versions() -> Note:
    used = [f"{name} {metadata.version(name)}" for name in ("pandas", "numpy", "scipy")]
    python = platform.python_version()
    return Note(f"Made with metapandas {__version__}, {', '.join(used)} and Python {python}.")


def _calls(analysis: Analysis) -> str:
    lines = [f"# studies: the rows where {analysis.name!r}"] if analysis.name else []
    frame, keywords = analysis.frame, dict(analysis.effect_keywords or {})
    changed = is_imputed(frame) | outdated_rows(frame) | analysis.history.has(*_LATER_STEPS)
    if keywords and not changed.any():
        arguments = [repr(keywords.pop("measure")), *_spelled(keywords)]
        lines.append(f"studies = studies.meta.effects({', '.join(arguments)})")
    return "\n".join([*lines, call("studies.meta.report", _parts(analysis) | _model(analysis))])


def call(function: str, keywords: Mapping[str, object]) -> str:
    """Python code, with as many keywords on a line as will fit."""
    lines = ["   "]
    for text in _spelled(keywords):
        if len(lines[-1] + text) > _LINE and lines[-1].strip():
            lines.append("   ")
        lines[-1] += f" {text},"
    return "\n".join([f"{function}(", *lines, ")"])


def _parts(analysis: Analysis) -> dict[str, object]:
    parts = vars(analysis.asked) | {
        "plots": None,
        "pooled_tau2": analysis.asked.pooled_tau2 or None,
    }
    for name in ("thresholds", "baseline"):
        if parts[name] is not None:
            parts[name] = numbers(name, parts[name]).tolist()
    return parts


def _model(analysis: Analysis) -> dict[str, object]:
    """Defaults are spelled out, so that the code outlives a change in them.

    Those of the ordinary model are not, beside a model that has no use for them.
    """
    options = analysis.options
    if options.is_glmm or options.is_dependent:
        return dict(options.given)
    names = [name for name in OPTIONS if name in ModelOptions.__annotations__]
    values = {name: options.get(name, analysis.measure.name) for name in names}
    return values | dict.fromkeys([*DEPENDENCE, "glmm"]) | {"method": analysis.fixed_method}


def _spelled(keywords: Mapping[str, object]) -> list[str]:
    """A matrix is too long to print, so a variable of the option's name stands for it."""
    return [
        f"{name}={name if name == 'related' or isinstance(value, pd.DataFrame) else repr(value)}"
        for name, value in keywords.items()
        if value is not None
    ]
