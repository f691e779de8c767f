"""The sections on what went into an analysis."""

from collections.abc import Iterator

from metapandas import _format
from metapandas._measures.counts import SIDE_BY_SIDE
from metapandas._plots.drawing.wording import capitalised
from metapandas._report.analysis import Analysis
from metapandas._report.blocks import Block, Column, Table
from metapandas._report.cells import Cells, as_text

_INPUTS = {"events": "Events", "n": "N", "time": "Time", "mean": "Mean", "sd": "SD"}
_FROM_COUNTS = {column: measure.name for column, measure in SIDE_BY_SIDE.items()}
_ZERO_CELL_OPTIONS = ("correction", "correct", "correct_effect", "double_zero")


def doubts(analysis: Analysis) -> Iterator[Block]:
    cells = Cells.of(analysis, analysis.run("check"))
    yield from cells.table(
        "Inputs to check against the papers",
        cells.text("Study", "study"),
        cells.text("Column", "column"),
        cells.text("Doubt", "problem"),
        note="These are doubts, and did not change the analysis.",
    )


def run_summary(analysis: Analysis) -> Iterator[Block]:
    summary = analysis.summary
    facts = {
        "Rows read": summary["rows"],
        "Rows analysed": summary["analysed"],
        "Rows excluded": summary["excluded"],
        "With a continuity correction": summary["adjusted"],
        "Subjects analysed": summary["subjects"],
    }
    columns = [Column(name, [_format.count(value)]) for name, value in facts.items()]
    yield Table("Rows and subjects", [Column("Measure", [summary["measure"]], True), *columns])
    rows = analysis.run("data_summary")
    cells = Cells.of(analysis, rows[rows["excluded"].notna()])
    yield from cells.table(
        "Excluded rows", cells.text("Study", "study"), cells.text("Reason", "excluded")
    )


def data_summary(analysis: Analysis) -> Iterator[Block]:
    if analysis.frame.empty:
        return
    used = analysis.effect_keywords or {}
    zero_cells = {name: used[name] for name in _ZERO_CELL_OPTIONS if name in used}
    rows = analysis.run("data_summary", analysis.subgroup, preset=None, **zero_cells)
    cells = Cells.of(analysis, rows, totals="total")
    labels = [
        "Subtotal" if total else label + " (excluded)" * bool(reason)
        for label, total, reason in zip(
            as_text(cells.rows["study"]),
            cells.rows["total"],
            as_text(cells.rows["excluded"]),
            strict=True,
        )
    ]
    labels[-1] = "Total"
    measure = analysis.summary["measure"]
    has_counts = rows["events1"].notna().any() and rows["risk_difference"].notna().any()
    effects = [cells.even(heading, name) for name, heading in _FROM_COUNTS.items() if has_counts]
    if not (has_counts and measure in _FROM_COUNTS.values()):
        effects.append(cells.even(capitalised(analysis.measure.title), "estimate"))
    yield from cells.table(
        "Each study's data",
        cells.text(str(analysis.subgroup), "subgroup"),
        Column("Study", labels, is_text=True),
        *_arms(cells),
        cells.as_typed("r", "r"),
        *effects,
        note="Totals cover the rows analysed. They are crude sums and averages, not estimates."
        + (" Group 1 is the treatment and 2 the control." if rows["n1"].notna().any() else ""),
    )


def _arms(cells: Cells) -> Iterator[Column]:
    for arm in ("1", "2", ""):
        for stem, heading in _INPUTS.items():
            if stem in ("mean", "sd"):
                yield cells.as_typed(f"{heading} {arm}".strip(), stem + arm)
            else:
                yield cells.count(f"{heading} {arm}".strip(), stem + arm)
        if arm:
            yield cells.even(f"Risk {arm}", "risk" + arm)
