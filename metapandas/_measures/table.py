"""The table of measures. Each lists its routes from the best to the last resort."""

from collections.abc import Sequence
from dataclasses import dataclass

from metapandas._measures import counts, means, one_group, reported, scales
from metapandas._measures.route import Route
from metapandas._measures.scales import Scale


@dataclass(frozen=True)
class Measure:
    """`null` is "no effect" on the reporting scale; a one-group summary has none.

    `variances` are the choices of `effects(variance=)`, the default first.
    """

    title: str
    scale: Scale
    null: float | None
    routes: Sequence[Route]
    variances: tuple[str, ...] = ()


def _printed(scale: Scale) -> list[Route]:
    return [reported.interval_route(scale), *reported.tested_estimate_routes(scale)]


def _ratio(title: str, routes: Sequence[Route] = (), variances: tuple[str, ...] = ()) -> Measure:
    return Measure(title, scales.LOG, 1, [*routes, *_printed(scales.LOG)], variances)


def _summary(title: str, scale: Scale, routes: Sequence[Route]) -> Measure:
    return Measure(title, scale, None, [*routes, reported.interval_route(scale)])


def _correlation(
    scale: Scale, formula: one_group.CorrelationFormula, variances: tuple[str, ...] = ()
) -> Measure:
    given, sized, *tests = reported.correlation_routes(formula)
    routes = [given, reported.interval_route(scale), sized, *reported.tested_estimate_routes(scale)]
    return Measure("correlation", scale, 0, [*routes, *tests], variances)


_STANDARDIZED = [
    *means.arm_routes(means.standardized_difference),
    *means.MATCHED_STANDARDIZED_ROUTES,
    reported.interval_route(scales.IDENTITY),
    reported.sized_estimate_route("d"),
    reported.sized_estimate_route("g"),
    *reported.tested_estimate_routes(scales.IDENTITY),
    *reported.STANDARDIZED_STATISTIC_ROUTES,
    *means.median_routes(means.standardized_difference),
]

MEASURES = {
    "generic": Measure("effect", scales.IDENTITY, 0, _printed(scales.IDENTITY)),
    "MD": Measure(
        "mean difference",
        scales.IDENTITY,
        0,
        [
            *means.arm_routes(means.mean_difference),
            *means.MATCHED_DIFFERENCE_ROUTES,
            *_printed(scales.IDENTITY),
            *means.median_routes(means.mean_difference),
        ],
        ("unpooled", "pooled"),
    ),
    "d": Measure("Cohen's d", scales.IDENTITY, 0, _STANDARDIZED),
    "g": Measure(
        "Hedges' g", scales.IDENTITY, 0, _STANDARDIZED, ("borenstein", "metafor", "revman")
    ),
    "ROM": Measure(
        "ratio of means",
        scales.LOG,
        1,
        [
            *means.arm_routes(means.response_ratio),
            *_printed(scales.LOG),
            *means.median_routes(means.response_ratio),
        ],
        ("unpooled", "pooled"),
    ),
    "OR": _ratio("odds ratio", counts.table_routes(counts.odds_ratio)),
    "RR": _ratio("risk ratio", counts.table_routes(counts.risk_ratio)),
    "PetoOR": _ratio("Peto odds ratio", counts.table_routes(counts.peto_odds_ratio)),
    "IRR": _ratio("incidence rate ratio", counts.RATE_RATIO_ROUTES),
    "HR": _ratio("hazard ratio"),
    "RD": Measure(
        "risk difference",
        scales.WITHIN_ONE,
        0,
        [*counts.table_routes(counts.risk_difference), *_printed(scales.WITHIN_ONE)],
    ),
    "r": _correlation(scales.FISHER_Z, one_group.fisher_z),
    "r_raw": _correlation(scales.WITHIN_ONE, one_group.raw_correlation, ("own", "average")),
    "proportion": _summary(
        "proportion", scales.LOGIT, one_group.proportion_routes(one_group.logit_proportion)
    ),
    "proportion_raw": _summary(
        "proportion", scales.RAW_PROPORTION, one_group.proportion_routes(one_group.raw_proportion)
    ),
    "proportion_arcsine": _summary(
        "proportion", scales.ARCSINE, one_group.proportion_routes(one_group.arcsine_proportion)
    ),
    "proportion_ft": Measure(
        "proportion",
        scales.FREEMAN_TUKEY,
        None,
        one_group.proportion_routes(one_group.freeman_tukey_proportion),
    ),
    "mean": _summary("mean", scales.IDENTITY, one_group.MEAN_ROUTES),
    "rate": _summary("rate", scales.LOG, one_group.RATE_ROUTES),
}
ALIASES = {"SMD": "g"}
