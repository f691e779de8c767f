"""Ratios of the variability of two groups (Nakagawa et al., 2015)."""

import numpy as np

from metapandas._measures.arms import Arms, own_sd_routes
from metapandas._measures.measure import Measure
from metapandas._measures.reported import printed_routes
from metapandas._measures.route import Conventions, Effects
from metapandas._measures.scales import LOG


def variability_ratio(arms: Arms, _: Conventions) -> Effects:
    """The log ratio of the SDs. Each log SD has 1/(2(n - 1)) as its bias and as its variance."""
    first, second = 1 / (2 * (arms.n1 - 1)), 1 / (2 * (arms.n2 - 1))
    problems = [
        ((arms.sd1 == 0) | (arms.sd2 == 0), "a ratio of SDs needs positive SDs"),
        ((arms.n1 < 2) | (arms.n2 < 2), "an SD needs 2 subjects or more"),
    ]
    return Effects(np.log(arms.sd1 / arms.sd2) + first - second, first + second, problems)


def variation_ratio(arms: Arms, conventions: Conventions) -> Effects:
    """The log ratio of the coefficients of variation, with the variance of Senior et al. (2020)."""
    of_sds = variability_ratio(arms, conventions)
    of_means = (arms.sd1 / arms.mean1) ** 2 / arms.n1 + (arms.sd2 / arms.mean2) ** 2 / arms.n2
    negative = (arms.mean1 <= 0) | (arms.mean2 <= 0)
    return Effects(
        of_sds.effect - np.log(arms.mean1 / arms.mean2),
        of_sds.variance + of_means,
        [*of_sds.problems, (negative, "a coefficient of variation needs a positive mean")],
    )


MEASURES = [
    Measure(
        "VR",
        "variability ratio",
        LOG,
        [*own_sd_routes(variability_ratio, without=("mean1", "mean2")), *printed_routes(LOG)],
        outcome="mean",
        compares="the standard deviation in group 1 is",
    ),
    Measure(
        "CVR",
        "coefficient of variation ratio",
        LOG,
        [*own_sd_routes(variation_ratio), *printed_routes(LOG)],
        outcome="mean",
        compares="the coefficient of variation in group 1 is",
    ),
]
