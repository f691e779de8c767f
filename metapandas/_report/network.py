"""A network meta-analysis, as text, as a report, and as a notebook shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import pandas as pd

from metapandas._errors import reissue
from metapandas._frames.groups import group_rows
from metapandas._report import outline
from metapandas._report.blocks import Block, Column, Note, Paragraph, Plot, Table
from metapandas._report.document import Document, Explanation, Report
from metapandas._report.outline import Chapter, Section
from metapandas._report.prose import phrases
from metapandas._report.prose.network import CONSISTENCY, Network
from metapandas._report.sections.settings import versions
from metapandas._report.tables.rows import Style, as_text
from metapandas._verbs.network.model import NetworkTables

Better = Literal["higher", "lower"] | None


def explain_network(model: NetworkTables, better: Better = None) -> str:
    texts = []
    for network in _networks(model, better):
        texts += [f"Analysis of {network.name}"] * bool(network.name)
        texts += network.paragraphs()
    return Explanation("\n\n".join(texts))


def report_network(
    model: NetworkTables,
    plots: Any,
    title: str = "Network meta-analysis",
    better: Better = None,
    favours: Sequence[str] | None = None,
) -> Report:
    """`plots` is the model's `.plot`, or None for a report without any."""
    networks = [replace(one, plots=plots, favours=favours) for one in _networks(model, better)]
    return Report(title, outline.outline(Chapter(one.name, one.sections()) for one in networks))


def view(model: NetworkTables) -> Document:
    """What a notebook or a terminal shows of the model."""
    style = Style(model.level)
    return Document(
        [
            *outline.table("Network meta-analysis", model.summary, style),
            *outline.table("Against the reference", model.estimates, style),
            Note(f"{CONSISTENCY} See consistency, league, ranks, explain and report."),
        ]
    )


def _networks(model: NetworkTables, better: Better) -> list["_Network"]:
    summary = model.summary
    keys = list(summary.columns[: summary.columns.get_loc("model")])
    parts = {"summary": summary, "league": model.league.reset_index(allow_duplicates=True)}
    parts |= {n: getattr(model, n) for n in ("estimates", "consistency", "anova", "treatments")}
    if better is not None:
        parts["ranks"] = model.ranks(better)
    groups, networks = group_rows(summary, keys), []
    for place in range(len(summary)):
        key = summary[keys].iloc[place]
        own = {name: _rows_of(part, key) for name, part in parts.items()}
        name = groups.describe(place).removeprefix(" where ")
        networks.append(_Network(model, own, name, tuple(key)))
    return networks


def _rows_of(part: pd.DataFrame, key: "pd.Series[Any]") -> pd.DataFrame:
    """The rows of one network, without the keys, which lead every part."""
    keys = part.iloc[:, : len(key)].astype(object)
    same = (keys.eq(key.to_numpy()) | (keys.isna() & key.isna().to_numpy())).all(axis=1)
    return part[same.to_numpy()].iloc[:, len(key) :]


@dataclass(frozen=True)
class _Network(Network):
    key: tuple[object, ...]
    plots: Any = None
    favours: Sequence[str] | None = None

    def sections(self) -> list[Section]:
        if not self.is_fitted:
            return [Section("Summary", lambda: map(Paragraph, self.paragraphs()))]
        return [
            Section("Summary", self._summary),
            Section("All comparisons", self._league),
            Section("Heterogeneity and consistency", self._checks),
            Section("Ranks", self._ranking),
            Section("Methods", lambda: [Paragraph(" ".join(self.methods())), versions()]),
        ]

    def _table(self, caption: str, part: str, note: str = "") -> Iterator[Block]:
        one_sided = self.options.get("alternative") != "two-sided"
        style = Style(self.model.level, one_sided, self.options.given.get("null"))
        if part != "estimates":
            style = Style(self.model.level)
        return outline.table(caption, self.parts[part], style, note)

    def _plot(self, name: str, caption: str, **keywords: object) -> list[Block]:
        if self.plots is None:
            return []
        key = self.key[0] if len(self.key) == 1 else self.key or None
        return [Plot(name, caption, partial(getattr(self.plots, name), key=key, **keywords))]

    def _summary(self) -> Iterator[Block]:
        reissue(self.model._problems)
        yield Paragraph(" ".join(self.finding()))
        yield from self._plot(
            "forest", "Each treatment against the reference.", favours=self.favours
        )
        yield from self._plot("graph", "The network: a line joins treatments that studies compare.")
        yield from self._table("The treatments", "treatments")

    def _league(self) -> Iterator[Block]:
        yield from self._table(
            "Each treatment against the reference",
            "estimates",
            "The studies counted are those that have both.",
        )
        league = self.parts["league"]
        headings = ["", *as_text(league.columns[1:])]
        cells = [as_text(league.iloc[:, place]) for place in range(len(headings))]
        columns = [
            Column(h, c, is_text=not h) for h, c in zip(headings, cells, strict=True) if any(c)
        ]
        yield Table(
            f"League table: {self.measure.title} ({self.level} CI), row against column", columns
        )

    def _checks(self) -> Iterator[Block]:
        yield from map(Paragraph, phrases.paragraphs(self.variation(), self.consistency()))
        yield from self._table("Q by design", "anova", "A design is a study's set of treatments.")
        caption = f"Direct and indirect evidence{phrases.on_scale(self.measure)}"
        yield from self._table(caption, "consistency")
        if self.parts["consistency"]["indirect"].notna().any():
            yield from self._plot("consistency", "Direct, indirect and network estimates.")

    def _ranking(self) -> Iterator[Block]:
        yield Paragraph(" ".join(self.ranks()))
        if "ranks" in self.parts:
            yield from self._table("P-scores and ranks", "ranks")
