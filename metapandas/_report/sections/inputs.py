"""The appendix on each study: what went into the analysis, and with what weight."""

from collections.abc import Iterator

from metapandas._frames.study_columns import effect_df
from metapandas._options import ZeroCellOptions
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block
from metapandas._report.sections.parts import table
from metapandas._report.tables.layouts import STUDIES
from metapandas._verbs.data.data_summary import data_summary
from metapandas._verbs.pooling.plotted import plotted

_OF_A_STUDY = (
    *("study", "measure", "estimate", "ci_low", "ci_high", "effect", "se"),
    *("statistic", "df", "p_value", "weight_fixed", "weight_random", "q"),
)


def studies(analysis: Analysis) -> Iterator[Block]:
    if analysis.frame.empty:
        return
    counts = analysis.summary.to_frame().T.infer_objects().drop(columns=["measure", "reasons"])
    if analysis.options.is_dependent:
        counts = counts.drop(columns="subjects")
    yield from table(analysis, "Rows and subjects", counts)
    yield from _data(analysis)
    if analysis.k:
        own = plotted(analysis.frame, analysis.options, imputed="use").table
        own = own.assign(study=own["label"], df=effect_df(analysis.frame))
        shown = own.loc[own["usable"], list(_OF_A_STUDY)]
        if analysis.options.is_dependent:
            shown = shown.drop(columns="q")
        note = analysis.on_scale and f"The SE is{analysis.on_scale}."
        caption = "Each study's effect and weight"
        yield from table(analysis, caption, shown, note, full=True, layout=STUDIES)


def _data(analysis: Analysis) -> Iterator[Block]:
    used = analysis.effect_keywords or {}
    zero_cells = {name: used[name] for name in ZeroCellOptions.__annotations__ if name in used}
    rows = data_summary(analysis.frame, analysis.asked.subgroup, **zero_cells)
    note = "Totals cover the rows analysed. They are crude sums and averages, not estimates."
    if analysis.options.is_dependent:
        rows, note = rows[~rows["total"]], ""
    yield from table(analysis, "Each study's data", rows, note)
