"""The table of a frame of studies: its rows, its subgroups and its pooled results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapandas._errors import plural
from metapandas._frames.columns import is_blank
from metapandas._frames.design.moderators import missing_moderator
from metapandas._frames.ready_made import read_effects
from metapandas._options import Options
from metapandas._plots.drawing.markers import group_positions, relative_areas, subgroup_key
from metapandas._plots.drawing.wording import plain, rounded
from metapandas._plots.forest import pooled
from metapandas._plots.forest.arms import ArmData
from metapandas._plots.forest.table import (
    GAP,
    Content,
    ForestTable,
    Row,
    TextColumn,
    estimate_columns,
    further_columns,
    row_order,
)
from metapandas._verbs.data.run_summary import run_summary
from metapandas._verbs.moderators.anova import anova
from metapandas._verbs.moderators.subgroups import subgroups
from metapandas._verbs.pooling.plotted import Plotted, plotted
from metapandas._verbs.pooling.pool import pool


def table_of_studies(frame: pd.DataFrame, content: Content, options: Options) -> ForestTable:
    keys = dict([] if content.subgroup is None else [subgroup_key(frame, content.subgroup)])
    ungrouped = [missing_moderator(name, is_blank(key)) for name, key in keys.items()]
    studies = plotted(frame, options, ungrouped)
    data = ArmData.of(studies, content.arms) if content.show_data else ArmData({})
    printed = further_columns(frame, content) | data.columns
    weighted = options.models if content.show_weights and content.show_pooled else []
    weights = {
        _weight_column(model, len(weighted)): _percents(studies.table[f"weight_{model}"])
        for model in weighted
    }
    builder = _Builder(studies, content, data, _study_rows(studies, content, printed | weights))
    order = row_order(frame, studies.table, content)
    results = pool(studies.analysed, **options.given) if content.show_pooled else pd.DataFrame()
    rows, between = builder.body(order, next(iter(keys.values()), None))
    overall = results.to_dict("records")
    if overall:
        rows += [GAP, *([Row("heading", {"label": "Overall"}, bold=True)] if keys else [])]
        rows += builder.summary(overall, order, bold=True)
    return ForestTable(
        studies.measure,
        [TextColumn("label", "Study", "left", is_text=True), *printed],
        [*estimate_columns(studies.measure, options.get("level")), *weights],
        rows,
        _footnotes(overall, studies) + between + _correction_notes(studies),
        overall[-1]["estimate"] if overall else np.nan,
    )


def _weight_column(model: str, models: int) -> TextColumn:
    if models == 1:
        return TextColumn(f"weight_{model}", "Weight (%)")
    return TextColumn(f"weight_{model}", model.capitalize(), group="Weight (%)")


def _percents(weights: Iterable[float]) -> list[str]:
    return ["<0.1" if 0 < weight < 0.05 else rounded(weight, 1) for weight in weights]


def _study_rows(
    studies: Plotted, content: Content, texts: Mapping[TextColumn, list[str]]
) -> list[Row]:
    areas = relative_areas(studies.studies, content.size).reindex(studies.table.index)
    has_effect, rows = read_effects(studies.frame).usable, []
    for place, study in enumerate(studies.table.to_dict("records")):
        cells = {column.key: text[place] for column, text in texts.items()}
        cells["label"] = plain(study["label"])
        if has_effect[place] and not study["usable"]:
            cells["interval"] = "No subgroup"
        rows.append(pooled.interval_row("study", study, cells, area=areas[place]))
    return rows


def _footnotes(overall: Sequence[pooled.Result], studies: Plotted) -> list[str]:
    notes = pooled.heterogeneity_notes(overall[-1]) if overall else []
    tested = overall if studies.measure.facts.null is not None else []
    return notes + [note for row in tested for note in pooled.effect_notes(row, studies.options)]


def _correction_notes(studies: Plotted) -> list[str]:
    """A footnote on corrections, which explains how 0 events can give the estimate beside them."""
    count = run_summary(studies.analysed)["adjusted"].iloc[0]
    return [f"Continuity correction in {plural(count, 'study', 'studies')}"] if count else []


@dataclass(frozen=True)
class _Builder:
    studies: Plotted
    content: Content
    data: ArmData
    study_rows: list[Row]

    def body(self, order: list[int], key: "pd.Series[str] | None") -> tuple[list[Row], list[str]]:
        """The rows above the overall result, and the lines that compare the subgroups."""
        if key is None:
            return [self.study_rows[place] for place in order], []
        results, between = self._subgroup_results()
        rows: list[Row] = []
        for value, name, members in group_positions(key.iloc[order]):
            places = [order[member] for member in members]
            own = [result for result in results if result["subgroup"] == value]
            rows += [GAP, Row("heading", {"label": name}, bold=True)]
            rows += [self.study_rows[place] for place in places]
            if own and own[0]["k"] > 0:
                rows += self.summary(own, places, bold=False)
                rows += [Row("note", {"label": n}) for n in pooled.heterogeneity_notes(own[-1])]
        return rows[1:], between

    def _subgroup_results(self) -> tuple[Sequence[pooled.Result], list[str]]:
        if self.content.subgroup is None or not self.content.show_pooled:
            return [], []
        frame, options = self.studies.analysed, self.studies.options
        column, shared = self.content.subgroup, self.content.pooled_tau2
        results = subgroups(frame, column, shared, overall="studies", **options.given)
        between = []
        for model in options.models:
            tests = anova(frame, column, shared, **options.replace(model=model).given)
            test = tests[tests["source"] == "between"].to_dict("records")[0]
            between += pooled.between_notes(test, model)
        return results[~results["overall"]].to_dict("records"), between

    def summary(self, results: Sequence[pooled.Result], places: list[int], bold: bool) -> list[Row]:
        """The diamonds of these studies. The first carries the totals of their data."""
        options, table = self.studies.options, self.studies.table.iloc[places]
        analysed = self.studies.frame.iloc[table.index[table["usable"]]]
        totals, rows = self.data.totals(analysed), []
        for result in results:
            cells = {"label": pooled.model_name(result, options)}
            if not np.isnan(result["estimate"]):
                cells[f"weight_{result['model']}"] = _percents([result.get("weight", 100)])[0]
            rows.append(pooled.interval_row(result["model"], result, cells | totals, bold=bold))
            totals = {}
        if self.content.show_prediction:
            rows += pooled.prediction_rows(results[-1], options.get("level"))
        return [replace(row, italic=not bold) for row in rows]
