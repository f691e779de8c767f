"""Effects from the means of two groups, independent or matched.

The formulas are those of Borenstein et al. (2021), chapter 4.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from metapandas._measures.measure import Measure, times
from metapandas._measures.medians import SUMMARIES, Summary
from metapandas._measures.reported import STANDARDIZED_ROUTES, printed_routes
from metapandas._measures.route import Conventions, Effects, Formula, Route, Values
from metapandas._measures.scales import IDENTITY, LOG, Scale
from metapandas._measures.standardized import independent, matched
from metapandas._numerics.arrays import Floats

_NO_SPREAD = "the SDs are 0"


@dataclass(frozen=True)
class Arms:
    n1: Floats
    mean1: Floats
    sd1: Floats
    n2: Floats
    mean2: Floats
    sd2: Floats

    @property
    def df(self) -> Floats:
        return self.n1 + self.n2 - 2

    @property
    def pooled_sd(self) -> Floats:
        return np.sqrt(((self.n1 - 1) * self.sd1**2 + (self.n2 - 1) * self.sd2**2) / self.df)

    def variances_of_means(self, conventions: Conventions) -> tuple[Floats, Floats]:
        if conventions.variance == "pooled":
            return self.pooled_sd**2 / self.n1, self.pooled_sd**2 / self.n2
        return self.sd1**2 / self.n1, self.sd2**2 / self.n2


ArmsFormula = Callable[[Arms, Conventions], Effects]


def mean_difference(arms: Arms, conventions: Conventions) -> Effects:
    first, second = arms.variances_of_means(conventions)
    df = arms.df if conventions.variance == "pooled" else None
    return Effects(arms.mean1 - arms.mean2, first + second, df=df)


def standardized_difference(arms: Arms, conventions: Conventions) -> Effects:
    d = (arms.mean1 - arms.mean2) / arms.pooled_sd
    return independent(d, arms.n1, arms.n2, conventions).unless((arms.pooled_sd == 0, _NO_SPREAD))


def response_ratio(arms: Arms, conventions: Conventions) -> Effects:
    """The log ratio of the means (Hedges et al., 1999)."""
    first, second = arms.variances_of_means(conventions)
    return Effects(
        np.log(arms.mean1 / arms.mean2),
        first / arms.mean1**2 + second / arms.mean2**2,
        [((arms.mean1 <= 0) | (arms.mean2 <= 0), "a ratio of means needs positive means")],
    )


def _from_means(formula: ArmsFormula, spread: str, v: Values, conventions: Conventions) -> Effects:
    fields = []
    for arm in "12":
        sd = v[spread if spread == "sd_pooled" else spread + arm]
        fields += [
            v["n" + arm],
            v["mean" + arm],
            sd * v["n" + arm] ** 0.5 if spread == "se" else sd,
        ]
    return formula(Arms(*fields), conventions)


def _from_medians(
    formula: ArmsFormula, summary: Summary, values: Values, conventions: Conventions
) -> Effects:
    fields, problems = [], []
    for arm in "12":
        n, roles = values["n" + arm], [point + arm for point in summary.points]
        fields += [n, *summary.mean_and_sd(n, *(values[role] for role in roles))]
        problems += [(values[a] > values[b], f"{a} is above {b}") for a, b in pairwise(roles)]
        problems.append((n < 2, f"an SD from a median's spread needs n{arm} of 2 or more"))
    return formula(Arms(*fields), conventions).unless(*problems)


def arm_routes(formula: ArmsFormula) -> list[Route]:
    """From the means of independent groups, with their spread in any form."""
    means = ("n1", "mean1", "n2", "mean2")
    spreads = [
        ("SDs", "sd", ("n1", "mean1", "sd1", "n2", "mean2", "sd2")),
        ("SEs", "se", (*means, "se1", "se2")),
        ("pooled SD", "sd_pooled", (*means, "sd_pooled")),
    ]
    return [
        Route(f"means and {name}", roles, partial(_from_means, formula, spread))
        for name, spread, roles in spreads
    ]


def median_routes(formula: ArmsFormula) -> list[Route]:
    return [
        Route(
            summary.name,
            tuple(role + arm for arm in "12" for role in ("n", *summary.points)),
            partial(_from_medians, formula, summary),
        )
        for summary in SUMMARIES
    ]


def _differences(v: Values) -> tuple[Floats, Floats]:
    """The mean and the SD of the differences within pairs, given or derived."""
    derived = np.sqrt((v["sd1"] - v["sd2"]) ** 2 + 2 * (1 - v["paired_r"]) * v["sd1"] * v["sd2"])
    mean = np.where(np.isnan(v["mean_diff"]), v["mean1"] - v["mean2"], v["mean_diff"])
    return mean, np.where(np.isnan(v["sd_diff"]), derived, v["sd_diff"])


def _matched_difference(values: Values, _: Conventions) -> Effects:
    mean, sd = _differences(values)
    return Effects(mean, sd**2 / values["n"])


def _matched_standardized(values: Values, conventions: Conventions) -> Effects:
    mean, sd = _differences(values)
    effects = matched(mean / sd, values["n"], values["paired_r"], conventions)
    return effects.unless((sd == 0, _NO_SPREAD))


def _matched_routes(compute: Formula, with_sd_diff: tuple[str, ...]) -> list[Route]:
    return [
        Route("matched means", ("n", *mean, *sd), compute)
        for sd in [with_sd_diff, ("sd1", "sd2", "paired_r")]
        for mean in [("mean_diff",), ("mean1", "mean2")]
    ]


def _of_means(
    name: str, title: str, scale: Scale, formula: ArmsFormula, others: list[Route], **facts: Any
) -> Measure:
    """`others` are the routes that rank below printed means and above medians."""
    routes = [*arm_routes(formula), *others, *median_routes(formula)]
    compares = "the mean in group 1 is"
    return Measure(name, title, scale, routes, outcome="mean", compares=compares, **facts)


_TO_DIFFERENCE = [*_matched_routes(_matched_difference, ("sd_diff",)), *printed_routes(IDENTITY)]
_TO_STANDARDIZED = [
    *_matched_routes(_matched_standardized, ("sd_diff", "paired_r")),
    *STANDARDIZED_ROUTES,
]
_POOLED_OR_NOT = ("unpooled", "pooled")
COHENS_D = _of_means(
    "d",
    "Cohen's d",
    IDENTITY,
    standardized_difference,
    _TO_STANDARDIZED,
    unit="standard deviations",
)
MEASURES = [
    _of_means(
        "MD",
        "mean difference",
        IDENTITY,
        mean_difference,
        _TO_DIFFERENCE,
        variances=_POOLED_OR_NOT,
        printed_as=("wmd", "weighted mean difference"),
        first_arm=np.add,
    ),
    COHENS_D,
    replace(
        COHENS_D,
        name="g",
        title="Hedges' g",
        variances=("borenstein", "metafor", "revman"),
        aliases=("SMD",),
        printed_as=tuple(f"{s} mean difference" for s in ("std", "standardized", "standardised")),
    ),
    _of_means(
        "ROM",
        "ratio of means",
        LOG,
        response_ratio,
        printed_routes(LOG),
        variances=_POOLED_OR_NOT,
        first_arm=times,
    ),
]
