"""Effects from the means of two groups, independent or matched.

Unless another source is named, the formulas are those of Borenstein et al. (2021), chapter 4.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from metapandas._measures.arms import Arms, ArmsFormula, mean_routes, own_sd_routes, quantile_routes
from metapandas._measures.measure import Measure, times
from metapandas._measures.reported import STANDARDIZED_ROUTES, printed_routes
from metapandas._measures.route import Conventions, Effects, Formula, Route, Values
from metapandas._measures.scales import IDENTITY, LOG
from metapandas._measures.standardized import independent, matched, small_sample_factor
from metapandas._numerics.arrays import Floats

_NO_SPREAD = "the SDs are 0"


def _variance_of_difference(
    arms: Arms, conventions: Conventions, unit1: Floats | float = 1, unit2: Floats | float = 1
) -> Floats:
    """The variance of mean1/unit1 - mean2/unit2, for fixed units."""
    pooled = conventions.variance == "pooled" and arms.r is None
    sd1, sd2 = (arms.pooled_sd, arms.pooled_sd) if pooled else (arms.sd1, arms.sd2)
    if arms.r is not None:
        return _sd_of_differences(sd1 / unit1, sd2 / unit2, arms.r) ** 2 / arms.n1
    return (sd1 / unit1) ** 2 / arms.n1 + (sd2 / unit2) ** 2 / arms.n2


def _sd_of_differences(sd1: Floats, sd2: Floats, r: Floats) -> Floats:
    return np.sqrt((sd1 - sd2) ** 2 + 2 * (1 - r) * sd1 * sd2)


def mean_difference(arms: Arms, conventions: Conventions) -> Effects:
    df = arms.df if conventions.variance == "pooled" and arms.r is None else None
    return Effects(arms.mean1 - arms.mean2, _variance_of_difference(arms, conventions), df=df)


def standardized_difference(arms: Arms, conventions: Conventions) -> Effects:
    difference = arms.mean1 - arms.mean2
    if arms.r is None:
        sd = arms.pooled_sd
        effects = independent(difference / sd, arms.n1, arms.n2, conventions)
    else:
        sd = _sd_of_differences(arms.sd1, arms.sd2, arms.r)
        effects = matched(difference / sd, arms.n1, arms.r, conventions)
    return effects.unless((sd == 0, _NO_SPREAD))


def response_ratio(arms: Arms, conventions: Conventions) -> Effects:
    """The log ratio of the means (Hedges et al., 1999; for matched groups, Lajeunesse, 2011)."""
    return Effects(
        np.log(arms.mean1 / arms.mean2),
        _variance_of_difference(arms, conventions, arms.mean1, arms.mean2),
        [((arms.mean1 <= 0) | (arms.mean2 <= 0), "a ratio of means needs positive means")],
    )


def glass_delta(arms: Arms, _: Conventions) -> Effects:
    """The difference in SDs of the control group (Glass, 1976; Rosenthal, 1994)."""
    delta = (arms.mean1 - arms.mean2) / arms.sd2
    variance = 1 / arms.n1 + 1 / arms.n2 + delta**2 / (2 * (arms.n2 - 1))
    return Effects(delta, variance, [(arms.sd2 == 0, "sd2 is 0"), (arms.n2 < 2, "n2 is below 2")])


def _standardized_change(values: Values, _: Conventions) -> Effects:
    """The change in SDs of the first measurement, which is group 2 (Becker, 1988)."""
    n, sd = values["n"], values["sd2"]
    effect = small_sample_factor(n - 1, "metafor") * _differences(values)[0] / sd
    variance = (2 * (1 - values["paired_r"]) + effect**2 / 2) / n
    return Effects(effect, variance, [(sd == 0, "sd2 is 0"), (n < 3, "n is below 3")])


def _differences(v: Values) -> tuple[Floats, Floats]:
    """The mean and the SD of the differences within pairs, given or derived."""
    derived = _sd_of_differences(v["sd1"], v["sd2"], v["paired_r"])
    mean = np.where(np.isnan(v["mean_diff"]), v["mean1"] - v["mean2"], v["mean_diff"])
    return mean, np.where(np.isnan(v["sd_diff"]), derived, v["sd_diff"])


def _matched_difference(values: Values, _: Conventions) -> Effects:
    mean, sd = _differences(values)
    return Effects(mean, sd**2 / values["n"])


def _matched_standardized(values: Values, conventions: Conventions) -> Effects:
    mean, sd = _differences(values)
    effects = matched(mean / sd, values["n"], values["paired_r"], conventions)
    return effects.unless((sd == 0, _NO_SPREAD))


def _difference_routes(compute: Formula, *spreads: tuple[str, ...]) -> list[Route]:
    return [
        Route("matched means", ("n", *mean, *spread), compute)
        for spread in spreads
        for mean in [("mean_diff",), ("mean1", "mean2")]
    ]


def _routes(formula: ArmsFormula, of_differences: list[Route], printed: list[Route]) -> list[Route]:
    return [
        *mean_routes(formula),
        *of_differences,
        *mean_routes(formula, matched=True),
        *printed,
        *quantile_routes(formula),
        *quantile_routes(formula, matched=True),
    ]


_MEANS: dict[str, Any] = {"outcome": "mean", "compares": "the mean in group 1 is"}
_IN_SDS: dict[str, Any] = _MEANS | {"unit": "standard deviations"}
_BOTH_SDS = ("sd1", "sd2", "paired_r")
MEAN_DIFFERENCE = Measure(
    "MD",
    "mean difference",
    IDENTITY,
    _routes(
        mean_difference,
        _difference_routes(_matched_difference, ("sd_diff",), _BOTH_SDS),
        printed_routes(IDENTITY, on_t=True),
    ),
    variances=("unpooled", "pooled"),
    in_metafor=("MC",),
    printed_as=("wmd", "weighted mean difference"),
    first_arm=np.add,
    **_MEANS,
)
_STANDARDIZED = _routes(
    standardized_difference,
    _difference_routes(_matched_standardized, ("sd_diff", "paired_r"), _BOTH_SDS),
    STANDARDIZED_ROUTES,
)
COHENS_D = Measure("d", "Cohen's d", IDENTITY, _STANDARDIZED, **_IN_SDS)
HEDGES_G = replace(
    COHENS_D,
    name="g",
    title="Hedges' g",
    variances=("borenstein", "metafor", "revman"),
    aliases=("SMD",),
    printed_as=tuple(f"{s} mean difference" for s in ("std", "standardized", "standardised")),
)
RATIO_OF_MEANS = Measure(
    "ROM",
    "ratio of means",
    LOG,
    _routes(response_ratio, [], printed_routes(LOG)),
    variances=("unpooled", "pooled"),
    in_metafor=("ROMC",),
    first_arm=times,
    **_MEANS,
)
GLASS = Measure(
    "glass",
    "Glass's Δ",
    IDENTITY,
    [*own_sd_routes(glass_delta, without=("sd1", "se1")), *printed_routes(IDENTITY)],
    symbol="Δ",
    printed_as=("glass's delta",),
    **_IN_SDS,
)
STANDARDIZED_CHANGE = Measure(
    "SMC",
    "standardized mean change",
    IDENTITY,
    [*_difference_routes(_standardized_change, ("sd2", "paired_r")), *printed_routes(IDENTITY)],
    in_metafor=("SMCR",),
    groups=("After", "Before"),
    outcome="mean",
    unit="standard deviations",
)
MEASURES = [MEAN_DIFFERENCE, COHENS_D, HEDGES_G, RATIO_OF_MEANS, GLASS, STANDARDIZED_CHANGE]
