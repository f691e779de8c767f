"""The sections on subgroups and meta-regression."""

from collections.abc import Iterator

from metapandas._frames.design.formula import read_formula
from metapandas._plots.bubble import bubble
from metapandas._plots.drawing.wording import MODEL_NAMES
from metapandas._plots.orchard import orchard
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Paragraph
from metapandas._report.prose.moderators import regression_sentences, subgroup_sentences
from metapandas._report.sections.parts import plot, table
from metapandas._report.sections.results import forest_plot, is_crowded

_MOST_BUBBLE_PLOTS = 4


def subgroups(analysis: Analysis) -> Iterator[Block]:
    name, rows = analysis.asked.subgroup, analysis.subgroups
    yield Paragraph(" ".join(subgroup_sentences(analysis)))
    if analysis.k:
        own = rows[rows["model"] == analysis.options.model].drop(columns="model")
        yield from table(analysis, f"The effect by {name}", own.drop(columns="method"))
        if is_crowded(analysis):
            yield from plot(analysis, orchard, f"The effects by {name}.", subgroup=name)
        else:
            grouping = {"subgroup": name, "pooled_tau2": analysis.asked.pooled_tau2}
            yield from forest_plot(analysis, f"Forest plot by {name}.", **grouping)


def regression(analysis: Analysis) -> Iterator[Block]:
    yield Paragraph(" ".join(regression_sentences(analysis)))
    if analysis.k:
        yield from table(analysis, f"Coefficients{analysis.on_scale}", analysis.fit.coefficients)
        yield from _bubble_plots(analysis)


def tests_of_moderators(analysis: Analysis) -> Iterator[Block]:
    unused = [] if analysis.is_random else ["tau2", "r2"]
    if analysis.asked.subgroup is not None:
        caption = f"Analysis of variance, {MODEL_NAMES[analysis.options.model].lower()}"
        note = (
            "Q has the model's own weights. Its part between subgroups tests whether they differ."
        )
        yield from table(analysis, caption, analysis.anova.drop(columns=unused), note)
    if analysis.asked.formula is not None:
        note = "The rows Residual and Total have fixed-effect weights."
        yield from table(analysis, "Tests of the meta-regression", analysis.fit.anova, note)
        summary, note = analysis.fit.summary.drop(columns=unused), "τ² and I² are residual."
        yield from table(analysis, "Fit of the meta-regression", summary, note)


def _bubble_plots(analysis: Analysis) -> Iterator[Block]:
    formula = read_formula(analysis.frame, analysis.asked.formula or "1")
    numeric = [
        column
        for name, column in formula.columns.items()
        if analysis.frame[column].dtype.kind in "fiu" and name not in formula.declared_categorical
    ]
    held = ", with the other moderators held constant" if len(formula.columns) > 1 else ""
    keywords = {"formula": analysis.asked.formula, **analysis.without_count_pooling}
    for name in numeric[:_MOST_BUBBLE_PLOTS]:
        caption = f"The effect against {name}{held}. A larger bubble is a more precise study."
        yield from plot(analysis, bubble, caption, moderator=name, **keywords)
