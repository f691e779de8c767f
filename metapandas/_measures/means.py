"""Effects from the means of two groups, independent or matched.

The formulas are those of Borenstein et al. (2021), chapter 4.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from metapandas._measures import reported
from metapandas._measures.measure import Measure
from metapandas._measures.medians import SUMMARIES, Summary
from metapandas._measures.route import Conventions, Effects, Formula, Route, Values
from metapandas._measures.scales import IDENTITY, LOG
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


def _with_sds(formula: ArmsFormula, sds: Callable[[Values], tuple[Floats, Floats]]) -> Formula:
    def compute(v: Values, conventions: Conventions) -> Effects:
        sd1, sd2 = sds(v)
        return formula(Arms(v["n1"], v["mean1"], sd1, v["n2"], v["mean2"], sd2), conventions)

    return compute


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
    return [
        Route(
            "means and SDs",
            ("n1", "mean1", "sd1", "n2", "mean2", "sd2"),
            _with_sds(formula, lambda v: (v["sd1"], v["sd2"])),
        ),
        Route(
            "means and SEs",
            (*means, "se1", "se2"),
            _with_sds(formula, lambda v: (v["se1"] * v["n1"] ** 0.5, v["se2"] * v["n2"] ** 0.5)),
        ),
        Route(
            "means and pooled SD",
            (*means, "sd_pooled"),
            _with_sds(formula, lambda v: (v["sd_pooled"], v["sd_pooled"])),
        ),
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


_COMPARES = "the mean in group 1 is"
COHENS_D = Measure(
    "d",
    "Cohen's d",
    IDENTITY,
    0,
    [
        *arm_routes(standardized_difference),
        *_matched_routes(_matched_standardized, ("sd_diff", "paired_r")),
        reported.interval_route(IDENTITY),
        reported.sized_estimate_route("d"),
        reported.sized_estimate_route("g"),
        *reported.tested_estimate_routes(IDENTITY),
        *reported.STANDARDIZED_STATISTIC_ROUTES,
        *median_routes(standardized_difference),
    ],
    outcome="mean",
    compares=_COMPARES,
    unit="standard deviations",
)
MEASURES = [
    Measure(
        "MD",
        "mean difference",
        IDENTITY,
        0,
        [
            *arm_routes(mean_difference),
            *_matched_routes(_matched_difference, ("sd_diff",)),
            *reported.printed_routes(IDENTITY),
            *median_routes(mean_difference),
        ],
        variances=("unpooled", "pooled"),
        printed_as=("wmd", "weighted mean difference"),
        outcome="mean",
        first_arm=lambda effect, mean: mean + effect,
        compares=_COMPARES,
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
    Measure(
        "ROM",
        "ratio of means",
        LOG,
        1,
        [
            *arm_routes(response_ratio),
            *reported.printed_routes(LOG),
            *median_routes(response_ratio),
        ],
        variances=("unpooled", "pooled"),
        outcome="mean",
        first_arm=lambda effect, mean: mean * np.exp(effect),
        compares=_COMPARES,
    ),
]
