"""The two tables of a diagnostic test's paired forest plot: sensitivity and specificity."""

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import study_labels
from metapandas._options import Options
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.markers import group_positions, relative_areas, subgroup_key
from metapandas._plots.drawing.wording import plain, short
from metapandas._plots.forest import content, pooled
from metapandas._plots.forest.content import Content
from metapandas._plots.forest.table import (
    GAP,
    ForestTable,
    Row,
    TextColumn,
    heading_row,
    label_column,
)
from metapandas._verbs.accuracy.plotted import PARAMETERS, PlottedTests
from metapandas._verbs.pooling.plotted import NamedMeasure

_CELLS = ("tp", "fp", "fn", "tn")
_MODELS = {"GLMM": "binomial", "IV": "normal"}


def tables_of_accuracy(frame: pd.DataFrame, wanted: Content, options: Options) -> list[ForestTable]:
    """The first table has the columns of text, and the two have the same kinds of row."""
    unused = [name for name in options.given if name not in ("method", "level", "errors")]
    if unused := unused + ["rows"] * (wanted.rows is not None):
        raise MetaError(
            f"The bivariate model of a diagnostic test cannot honour {listing(unused)}. Leave that "
            'out, or plot one measure, as after ``effects("sensitivity")``.'
        )
    content.refuse_too_many(len(frame))
    method = options.given.get("method", "GLMM")
    tests = PlottedTests.of(frame, method, wanted.subgroup, options)
    studies = tests.studies()
    counts = studies.reindex(range(len(frame)))
    judgements, key = content.judgement_columns(frame, wanted)
    texts = content.further_columns(frame, wanted) | judgements
    if wanted.show_data:
        texts |= {
            TextColumn(cell, cell.upper()): content.aligned(counts[cell], 0) for cell in _CELLS
        }
    labels = [plain(label) for label in study_labels(frame, np.arange(len(frame)))]
    cells = [
        {"label": label} | {column.key: text[place] for column, text in texts.items()}
        for place, label in enumerate(labels)
    ]
    numbers = tests.observed("sensitivity").reindex(counts.index).assign(weight=counts["n"])
    sections = _sections(frame, wanted, content.row_order(frame, numbers, wanted))
    notes = ["Studies as observed, with exact intervals"]
    if wanted.show_pooled:
        notes.append(f"Summaries from the bivariate {_MODELS[method]} model")
        statuses = {why for name in PARAMETERS for why in tests.summary(name)["status"]}
        notes += [f"Not estimable: {why}" for why in sorted(statuses - {"ok"})]
    columns = [label_column(wanted.style.study), *texts]
    tables = []
    for name in PARAMETERS:
        rows, summary = _rows(tests, name, sections, cells, wanted), tests.summary(name)
        centre = summary["estimate"].iloc[0] if wanted.show_pooled and len(summary) == 1 else np.nan
        axis = EffectAxis(NamedMeasure(name))
        tables.append(ForestTable(axis, columns, rows, notes + key, tests.level, centre))
        columns = []
    return tables


def _sections(
    frame: pd.DataFrame, wanted: Content, order: list[int]
) -> list[tuple[str, list[int]]]:
    """The heading and the rows of each test."""
    if wanted.subgroup is None:
        return [("", order)]
    key = subgroup_key(frame, wanted.subgroup)[1].iloc[order]
    return [(name, [order[i] for i in members]) for _, name, members in group_positions(key)]


def _rows(
    tests: PlottedTests,
    parameter: str,
    sections: list[tuple[str, list[int]]],
    cells: list[dict[str, str]],
    wanted: Content,
) -> list[Row]:
    studies, observed = tests.studies(), tests.observed(parameter).to_dict("index")
    areas = relative_areas(studies, "n" if wanted.size == "n" else "equal")
    summaries, rows = tests.summary(parameter).to_dict("records"), []
    for heading, places in sections:
        rows += [GAP, heading_row(heading)] if heading else [GAP]
        rows += [
            pooled.interval_row("study", observed[place], cells[place], area=areas[place])
            if place in observed
            else Row("study", cells[place] | {"interval": "Excluded"})
            for place in places
        ]
        usable = [place for place in places if place in observed]
        if usable and wanted.show_pooled:
            summary, own = summaries[tests.test_of_row[usable[0]]], studies.loc[usable]
            totals = {cell: short(own[cell].sum()) for cell in _CELLS if own["label"].is_unique}
            rows += [] if heading else [GAP]
            rows.append(
                pooled.interval_row("random", summary, totals | {"label": "Summary"}, bold=True)
            )
            rows += _prediction(tests, summary, usable[0]) if wanted.show_prediction else []
    return rows[1:]


def _prediction(tests: PlottedTests, summary: pooled.Result, place: int) -> list[Row]:
    """Where only the other parameter has a prediction interval, this one's row is empty."""
    test = tests.test_of_row[place]
    either = [tests.summary(name).iloc[test].to_dict() for name in PARAMETERS]
    found = [row for one in either for row in pooled.prediction_rows(one, tests.level, minor=False)]
    return [
        Row("prediction", row.cells, low=summary["pi_low"], high=summary["pi_high"])
        for row in found[:1]
    ]
