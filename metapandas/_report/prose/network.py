"""A network meta-analysis in sentences."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from metapandas import _format
from metapandas._measures.measure import Measure
from metapandas._measures.table import MEASURES
from metapandas._options import Options
from metapandas._report.prose import phrases
from metapandas._report.prose.methods import TESTS, source_of_tau2
from metapandas._verbs.network.model import NetworkTables

_MOST_NAMED = 8
CONSISTENCY = (
    "The model assumes consistency: that a direct comparison of two treatments and an indirect "
    "one, through a third, estimate the same effect. That holds only if the studies of all "
    "comparisons are alike in whatever changes the effect, which no test can prove."
)
_RANKS = (
    "A rank is not evidence of a difference: treatments with neighbouring ranks may be "
    "indistinguishable, and one with few data can rank first by chance. Read the intervals."
)


@dataclass(frozen=True)
class Network:
    """`parts` are the model's frames, cut down to one of the networks of a `by=`."""

    model: NetworkTables
    parts: dict[str, pd.DataFrame]
    name: str

    @cached_property
    def summary(self) -> Any:
        return self.parts["summary"].iloc[0]

    @property
    def measure(self) -> Measure:
        measure: Measure = MEASURES[self.summary["measure"]]
        return measure

    @property
    def options(self) -> Options:
        return self.model._data.analyses.options

    @property
    def level(self) -> str:
        return _format.level(self.model.level)

    @property
    def is_fitted(self) -> bool:
        return bool(self.parts["estimates"]["estimate"].notna().any())

    def paragraphs(self) -> list[str]:
        if not self.is_fitted:
            return phrases.paragraphs(self.finding())
        parts = self.finding(), self.variation(), self.consistency(), self.ranks()
        return phrases.paragraphs(*parts, ["Methods:", *self.methods()])

    def finding(self) -> Iterable[str]:
        summary, estimates = self.summary, self.parts["estimates"]
        yield (
            f"This network joins {phrases.counted(summary['treatments'], 'treatment')} through "
            f"{phrases.studies(summary['k'])}."
        )
        if not self.is_fitted:
            yield f"No estimate can be given: {next(iter(estimates['status']), summary['status'])}."
            return
        rows = [row for _, row in estimates.sort_values("estimate").iterrows()]
        opening = f"Against {rows[0]['reference']}, the {self.measure.full_title}"
        places = _format.common_decimals([phrases.limits_of(row) for row in rows])
        claims = [
            f"{phrases.with_interval(row, self.level, self.measure.null, places)} for "
            f"{row['treatment']}"
            for row in rows
        ]
        if len(claims) > _MOST_NAMED:
            yield f"{opening} runs from {claims[0]} to {claims[-1]}."
        else:
            yield f"{opening} is {'; '.join(claims)}."
        if indirect := [str(row["treatment"]) for row in rows if row["k"] == 0]:
            which = (
                phrases.listed(indirect) if len(indirect) <= _MOST_NAMED else "several treatments"
            )
            yield (
                f"No study compares {which} with {rows[0]['reference']}, so that evidence is "
                "wholly indirect."
            )

    def variation(self) -> Iterable[str]:
        if self.summary["model"] == "fixed":
            yield "The fixed-effect model takes the studies of a comparison to share one effect."
        elif math.isnan(self.summary["i2"]):
            yield "No comparison is repeated or in a loop, so heterogeneity cannot be estimated."
        else:
            yield (
                "The standard deviation of true effects, taken to be the same in all comparisons, "
                f"is τ = {_format.significant(self.summary['tau'], 2)}"
                f"{phrases.on_scale(self.measure)}."
            )
        if not math.isnan(self.summary["i2"]):
            yield (
                f"I² is {_format.percent(self.summary['i2'], 0)}: that is the share of the "
                "observed variance put down to heterogeneity and inconsistency."
            )

    def consistency(self) -> Iterable[str]:
        yield CONSISTENCY
        alpha = 1 - self.model.level
        between: Any = self.parts["anova"].set_index("source").loc["between_designs"]
        pairs = self.parts["consistency"].dropna(subset="p_value")
        if not math.isnan(between["p_value"]):
            test = phrases.q_test(between["q"], between["df"], between["p_value"])
            claim = "studies with different sets of treatments disagree"
            test += ", under fixed-effect weights"
            yield phrases.verdict(claim, test, between["p_value"] < alpha)
        if pairs.empty:
            yield "No pair has both direct and indirect evidence, so the two cannot be compared."
            return
        differ = pairs[pairs["p_value"] < alpha]
        names = [
            f"{a} against {b}"
            for a, b in zip(differ["treatment"], differ["reference"], strict=True)
        ]
        which = f": {'; '.join(names)}" * (0 < len(names) <= _MOST_NAMED)
        yield (
            f"Direct and indirect evidence differ with p below {alpha:.10g} in "
            f"{len(differ) or 'none'} of the {phrases.counted(len(pairs), 'pair')} with both"
            f"{which}. These tests have little power."
        )

    def ranks(self) -> Iterable[str]:
        if "ranks" in self.parts:
            best = self.parts["ranks"].dropna(subset="p_score").head(_MOST_NAMED)
            scores = zip(best["treatment"], map(_format.fixed, best["p_score"]), strict=True)
            order = phrases.listed([f"{name} ({score})" for name, score in scores])
            yield from [f"By P-score, the order from the best is {order}."] * bool(order)
        else:
            yield 'To have the treatments ranked, set better to "higher" or "lower".'
        yield _RANKS

    def methods(self) -> Iterable[str]:
        options = self.options
        yield (
            f"Each comparison's {self.measure.title} was analysed{phrases.on_scale(self.measure)} "
            "in the consistency model of Salanti et al. (2008), with inverse-variance weights that "
            "allow for the shared arms of multi-arm studies."
        )
        if self.summary["model"] == "random":
            yield f"It had one τ², {source_of_tau2(options)}."
            yield f"Tests and intervals used {TESTS[options.get('test')]}."
        yield (
            "Q was split by design as in Krahn et al. (2013), and indirect estimates were "
            "back-calculated as in Dias et al. (2010)."
        )
        yield from ["P-scores follow Rücker and Schwarzer (2015)."] * ("ranks" in self.parts)
        yield f"Intervals are two-sided at {self.level}. {phrases.software(options.get('preset'))}"
