"""One meta-analysis, and the results of the verbs that describe it."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from metapandas import _format
from metapandas._errors import MetaError, MetaWarning
from metapandas._frames.columns import is_true, read_labels, read_sheet
from metapandas._frames.groups import By, group_rows
from metapandas._frames.ready_made import is_pooled_result
from metapandas._measures.measure import Measure
from metapandas._measures.table import MEASURES
from metapandas._options import Options
from metapandas._report.provenance import effect_keywords
from metapandas._verbs.sensitivity.steps import kinds_that_fit

FEW_STUDIES = 10
_MOST_ANALYSES = 200

PARTS_HELP = {
    "parts": """\
subgroup : str, optional
    Also compare the subgroups of this column.
pooled_tau2 : bool, default False
    Whether the subgroups share one τ².
formula : str, optional
    Also describe a meta-regression on these moderators, as in `regress`.
thresholds : float or list of float, optional
    Also give the share of true effects above each, under the random-effects model."""
}


@dataclass(frozen=True)
class Analysis:
    """The studies, the options and the parts asked for. Each verb runs once, when first needed.

    `name` tells the analysis from the others of a `by=`.
    """

    frame: pd.DataFrame
    options: Options
    subgroup: str | None = None
    pooled_tau2: bool = False
    formula: str | None = None
    thresholds: float | Sequence[float] | None = None
    plots: bool = False
    name: str = ""

    def __post_init__(self) -> None:
        if self.thresholds is not None and not self.is_random:
            raise MetaError('thresholds need true effects that vary. Leave out ``model="fixed"``.')

    def split(self, by: By) -> list["Analysis"]:
        """An analysis for each group of `by`."""
        groups = group_rows(self.frame, by)
        if not groups.keys or len(groups) == 0:
            return [replace(self, frame=_separate(self.frame))]
        if len(groups) > _MOST_ANALYSES:
            raise MetaError(
                f"``by={by!r}`` gives {len(groups):,} analyses, and at most {_MOST_ANALYSES} can "
                "be written up at once. Select some of them, or use ``pool(by=...)`` for a table "
                "of all."
            )
        return [
            replace(
                self,
                frame=_separate(self.frame.iloc[groups.rows[start : start + k]]),
                name=groups.describe(group).removeprefix(" where "),
            )
            for group, (start, k) in enumerate(zip(groups.starts, groups.k, strict=True))
        ]

    def keywords_for(self, function: Any) -> dict[str, Any]:
        """Those of the given options that this verb or plot takes."""
        taken = inspect.signature(function).parameters
        return {name: value for name, value in self.options.given.items() if name in taken}

    def run(self, verb: str, *arguments: object, **keywords: object) -> Any:
        function = getattr(self.frame.meta, verb)
        return function(*arguments, **self.keywords_for(function) | keywords)

    @cached_property
    def summary(self) -> Any:
        return self.run("run_summary").iloc[0]

    @cached_property
    def pooled(self) -> Any:
        """The rows of both models, by name."""
        return self.run("pool", model=None).set_index("model", drop=False)

    @cached_property
    def mean(self) -> Any:
        """The row of the model that the text follows."""
        return self.run("pool", model=self.options.model).iloc[0]

    @cached_property
    def fixed_method(self) -> str:
        return str(self.run("pool", model="fixed")["method"].iloc[0])

    @cached_property
    def heterogeneity(self) -> Any:
        return self.run("heterogeneity").iloc[0]

    @cached_property
    def subgroups(self) -> Any:
        return self.run("subgroups", self.subgroup, pooled_tau2=self.pooled_tau2)

    @cached_property
    def anova(self) -> Any:
        return self.run("anova", self.subgroup, pooled_tau2=self.pooled_tau2)

    @cached_property
    def fit(self) -> Any:
        return self.run("fit", self.formula, method="IV")

    @cached_property
    def effect_keywords(self) -> dict[str, Any] | None:
        return effect_keywords(self.frame, self.summary["measure"])

    @property
    def k(self) -> int:
        return int(self.summary["analysed"])

    @property
    def measure(self) -> Measure:
        return MEASURES[self.summary["measure"]]

    @property
    def is_random(self) -> bool:
        return self.options.model == "random"

    @property
    def level(self) -> str:
        return _format.level(self.options.get("level"))

    @property
    def on_scale(self) -> str:
        """Words that name the analysis scale, where it is not the reporting scale."""
        scale = self.measure.scale.name
        article = "" if "'s" in scale else "the "
        return "" if self.measure.scale.is_identity else f" on {article}{scale} scale"

    @property
    def is_reversed(self) -> bool:
        return bool((read_sheet(self.frame, ["direction"])["direction"] == -1).any())

    @property
    def has_pairs(self) -> bool:
        origins = read_labels(self.frame, "computed_from").used()
        return any("matched" in name or "pairs" in name for name in origins)

    @property
    def imputed(self) -> int:
        return int(is_true(self.frame, "imputed").sum())

    def is_significant(self, p_value: float) -> bool:
        return bool(p_value < 1 - self.options.get("level"))

    def with_interval(self, row: Any, *, of_effect: bool = True) -> str:
        """Such as "0.49 (95% CI 0.34 to 0.70)". Without `of_effect` it is a coefficient."""
        values = [row["estimate"], row["ci_low"], row["ci_high"]]
        estimate, low, high = _format.aligned(values, self.measure.null if of_effect else 0)
        return f"{estimate} ({self.level} CI {low} to {high})"


def _separate(frame: pd.DataFrame) -> pd.DataFrame:
    """Separate results can be pooled again. Those of the same studies would count them twice."""
    if not is_pooled_result(frame) or len(frame) < 2:
        return frame
    both_models = len(read_labels(frame, "model").used()) > 1
    with_whole = len(read_labels(frame, "overall").used()) > 1
    if both_models or with_whole or "results" not in kinds_that_fit(frame):
        raise MetaError(
            "These rows are results of the same studies, and pooling them would count each study "
            "more than once. Call explain or report on the studies, as in "
            '``studies.meta.explain(subgroup="...")``, or keep one row for each separate analysis.'
        )
    return frame


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back the package's warnings. On exit the list has each message once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MetaWarning)
        yield messages
    for warning in caught:
        if not issubclass(warning.category, MetaWarning):
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
        elif str(warning.message) not in messages:
            messages.append(str(warning.message))
