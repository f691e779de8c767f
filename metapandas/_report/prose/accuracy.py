"""The accuracy of a diagnostic test, in sentences."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from metapandas import _format
from metapandas._arguments import numbers
from metapandas._errors import MetaError, listing
from metapandas._frames.accuracy_tables import is_accuracy_table, read_accuracy
from metapandas._frames.ready_made import has_effects
from metapandas._report.analysis import FEW_STUDIES, Analysis
from metapandas._report.prose import phrases
from metapandas._report.tables.rows import as_text
from metapandas._verbs.accuracy.accuracy import accuracy, accuracy_tests
from metapandas._verbs.accuracy.consequences import consequences

_OPTIONS = ("method", "level", "errors")
_PARTS = ("subgroup", "prevalence", "plots", "risk_of_bias")
_METHODS = {
    "GLMM": "binomial errors, by maximum likelihood, as in Chu and Cole (2006). It needs no "
    "continuity correction",
    "IV": "the normal approximation of Reitsma et al. (2005), by restricted maximum likelihood. "
    "A table with a zero had 0.5 added to each cell",
}


def is_of_accuracy(analysis: Analysis) -> bool:
    """A table that has effects is written up as those, unless a prevalence is given."""
    if analysis.asked.prevalence is not None:
        return True
    return is_accuracy_table(analysis.frame) and not has_effects(analysis.frame)


@dataclass(frozen=True)
class Accuracy:
    analysis: Analysis

    def __post_init__(self) -> None:
        given, asked = self.analysis.options.given, vars(self.analysis.asked)
        others = [name for name in given if name not in (*_OPTIONS, "preset")]
        others += [
            n for n, x in asked.items() if n not in _PARTS and x is not None and x is not False
        ]
        if others:
            raise MetaError(
                f"The accuracy of a test has no use for {listing(others)}. Leave that out, or "
                'analyse one measure, as after ``effects("DOR")``.'
            )

    @property
    def compare(self) -> str | None:
        return self.analysis.asked.subgroup

    @property
    def keywords(self) -> dict[str, Any]:
        given = self.analysis.options.given
        return {"method": "GLMM"} | {name: given[name] for name in _OPTIONS if name in given}

    @cached_property
    def result(self) -> pd.DataFrame:
        return accuracy(self.analysis.frame, compare=self.compare, **self.keywords)

    @cached_property
    def data(self) -> Any:
        return read_accuracy(self.analysis.frame, None, self.compare, self.analysis.options)

    @cached_property
    def differences(self) -> pd.DataFrame:
        keywords = {name: value for name, value in self.keywords.items() if name != "level"}
        return accuracy_tests(self.analysis.frame, str(self.compare), **keywords)

    @cached_property
    def in_people(self) -> pd.DataFrame:
        """A row for each prevalence and test."""
        shares = numbers("prevalence", self.analysis.asked.prevalence).tolist()
        parts = [consequences(self.result, share) for share in shares]
        return pd.concat(parts, keys=shares, names=["prevalence"]).reset_index(level=0)

    @property
    def is_fitted(self) -> bool:
        return bool(self.result["estimate"].notna().any())

    def paragraphs(self) -> list[str]:
        if not self.is_fitted:
            return phrases.paragraphs(*self.finding())
        return phrases.paragraphs(*self.finding(), *self.details(), ["Methods:", *self.methods()])

    def _tests(self) -> Iterator[tuple[str, Any]]:
        """Words that name each test, and its rows by parameter."""
        if self.compare is None:
            yield "", self.result.set_index("parameter")
            return
        for name, rows in self.result.groupby("subgroup", sort=False, observed=True):
            yield f" for {name}", rows.set_index("parameter")

    def finding(self) -> list[Iterable[str]]:
        if not self.is_fitted:
            status = next(iter(self.result["status"]), "no usable studies")
            reason = "the model " * status.startswith("needs") + status
            return [[*self._overview(), f"No summary can be given: {reason}."]]
        return [[*self._overview(), *self._summaries()], self._consequences()]

    def details(self) -> list[Iterable[str]]:
        return [self._ratios(), self._variation(), self._comparison()]

    def _overview(self) -> Iterable[str]:
        tp, fn, tn, fp = self.data.tables.cells.sum(axis=1)
        yield (
            f"This analysis pools {phrases.counted(len(self.data.rows), 'table')} of test results, "
            f"from {_format.count(tp + fn)} people with the condition and {_format.count(tn + fp)} "
            "without it."
        )
        if reasons := self.data.analyses.excluded.used():
            rows = phrases.counted(len(self.analysis.frame) - len(self.data.rows), "row")
            yield f"It leaves out {rows}: {'; '.join(reasons)}."

    def _summaries(self) -> Iterable[str]:
        for test, rows in self._tests():
            for name in ("sensitivity", "specificity"):
                row = rows.loc[name]
                if math.isnan(row["estimate"]):
                    yield f"No summary {name} can be given{test}: {row['status']}."
                else:
                    share, low, high = (_format.percent(100 * x) for x in phrases.limits_of(row))
                    interval = f"{self.analysis.level} CI {low} to {high}"
                    yield f"The summary {name}{test} is {share} ({interval})."

    def _consequences(self) -> Iterable[str]:
        if self.analysis.asked.prevalence is None:
            yield (
                "How many people the test would miss, or falsely alarm, depends on how common the "
                "condition is: give prevalence, such as 0.1, to have them counted."
            )
            return
        for _, rows in self.in_people.groupby("prevalence", sort=False):
            yield (
                f"Of 1,000 people at a prevalence of {_format.level(rows['prevalence'].iloc[0])}, "
                f"{_format.short(rows['diseased'].iloc[0])} have the condition and "
                f"{_format.short(rows['healthy'].iloc[0])} do not."
            )
            for _, row in rows.iterrows():
                test = "The test" if self.compare is None else f"For {row['subgroup']}, the test"
                claims = [
                    f"{verb} {self._people(row, name)} of the {group}"
                    for verb, name, group in (
                        ("miss", "missed", "former"),
                        ("falsely alarm", "false_alarms", "latter"),
                    )
                    if not math.isnan(row[name])
                ]
                yield from [f"{test} would {', and '.join(claims)}."] * bool(claims)
                for name, what in (("missed", "missed"), ("false_alarms", "falsely alarmed")):
                    if math.isnan(row[name]):
                        yield f"How many would be {what} cannot be estimated."

    def _people(self, row: Any, name: str) -> str:
        count, low, high = _format.people([row[name + end] for end in ("", "_low", "_high")])
        return f"{count} ({self.analysis.level} CI {low} to {high})"

    def _ratios(self) -> Iterable[str]:
        for test, rows in self._tests():
            for name, result in (("lr_positive", "positive"), ("lr_negative", "negative")):
                if not math.isnan(rows.loc[name, "estimate"]):
                    ratio = self.analysis.with_interval(rows.loc[name], 1)
                    yield f"A {result} result{test} multiplies the odds of disease by {ratio}."

    def _variation(self) -> Iterable[str]:
        for test, rows in self._tests():
            spans = [
                f"a {name} of {_format.percent(100 * low)} to {_format.percent(100 * high)}"
                for name, (low, high) in rows[["pi_low", "pi_high"]].dropna().iterrows()
            ]
            if spans:
                yield (
                    f"A new, comparable study{test} is expected to have {phrases.listed(spans)} "
                    f"({self.analysis.level} prediction limits)."
                )
        if self.is_fitted:
            yield "The summary has a meaning only if the studies used about the same threshold."
            if len(self.data.rows) < FEW_STUDIES:
                yield "With so few studies, all figures on variation are unreliable."

    def _comparison(self) -> Iterable[str]:
        if self.compare is None:
            return
        tests = as_text(self.result["subgroup"].dropna().unique())
        for _, row in self.differences.dropna(subset="p_value").head(2).iterrows():
            test = f"χ² = {_format.fixed(row['statistic'])} on {_format.count(row['df'])} df"
            claim = f"the {row['parameter']} differs between {phrases.listed(tests)}"
            is_evident = self.analysis.is_significant(row["p_value"])
            yield phrases.verdict(claim, f"{test}, {_format.p_equals(row['p_value'])}", is_evident)
        yield "This is observational: the studies of different tests may differ in other ways."

    def methods(self) -> Iterable[str]:
        yield (
            "The logits of sensitivity and specificity were taken as jointly normal across studies."
            f" This bivariate model was fitted with {_METHODS[self.keywords['method']]}."
        )
        if self.compare is not None:
            yield (
                f"The levels of {self.compare} shared one covariance, and were compared by "
                "likelihood-ratio tests."
            )
        yield "The likelihood ratios come from the summary point, by the delta method."
        yield f"Intervals are two-sided at {self.analysis.level}. {phrases.software()}"
