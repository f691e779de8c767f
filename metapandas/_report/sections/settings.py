"""The section that lets a reader reproduce an analysis."""

import platform
from collections.abc import Iterator, Mapping
from importlib import metadata

from metapandas._arguments import numbers
from metapandas._options import OPTIONS, ModelOptions
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Code, Note, Paragraph
from metapandas._report.prose.methods import methods
from metapandas._version import __version__


def settings(analysis: Analysis) -> Iterator[Block]:
    if analysis.k:
        yield Paragraph(methods(analysis, ["fixed", "random"]))
    yield Code(_calls(analysis))
    versions = [f"{name} {metadata.version(name)}" for name in ("pandas", "numpy", "scipy")]
    yield Note(
        f"Made with metapandas {__version__}, {', '.join(versions)} and Python "
        f"{platform.python_version()}."
    )


def _calls(analysis: Analysis) -> str:
    """Every setting is spelled out, so that the code outlives a change of default."""
    measure, options, limits = analysis.summary["measure"], analysis.options, analysis.thresholds
    lines = [f"# studies: the rows where {analysis.name!r}"] if analysis.name else []
    if analysis.effect_keywords is not None and not analysis.imputed:
        arguments = [repr(measure), *_spelled(analysis.effect_keywords)]
        lines.append(f"studies = studies.meta.effects({', '.join(arguments)})")
    names = [name for name in OPTIONS if name in ModelOptions.__annotations__]
    keywords = {
        "subgroup": analysis.subgroup,
        "pooled_tau2": analysis.pooled_tau2 if analysis.subgroup is not None else None,
        "formula": analysis.formula,
        "thresholds": None if limits is None else numbers("thresholds", limits).tolist(),
        **{name: options.get(name, measure) for name in names},
        "method": analysis.fixed_method,
    }
    arguments = [f"    {text}," for text in _spelled(keywords)]
    return "\n".join([*lines, "studies.meta.report(", *arguments, ")"])


def _spelled(keywords: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in keywords.items() if value is not None]
