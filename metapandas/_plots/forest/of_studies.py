"""The table of a frame of studies: its rows, its subgroups and its pooled results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._errors import collecting
from metapandas._frames.columns import is_blank
from metapandas._frames.design.moderators import missing_moderator
from metapandas._options import Options
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.markers import group_positions, subgroup_key
from metapandas._plots.drawing.wording import count_of_effects, plain, short
from metapandas._plots.forest import caveats, content, pooled
from metapandas._plots.forest.arms import ArmData
from metapandas._plots.forest.content import Content, Texts
from metapandas._plots.forest.study_rows import StudyRows, percents
from metapandas._plots.forest.table import (
    GAP,
    ForestTable,
    Row,
    TextColumn,
    heading_row,
    label_column,
)
from metapandas._verbs.moderators.anova import anova
from metapandas._verbs.moderators.fit import fit
from metapandas._verbs.moderators.subgroups import subgroups
from metapandas._verbs.pooling.plotted import Plotted, plotted
from metapandas._verbs.pooling.pool import pool


def table_of_studies(frame: pd.DataFrame, wanted: Content, options: Options) -> ForestTable:
    keys = dict([] if wanted.subgroup is None else [subgroup_key(frame, wanted.subgroup)])
    ungrouped = [missing_moderator(name, is_blank(key)) for name, key in keys.items()]
    studies = plotted(frame, options, ungrouped, imputed="use")
    layout = wanted.rows or ("grouped" if options.is_dependent else "effects")
    merged = layout == "studies"
    content.refuse_too_many(studies.table["unit"].nunique() if merged else len(frame))
    data = ArmData.of(studies, wanted.arms) if wanted.show_data and not merged else ArmData()
    marks, marks_key = caveats.marked_rows(studies, data.columns, merged)
    judgements, judgements_key = content.judgement_columns(frame, wanted)
    texts = marks | content.further_columns(frame, wanted) | judgements
    texts |= {c: [text or _format.MISSING for text in own] for c, own in data.columns.items()}
    texts |= _weight_columns(studies, wanted)
    if merged and wanted.show_data:
        texts[TextColumn("k", "Effects")] = [""] * len(frame)

    builder = _Builder(studies, wanted, data, StudyRows.of(studies, wanted, layout, texts))
    order = content.row_order(frame, studies.table, wanted)
    rows, between = builder.body(order, next(iter(keys.values()), None))
    overall = pool(studies.analysed, **options.given) if wanted.show_pooled else pd.DataFrame()
    results = overall.to_dict("records")
    if results:
        rows += [GAP, *([heading_row("Overall")] if keys and not wanted.style.totals else [])]
        rows += builder.summary(results, order, is_overall=True)
    notes = _count_notes(studies, merged) + builder.statistics(results, is_overall=True) + between
    notes += pooled.disagreement_notes(builder.described)
    weights = [column.key for column in texts if column.part == "weight"]
    if any(row.cells.get(key, "").startswith("−") for row in rows for key in weights):
        notes.append("A weight can be negative where the effects of a study are correlated")
    notes += [] if merged else caveats.interval_notes(studies, bool(results))
    return ForestTable(
        EffectAxis(studies.measure, linear=bool((studies.studies["estimate"] == 0).any())),
        [label_column(wanted.style.study), *texts],
        rows,
        notes + marks_key + judgements_key,
        options.get("level"),
        results[-1]["estimate"] if results else np.nan,
        pooled.model_in_brief(results[0], options)
        if builder.names_method_above and results
        else "",
    )


def _weight_columns(studies: Plotted, wanted: Content) -> Texts:
    """A model such as a GLMM gives the studies no weights."""
    shown = studies.options.models if wanted.show_weights and wanted.show_pooled else []
    columns = {}
    for model in shown:
        heading = (model.capitalize(), "Weight (%)") if len(shown) > 1 else ("Weight (%)", "")
        if (weights := studies.table[f"weight_{model}"]).notna().any():
            column = TextColumn(f"weight_{model}", heading[0], group=heading[1], part="weight")
            columns[column] = percents(weights)
    return columns


def _count_notes(studies: Plotted, merged: bool) -> list[str]:
    """What the rows are, where a study has several effects, and what the model assumes of them."""
    options = studies.options
    if studies.studies["unit"].is_unique and not options.is_dependent:
        return []
    parts = [count_of_effects(studies.studies["unit"], options.study_column)]
    if isinstance(r := options.get("r"), float):
        parts.append(f"sampling errors correlated {short(r)} within a study")
    if options.get("cluster") is not None:
        parts.append("cluster-robust (CR2) intervals")
    if not options.is_dependent:
        parts.append("pooled as if independent")
    return ["; ".join(parts), *(["Each row is the weighted mean of a study's effects"] * merged)]


@dataclass(frozen=True)
class _Builder:
    """`described` gathers the results whose heterogeneity is printed."""

    studies: Plotted
    wanted: Content
    data: ArmData
    study_rows: StudyRows
    described: list[pooled.Result] = field(default_factory=list)

    @property
    def names_method_above(self) -> bool:
        """RevMan names its one model above the estimates, and calls the diamond "Total"."""
        return self.wanted.style.totals is not None and len(self.studies.options.models) == 1

    def body(self, order: list[int], key: "pd.Series[str] | None") -> tuple[list[Row], list[str]]:
        """The rows above the overall result, and the lines that compare the subgroups."""
        if key is None:
            return self.study_rows.at(order), []
        results, between = self._subgroup_results()
        rows: list[Row] = []
        for value, name, members in group_positions(key.iloc[order]):
            places = [order[member] for member in members]
            own = [result for result in results if result["subgroup"] == value]
            rows += [GAP, heading_row(name), *self.study_rows.at(places)]
            if own and own[0]["k"] > 0:
                rows += self.summary(own, places, is_overall=False)
                rows += [Row("note", {"label": n}) for n in self.statistics(own, is_overall=False)]
        return rows[1:], between

    def _subgroup_results(self) -> tuple[Sequence[pooled.Result], list[str]]:
        if self.wanted.subgroup is None or not self.wanted.show_pooled:
            return [], []
        frame, options = self.studies.analysed, self.studies.options
        column, shared = self.wanted.subgroup, self.wanted.pooled_tau2
        results = subgroups(frame, column, shared, overall="studies", **options.given)
        between = []
        for model in [options.model] if "random" in options.given else options.models:
            tests = anova(frame, column, shared, **options.replace(model=model).given)
            test = tests[tests["source"] == "between"].to_dict("records")[0]
            between += pooled.between_notes(test, model, self.wanted.style)
        return results[~results["overall"]].to_dict("records"), between

    def summary(
        self, results: Sequence[pooled.Result], places: list[int], is_overall: bool
    ) -> list[Row]:
        """The diamonds of these studies. The first carries the totals, if each counts once."""
        table = self.studies.table.iloc[places]
        table = table[table["usable"]]
        is_once = table["unit"].is_unique
        totals = self.data.totals(table.index) if is_once else {}
        totals["k"], rows = str(len(table)), []
        for result in results:
            cells = {"label": self._name(result, is_overall)}
            if not np.isnan(result["estimate"]):
                cells[f"weight_{result['model']}"] = percents([result.get("weight", 100)])[0]
            row = pooled.interval_row(result["model"], result, cells | totals, bold=is_overall)
            rows.append(row)
            totals = {}
        if self.wanted.show_prediction:
            level = self.studies.options.get("level")
            rows += pooled.prediction_rows(results[-1], level, minor=not is_overall)
        return [replace(row, italic=not is_overall) for row in rows]

    def _name(self, result: pooled.Result, is_overall: bool) -> str:
        options, totals = self.studies.options, self.wanted.style.totals
        if totals is None:
            return pooled.model_name(result, options)
        interval = f"{_format.level(options.get('level'))} CI"
        detail = interval if self.names_method_above else pooled.model_in_brief(result, options)
        return f"{totals[not is_overall]} ({detail})"

    def statistics(self, results: Sequence[pooled.Result], is_overall: bool) -> list[str]:
        """The heterogeneity and the tests of effect. One group has no test without `null`."""
        options, style = self.studies.options, self.wanted.style
        self.described.extend(results[-1:])
        notes = [note for row in results[-1:] for note in pooled.heterogeneity_notes(row, style)]
        if is_overall and results and options.is_dependent and results[-1]["model"] == "random":
            with collecting():  # It would repeat the warnings of pool in other words.
                components = fit(self.studies.analysed, **options.given).components
            variances = zip(components["level"], components["variance"], strict=True)
            listed = "; ".join(f"{plain(name)} {pooled.tau2_text(v)}" for name, v in variances)
            notes.append(f"Variance components: {listed}")
        name = style.overall_effect if is_overall else style.subgroup_effect
        if (null := options.get("null")) is not None:
            name = f"Test against {short(null * (self.wanted.per or 1))}"
        elif self.studies.measure.facts.null is None:
            return notes
        return notes + [
            n for row in results for n in pooled.effect_notes(row, options, name, style)
        ]
