"""The columns of raw data, and their totals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from metapandas._plots.drawing.wording import names_of_arms, rounded, short
from metapandas._plots.forest.content import Texts, aligned
from metapandas._plots.forest.table import TextColumn
from metapandas._verbs.data.data_summary import data_summary
from metapandas._verbs.pooling.plotted import Plotted

_HEADINGS = {"events": "Events", "time": "Time", "mean": "Mean", "sd": "SD", "n": "Total"}
_SUMMED = ("events", "time", "n")


@dataclass(frozen=True)
class ArmData:
    columns: Texts = field(default_factory=dict)
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, studies: Plotted, arms: Sequence[str]) -> "ArmData":
        """A column for each of the measure's inputs that some study has."""
        names = names_of_arms(arms, studies.measure.facts)
        inputs = data_summary(studies.frame).iloc[:-1]
        found = [
            TextColumn(stem + arm, _HEADINGS[stem], group=group)
            for arm, group in zip(("1", "2", ""), (*names, ""), strict=True)
            for stem in studies.measure.facts.stems
            if inputs[stem + arm].notna().any()
        ]
        if inputs["n1"].notna().equals(inputs["n"].notna()):
            found = [column for column in found if column.key != "n"]
        return cls({column: aligned(inputs[column.key], 2) for column in found}, inputs)

    def totals(self, places: Iterable[int]) -> dict[str, str]:
        """The sums over these rows. One is left blank unless every row adds to it."""
        keys = [column.key for column in self.columns if column.key.rstrip("12") in _SUMMED]
        sums = self.inputs.reindex(index=list(places), columns=keys).sum(skipna=False).dropna()
        return {str(key): short(n) if n.is_integer() else rounded(n, 1) for key, n in sums.items()}
