"""The rows of the studies themselves: a row per effect, grouped by study, or a row per study."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from metapandas._frames.history import read_history
from metapandas._frames.marks import own_marks
from metapandas._frames.ready_made import read_effects
from metapandas._plots.drawing.markers import level_name, relative_areas
from metapandas._plots.drawing.wording import plain, rounded
from metapandas._plots.forest import pooled
from metapandas._plots.forest.content import Content, Texts
from metapandas._plots.forest.table import GAP, Row
from metapandas._verbs.pooling.plot_numbers import study_means
from metapandas._verbs.pooling.plotted import Plotted


def percents(weights: Iterable[float]) -> list[str]:
    return ["<0.1" if 0 < weight < 0.05 else rounded(weight, 1) for weight in weights]


@dataclass(frozen=True)
class StudyRows:
    """`each` has a row for each of the frame's, and `layout` is the argument `rows`."""

    studies: Plotted
    content: Content
    layout: str
    each: list[Row]

    @classmethod
    def of(cls, studies: Plotted, content: Content, layout: str, texts: Texts) -> "StudyRows":
        areas = relative_areas(studies.studies, content.size).reindex(studies.table.index)
        frame, rows = studies.frame, []
        by_choice = read_effects(frame).usable | (own_marks(frame, read_history(frame)).codes >= 0)
        for place, study in enumerate(studies.table.to_dict("records")):
            cells = {column.key: text[place] for column, text in texts.items()}
            cells["label"] = plain(study["label"])
            if by_choice[place] and not study["usable"]:
                is_ungrouped = study["excluded"].startswith(f"{content.subgroup} ")
                cells["interval"] = "No subgroup" if is_ungrouped else "Excluded"
            rows.append(pooled.interval_row("study", study, cells, area=areas[place]))
        return cls(studies, content, layout, rows)

    def at(self, places: Sequence[int]) -> list[Row]:
        """The rows that show these of the frame's, in their order."""
        if self.layout == "effects":
            return [self.each[place] for place in places]
        members: dict[int, list[int]] = {}
        for place, unit in zip(places, self.studies.table["unit"].iloc[list(places)], strict=True):
            members.setdefault(unit, []).append(place)
        if self.layout == "studies":
            return self._merged(places, members)
        return [row for own in members.values() for row in self._group(own)][1:]

    def _name(self, places: list[int]) -> str:
        """The label that a study's rows share, or else the study's own name."""
        labels, name = (
            {self.each[p].cells["label"] for p in places},
            self.studies.options.study_column,
        )
        if name is None or (len(labels) == 1 and "study" in self.studies.frame.columns):
            return labels.pop()
        return level_name(name, self.studies.frame[name].iloc[places[0]])

    def _group(self, places: list[int]) -> list[Row]:
        """The study's name stands once: on its first effect, or above effects with other labels."""
        first, *rest = rows = [self.each[place] for place in places]
        if all(row.cells["label"] == self._name(places) for row in rows):
            return [GAP, first, *(replace(row, cells={**row.cells, "label": ""}) for row in rest)]
        return [GAP, Row("heading", {"label": self._name(places)}, italic=True), *rows]

    def _merged(self, places: Sequence[int], members: dict[int, list[int]]) -> list[Row]:
        """A cell is printed where all the study's effects agree on it."""
        if self.studies.table["usable"].iloc[list(places)].any():
            means = study_means(self.studies, places)
            if self.content.sort in ("estimate", "weight"):
                means = means.sort_values(self.content.sort, ascending=self.content.ascending)
                members = {unit: members[unit] for unit in means.index} | members
            results = means.to_dict("index")
        else:
            results = {}
        heaviest = self.studies.studies.groupby("unit")["weight"].sum().max()
        rows = []
        for unit, own in members.items():
            first, *others = (self.each[place].cells for place in own)
            cells = {
                key: text for key, text in first.items() if all(o.get(key) == text for o in others)
            }
            cells["label"] = self._name(own)
            if (mean := results.get(unit)) is None:
                rows.append(Row("study", cells))
                continue
            cells |= {key: percents([mean[key]])[0] for key in ("weight_fixed", "weight_random")}
            by_weight = self.content.size == "weight" and heaviest > 0
            area = max(mean["weight"], 0) / heaviest if by_weight else 1
            rows.append(
                pooled.interval_row("study", mean, cells | {"k": str(mean["k"])}, area=area)
            )
        return rows
