"""A fitted model as text and as HTML."""

from collections.abc import Mapping
from html import escape

import pandas as pd

from metapandas._errors import listing
from metapandas._format import cell
from metapandas._frames.design.dependence_caveats import describe_dependence
from metapandas._frames.design.regressions import Regressions
from metapandas._models.base import Model


def heading(problem: Regressions, model: Model) -> str:
    analyses, settings = problem.analyses, model.settings
    how = f"random effects, tau2={settings.tau2}" if model.random else "fixed effect"
    words = [how, f"test={settings.test}"]
    if analyses.options.is_dependent:
        words = describe_dependence(analyses, *words)
    elif analyses.options.is_glmm:
        words.insert(0, "GLMM")
    elif problem.scale is not None:
        words.insert(1, f"log tau2 on {problem.scale.formula.text}")
    subject = f"{listing(analyses.measure.used())} (analysis scale) on {problem.formula.text}"
    return f"Meta-regression of {subject}: {', '.join(words)}"


def as_text(heading: str, tables: Mapping[str, pd.DataFrame]) -> str:
    shown = [
        f"{title}\n{_for_display(table).to_string(index=False, na_rep='', max_rows=30)}"
        for title, table in tables.items()
    ]
    return "\n\n".join([heading, *shown])


def as_html(heading: str, tables: Mapping[str, pd.DataFrame]) -> str:
    shown = [
        f"<p><b>{title}</b></p>{_for_display(table).to_html(index=False, na_rep='', max_rows=30)}"
        for title, table in tables.items()
    ]
    return f"<div><p>{escape(heading)}</p>{''.join(shown)}</div>"


def _for_display(table: pd.DataFrame) -> pd.DataFrame:
    """Four significant digits, without the columns that say nothing."""
    shown = table.dropna(axis=1, how="all") if len(table) else table
    if (table["status"] == "ok").all():
        shown = shown.drop(columns="status")
    numbers = shown.select_dtypes("float")
    return shown.assign(**{str(n): [cell(v, n) for v in x] for n, x in numbers.items()})
