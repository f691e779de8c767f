"""The sections of a report on the accuracy of a diagnostic test."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from metapandas._arguments import numbers
from metapandas._frames.columns import study_labels
from metapandas._plots.forest import forest
from metapandas._plots.sroc import sroc
from metapandas._report.blocks import Block, Code, Paragraph, Plot
from metapandas._report.outline import Section
from metapandas._report.prose import phrases
from metapandas._report.prose.accuracy import Accuracy
from metapandas._report.sections import settings
from metapandas._report.sections.parts import table


class AccuracySections(Accuracy):
    def sections(self) -> list[Section]:
        return [
            Section("Summary", self._summary),
            Section("Results", lambda: self._results() if self.is_fitted else []),
            Section("Methods", lambda: [Paragraph(" ".join(self.methods()))]),
            Section("Studies", self._studies, in_appendix=True),
            Section("Settings", self._settings, in_appendix=True),
        ]

    def _plot(self, draw: Any, name: str, caption: str, **keywords: object) -> list[Block]:
        bound = partial(
            draw, self.analysis.frame, compare=self.compare, **self.keywords, **keywords
        )
        return [Plot(name, caption, bound, size=(5.8, 6.6))] if self.analysis.asked.plots else []

    def _summary(self) -> Iterator[Block]:
        yield from map(Paragraph, phrases.paragraphs(*self.finding()))
        caption = "Forest plot: each study's sensitivity and specificity, with exact intervals."
        judged = self.analysis.asked.risk_of_bias
        yield from self._plot(forest, "forest", caption, kind="accuracy", risk_of_bias=judged)
        if self.is_fitted and self.analysis.asked.prevalence is not None:
            yield from table(
                self.analysis, "What the test would do in 1,000 people", self.in_people
            )

    def _results(self) -> Iterator[Block]:
        yield from map(Paragraph, phrases.paragraphs(*self.details()))
        note = "τ² and the correlation are those of the logits."
        yield from table(self.analysis, "Summary accuracy", self.result, note)
        if self.compare is not None:
            yield from table(self.analysis, f"Differences with {self.compare}", self.differences)
        yield from self._plot(sroc, "SROC", "The studies in ROC space, with their summary.")

    def _studies(self) -> Iterator[Block]:
        frame, rows = self.analysis.frame, self.data.rows
        counts = pd.DataFrame(self.data.tables.cells.T, columns=["tp", "fn", "tn", "fp"])
        counts.insert(0, "study", study_labels(frame, rows).array)
        if self.compare is not None:
            counts.insert(1, "subgroup", self.data.compared.take(rows).array)
        yield from table(self.analysis, "Each study's data", counts)

    def _settings(self) -> list[Block]:
        asked = self.analysis.asked
        shares = asked.prevalence is not None and numbers("prevalence", asked.prevalence).tolist()
        parts = {"compare": self.compare, "prevalence": shares or None, **self.keywords}
        return [Code(settings.call("studies.meta.report", parts)), settings.versions()]
