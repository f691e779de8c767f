"""One meta-analysis, and the results of the verbs that describe it."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from metapandas import _format
from metapandas._errors import MetaError
from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.groups import By, group_rows, key_columns
from metapandas._frames.history import History, is_imputed, read_history
from metapandas._frames.ready_made import is_pooled_result, read_effects
from metapandas._measures.measure import Measure
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Bools
from metapandas._options import Options
from metapandas._report.prose.phrases import on_scale, with_interval
from metapandas._report.request import Request
from metapandas._verbs.data.run_summary import run_summary
from metapandas._verbs.moderators.anova import anova
from metapandas._verbs.moderators.fit import fit
from metapandas._verbs.moderators.subgroups import subgroups
from metapandas._verbs.pooling.heterogeneity import heterogeneity
from metapandas._verbs.pooling.pool import pool
from metapandas._verbs.sensitivity.steps import kinds_that_fit
from metapandas._verbs.verb import record_of

FEW_STUDIES = 10
_MOST_ANALYSES = 200


@dataclass(frozen=True)
class Analysis:
    """The studies, the options and the parts asked for. Each verb runs once, when first needed.

    `name` tells the analysis from the others of a `by=`.
    """

    frame: pd.DataFrame
    options: Options
    asked: Request
    name: str = ""

    def split(self, by: By) -> list["Analysis"]:
        """An analysis for each group of `by`."""
        if self.asked.thresholds is not None and not self.is_random:
            raise MetaError('thresholds need true effects that vary. Leave out ``model="fixed"``.')
        return [replace(self, frame=rows, name=name) for name, rows in _groups(self.frame, by)]

    def honours(self, verb: Callable[..., Any]) -> bool:
        """Whether the verb can show this analysis's model, if that is a dependent one or a GLMM."""
        uses = record.uses if (record := record_of(verb)) else frozenset()
        if self.options.is_dependent:
            return "random" in uses
        return "glmm" in uses or not self.options.is_glmm

    def keywords_for(self, verb: Callable[..., Any]) -> dict[str, Any]:
        """Those of the given options that can affect this verb or plot."""
        record, taken = record_of(verb), inspect.signature(verb).parameters
        idle = set(record.options) - record.uses if record else set()
        keywords = {n: x for n, x in self.options.given.items() if n in taken and n not in idle}
        if self.options.is_glmm and not self.honours(verb):
            keywords.pop("method", None)
        return keywords

    def run(self, verb: Callable[..., Any], *arguments: object, **keywords: object) -> Any:
        return verb(self.frame, *arguments, **self.keywords_for(verb) | keywords)

    @cached_property
    def summary(self) -> Any:
        return self.run(run_summary).iloc[0]

    @cached_property
    def pooled(self) -> Any:
        """The rows of both models."""
        return self.run(pool, model=None)

    @cached_property
    def mean(self) -> Any:
        """The row of the model that the text follows."""
        _refuse_overlapping_results(self.frame)
        return (self.pooled if self.is_random else self.run(pool, model="fixed")).iloc[-1]

    @cached_property
    def fixed_method(self) -> str:
        return str((self.pooled.iloc[0] if self.is_random else self.mean)["method"])

    @cached_property
    def heterogeneity(self) -> Any:
        return self.run(heterogeneity)

    @cached_property
    def components(self) -> Any:
        """The variance components of a model of dependent effects."""
        return self.run(fit, "1").components

    @cached_property
    def subgroups(self) -> Any:
        return self.run(subgroups, self.asked.subgroup, pooled_tau2=self.asked.pooled_tau2)

    @cached_property
    def anova(self) -> Any:
        return self.run(anova, self.asked.subgroup, pooled_tau2=self.asked.pooled_tau2)

    @cached_property
    def fit(self) -> Any:
        return self.run(fit, self.asked.formula, **self.without_count_pooling)

    @property
    def has_limits_of_tau(self) -> bool:
        """Imputed rows would make them too narrow."""
        return self.honours(heterogeneity) and not is_imputed(self.frame).any()

    @property
    def without_count_pooling(self) -> dict[str, str]:
        """The keyword for a regression, which has no Mantel-Haenszel or Peto form."""
        return {} if self.options.is_glmm else {"method": "IV"}

    @cached_property
    def usable(self) -> Bools:
        return read_effects(self.frame).usable

    @cached_property
    def history(self) -> History:
        return read_history(self.frame)

    @cached_property
    def effect_keywords(self) -> dict[str, Any] | None:
        """The keywords that `effects` was given, if the rows record them and agree."""
        return self.history.options("effects", self.usable & ~is_imputed(self.frame))

    @cached_property
    def k(self) -> int:
        """The number of effects in the model."""
        return int(self.mean["k"])

    @cached_property
    def units(self) -> "pd.Series[Any]":
        """The study of each effect in a model of dependent effects."""
        (labels,) = key_columns(self.frame, self.options.study_column).values()
        return labels[self.usable].dropna()

    @property
    def study_count(self) -> int:
        return self.units.nunique() if self.options.is_dependent else self.k

    @property
    def measure(self) -> Measure:
        measure: Measure = MEASURES[self.summary["measure"]]
        return measure

    @property
    def null(self) -> float | None:
        """What the effect is tested against. A summary of one group has none unless it is given."""
        null: float | None = self.options.given.get("null", self.measure.null)
        return null

    @property
    def is_random(self) -> bool:
        return self.options.model == "random"

    @property
    def level(self) -> str:
        return _format.level(self.options.get("level"))

    @property
    def on_scale(self) -> str:
        return on_scale(self.measure)

    @property
    def is_reversed(self) -> bool:
        return bool((read_sheet(self.frame, ["direction"])["direction"] == -1).any())

    @property
    def compares_arms(self) -> bool:
        """Whether the effect is that of group 1 against group 2 in every row."""
        origins = read_labels(self.frame, "computed_from").used()
        has_pairs = any("matched" in name or "pairs" in name for name in origins)
        return not (has_pairs or self.is_reversed or self.history.has("difference").any())

    def is_significant(self, p_value: float) -> bool:
        return bool(p_value < 1 - self.options.get("level"))

    def with_interval(self, row: Any, null: float | None, decimals: int | None = None) -> str:
        return with_interval(row, self.level, null, decimals)


def _groups(frame: pd.DataFrame, by: By) -> Iterator[tuple[str, pd.DataFrame]]:
    groups = group_rows(frame, by)
    if len(groups) > _MOST_ANALYSES:
        raise MetaError(
            f"``by={by!r}`` gives {len(groups):,} analyses, and at most {_MOST_ANALYSES} can be "
            "written up at once. Select some of them, or use ``pool(by=...)`` for a table of all."
        )
    if not groups.keys or len(groups) == 0:
        yield "", frame
        return
    for group, (start, k) in enumerate(zip(groups.starts, groups.k, strict=True)):
        name = groups.describe(group).removeprefix(" where ")
        yield name, frame.iloc[groups.rows[start : start + k]]


def _refuse_overlapping_results(frame: pd.DataFrame) -> None:
    """Separate results can be pooled again. Those of the same studies would count them twice."""
    if not is_pooled_result(frame) or len(frame) < 2:
        return
    are_refits = read_history(frame).has("cumulative", "leave_one_out").any()
    are_refits |= "results" not in kinds_that_fit(frame)
    if are_refits or any(len(read_labels(frame, name).used()) > 1 for name in ("model", "overall")):
        raise MetaError(
            "These rows are results of the same studies, and pooling them would count each study "
            "more than once. Call explain or report on the studies, as in "
            '``studies.meta.explain(subgroup="...")``, or keep one row for each separate analysis.'
        )
