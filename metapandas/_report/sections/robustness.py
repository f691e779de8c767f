"""The appendices on single studies that sway the result, and on small-study effects."""

from collections.abc import Iterator

from metapandas._frames.gate import prepare
from metapandas._plots.baujat import baujat
from metapandas._plots.drawing.wording import MODEL_NAMES
from metapandas._plots.funnel import funnel
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Note
from metapandas._report.outline import MOST_ROWS
from metapandas._report.prose.phrases import listed
from metapandas._report.sections.parts import plot, table
from metapandas._verbs.bias.bias_adjusted import bias_adjusted
from metapandas._verbs.bias.bias_tests import bias_tests
from metapandas._verbs.sensitivity.influence import influence
from metapandas._verbs.sensitivity.leave_one_out import without_each
from metapandas._verbs.sensitivity.refits import units_of

_TOO_FEW = Note("This part needs at least 3 studies.")
_SOURCES = {
    "egger": "Egger et al. (1997)",
    "egger_multilevel": "Egger et al. (1997)",
    "begg": "Begg and Mazumdar (1994)",
    "peters": "Peters et al. (2006)",
    "harbord": "Harbord et al. (2006)",
    "trim_and_fill": "Duval and Tweedie (2000)",
    "pet": "Stanley and Doucouliagos (2014)",
    "selection": "Vevea and Hedges (1995)",
}


def sensitivity(analysis: Analysis) -> Iterator[Block]:
    if analysis.study_count < 3:
        yield _TOO_FEW
        return
    if analysis.k > MOST_ROWS:
        yield Note(
            f"This part is left out beyond {MOST_ROWS} studies, as it refits the model for each. "
            "leave_one_out and influence compute it."
        )
        return
    caption = f"The result without each study, {MODEL_NAMES[analysis.options.model].lower()}"
    # The verb would take a lone `cluster` for the rows to drop, and fit the ordinary model.
    refits = without_each(units_of(prepare(analysis.frame, None, analysis.options)))
    yield from table(analysis, caption, refits.drop(columns="n"))
    if analysis.honours(influence):
        is_pooled_otherwise = analysis.fixed_method in ("MH", "Peto")
        caption = (
            "Each study's influence" + ", under inverse-variance weights" * is_pooled_otherwise
        )
        note = (
            "The diagnostics are those of Viechtbauer and Cheung (2010). An influential study "
            "deserves a second look, which alone is no reason to drop it."
        )
        rows = analysis.run(influence, **analysis.without_count_pooling)
        yield from table(analysis, caption, rows, note)
    caption = "Each study's pull on the mean against its term of Q, after Baujat et al. (2002)."
    yield from plot(analysis, baujat, f"Baujat plot. {caption}", model="fixed")


def small_studies(analysis: Analysis) -> Iterator[Block]:
    if analysis.study_count < 3:
        yield _TOO_FEW
        return
    if analysis.measure.null is None:
        yield Note(
            f"A {analysis.measure.title} has no significance test on which publication could "
            "depend, so the checks for publication bias do not apply."
        )
        return
    caption = "Funnel plot: each study's effect against its standard error."
    yield from plot(analysis, funnel, caption, subgroup=analysis.asked.subgroup)
    tests = analysis.run(bias_tests)
    note = (
        f"The tests are two-sided, and follow {_cited(tests['test'])}. Publication bias is only "
        "one cause of asymmetry, and a large p-value does not rule it out."
    )
    yield from table(analysis, "Tests of funnel asymmetry", tests, note)
    if analysis.honours(bias_adjusted):
        adjusted = analysis.run(bias_adjusted)
        note = (
            f"The adjustments follow {_cited(adjusted['adjustment'])}. None of them is the true "
            "effect: they show whether the conclusion would survive."
        )
        yield from table(
            analysis, "The effect under adjustments for publication bias", adjusted, note
        )


def _cited(methods: list[str]) -> str:
    return listed([_SOURCES[name] for name in methods if name in _SOURCES])
