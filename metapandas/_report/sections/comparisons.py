"""The sections on subgroups and meta-regression."""

from collections.abc import Iterator

from metapandas import _format
from metapandas._frames.design.formula import read_formula
from metapandas._plots.drawing.wording import MODEL_NAMES, capitalised
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Column
from metapandas._report.cells import Cells, as_text
from metapandas._report.sections.pictures import picture

_MOST_BUBBLE_PLOTS = 4


def subgroups(analysis: Analysis) -> Iterator[Block]:
    cells = Cells.of(analysis, analysis.subgroups, totals="overall")
    yield from cells.table(
        f"The effect by {analysis.subgroup}",
        cells.text("Subgroup", "subgroup", {"": "Overall"}),
        cells.text("Model", "model", MODEL_NAMES),
        cells.count("Studies", "k"),
        *cells.effect(predict=True),
        *cells.effect_test(),
        cells.percent("Weight", "weight"),
    )
    cells = Cells.of(analysis, analysis.anova)
    sources = [
        f"Within {level}" if source == "subgroup" else capitalised(source)
        for source, level in zip(cells.rows["source"], as_text(cells.rows["subgroup"]), strict=True)
    ]
    yield from cells.table(
        f"Analysis of variance, {MODEL_NAMES[analysis.options.model].lower()}",
        Column("Source", sources, is_text=True),
        cells.count("Studies", "k"),
        *_joint_test(cells),
        *([cells.even("τ²", "tau2"), cells.percent("R²", "r2")] if analysis.is_random else []),
        note="Q has the model's own weights. The row Between tests whether the subgroups differ.",
    )
    grouping = {"subgroup": analysis.subgroup, "pooled_tau2": analysis.pooled_tau2}
    yield from picture(analysis, "forest", f"Forest plot by {analysis.subgroup}.", **grouping)


def _joint_test(cells: Cells) -> list[Column]:
    f_test = [cells.number("F", "f"), cells.count("Error df", "df2")]
    return [cells.number("Q", "q"), cells.count("df", "df"), *f_test, cells.p_value()]


def regression(analysis: Analysis) -> Iterator[Block]:
    fit = analysis.fit
    cells = Cells.of(analysis, fit.coefficients)
    yield from cells.table(
        f"Coefficients{analysis.on_scale}",
        cells.text("Term", "term"),
        *cells.estimate("Coefficient", 0),
        cells.number("SE", "se", _format.significant),
        *cells.test(),
    )
    cells = Cells.of(analysis, fit.anova.assign(source=fit.anova["source"].str.capitalize()))
    yield from cells.table(
        "Tests of the model",
        cells.text("Source", "source"),
        *_joint_test(cells),
        note="The rows Residual and Total have fixed-effect weights.",
    )
    cells = Cells.of(analysis, fit.summary)
    yield from cells.table(
        "Fit",
        cells.count("Studies", "k"),
        *([cells.even("Residual τ²", "tau2")] if analysis.is_random else []),
        cells.percent("Residual I²", "i2"),
        cells.percent("R²", "r2"),
        cells.number("Log likelihood", "loglik"),
        cells.number("AIC", "aic"),
        cells.number("BIC", "bic"),
    )
    yield from _bubble_plots(analysis)


def _bubble_plots(analysis: Analysis) -> Iterator[Block]:
    formula = read_formula(analysis.frame, analysis.formula or "1")
    numeric = [
        column
        for name, column in formula.columns.items()
        if analysis.frame[column].dtype.kind in "fiu" and name not in formula.declared_categorical
    ]
    held = ", with the other moderators held constant" if len(formula.columns) > 1 else ""
    for name in numeric[:_MOST_BUBBLE_PLOTS]:
        caption = f"The effect against {name}{held}. The area of a bubble is the study's weight."
        keywords = {"moderator": name, "formula": analysis.formula, "method": "IV"}
        yield from picture(analysis, "bubble", caption, **keywords)
