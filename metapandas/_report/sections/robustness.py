"""The sections on single studies that sway the result, and on small-study effects."""

from collections.abc import Iterator

from metapandas import _format
from metapandas._plots.drawing.wording import MODEL_NAMES, capitalised
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Column, Note
from metapandas._report.cells import MOST_ROWS, Cells, as_text
from metapandas._report.sections.pictures import picture

_ADJUSTMENTS = {
    "none": "None",
    "trim_and_fill": "Trim and fill",
    "pet": "PET",
    "peese": "PEESE",
    "selection": "Selection model",
}


def sensitivity(analysis: Analysis) -> Iterator[Block]:
    if analysis.k > MOST_ROWS:
        yield Note(
            f"This part is left out beyond {MOST_ROWS} studies, as it refits the model for each. "
            "leave_one_out and influence compute it."
        )
        return
    cells = Cells.of(analysis, analysis.run("leave_one_out"))
    yield from cells.table(
        f"The result without each study, {MODEL_NAMES[analysis.options.model].lower()}",
        cells.text("Left out", "study"),
        *cells.effect(),
        *cells.effect_test(),
        *([cells.even("τ²", "tau2")] if analysis.is_random else []),
        cells.percent("I²", "i2"),
    )
    cells = Cells.of(analysis, analysis.run("influence", method="IV"))
    flags = ["yes" if flag == "True" else "no" for flag in as_text(cells.rows["influential"])]
    yield from cells.table(
        "Each study's influence, under inverse-variance weights",
        cells.text("Study", "study"),
        cells.number("Studentized residual", "rstudent"),
        cells.number("DFFITS", "dffits"),
        cells.number("Cook's distance", "cooks_distance"),
        cells.number("Covariance ratio", "cov_ratio"),
        cells.even("Leverage", "hat", 2),
        Column("Influential", flags),
        note="An influential study deserves a second look. That alone is no reason to drop it.",
    )
    caption = "Baujat plot: each study's pull on the combined effect against its term of Q."
    yield from picture(analysis, "baujat", caption, model="fixed")


def small_studies(analysis: Analysis) -> Iterator[Block]:
    if analysis.measure.null is None:
        yield Note(
            f"A {analysis.measure.title} has no significance test on which publication could "
            "depend, so the checks for publication bias do not apply."
        )
        return
    caption = "Funnel plot: each study's effect against its standard error."
    yield from picture(analysis, "funnel", caption, subgroup=analysis.subgroup)
    tests = analysis.run("bias_tests")
    cells = Cells.of(analysis, tests.assign(test=tests["test"].map(capitalised)))
    yield from cells.table(
        "Tests of funnel asymmetry",
        cells.text("Test", "test"),
        cells.count("Studies", "k"),
        cells.number("Estimate", "estimate", _format.significant),
        cells.number("SE", "se", _format.significant),
        *cells.test(of_effect=False),
        note="The tests are two-sided. Publication bias is only one cause of asymmetry, and a "
        "large p-value does not rule it out.",
    )
    cells = Cells.of(analysis, analysis.run("bias_adjusted"))
    yield from cells.table(
        "The effect under adjustments for publication bias",
        cells.text("Adjustment", "adjustment", _ADJUSTMENTS),
        cells.count("Studies", "k"),
        cells.count("Of which imputed", "k_imputed"),
        *cells.effect(),
        cells.p_value(of_effect=True),
        note="None of these is the true effect. They show whether the conclusion would survive.",
    )
