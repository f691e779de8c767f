"""Summaries of a single group: a proportion, a rate, a mean or a reliability."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from metapandas._measures import scales
from metapandas._measures.counts import RATES, TABLE, UNCORRECTED_ZERO, correction_for
from metapandas._measures.measure import Measure
from metapandas._measures.reported import impossible, interval_route
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import Scale
from metapandas._measures.validity import POSITIVE, SIZE
from metapandas._numerics.arrays import Floats

MEAN_SE = "mean_se"
"""Where `effects` keeps an `se` typed beside a mean, since it writes the column `se` itself."""

ProportionFormula = Callable[[Floats, Floats, Conventions], Effects]


def logit_proportion(events: Floats, n: Floats, conventions: Conventions) -> Effects:
    added = correction_for((events == 0) | (events == n), conventions)
    hits, misses = events + added, n - events + added
    effect = np.log(hits / misses)
    problems = [(np.isinf(effect), UNCORRECTED_ZERO)]
    return Effects(effect, 1 / hits + 1 / misses, problems, added=[added])


def raw_proportion(events: Floats, n: Floats, conventions: Conventions) -> Effects:
    added = correction_for((events == 0) | (events == n), conventions)
    corrected = (events + added) / (n + 2 * added)
    variance = corrected * (1 - corrected) / (n + 2 * added)
    effect = corrected if conventions.corrects_effect else events / n
    return Effects(effect, variance, [(variance == 0, UNCORRECTED_ZERO)], added=[added])


def log_proportion(events: Floats, n: Floats, conventions: Conventions) -> Effects:
    added = correction_for((events == 0) | (events == n), conventions)
    hits, size = events + added, n + 2 * added
    problems = [((hits == 0) | (hits == size), UNCORRECTED_ZERO)]
    return Effects(np.log(hits / size), 1 / hits - 1 / size, problems, added=[added])


def arcsine_proportion(events: Floats, n: Floats, _: Conventions) -> Effects:
    return Effects(scales.arcsine(events / n), 1 / (4 * n), added=[np.zeros(len(n))])


def freeman_tukey_proportion(events: Floats, n: Floats, _: Conventions) -> Effects:
    return Effects(scales.freeman_tukey(events, n), 1 / (4 * n + 2), added=[np.zeros(len(n))])


def _log_rate(values: Values, conventions: Conventions) -> Effects:
    added = correction_for(values["events"] == 0, conventions)
    events = values["events"] + added
    problems = [(events == 0, UNCORRECTED_ZERO)]
    return Effects(np.log(events / values["time"]), 1 / events, problems, added=[added])


def _mean(values: Values, _: Conventions) -> Effects:
    return Effects(values["mean"], values["sd"] ** 2 / values["n"])


def _mean_with_se(values: Values, _: Conventions) -> Effects:
    return Effects(values["mean"], values[MEAN_SE] ** 2)


def _cronbach_alpha(values: Values, _: Conventions) -> Effects:
    """-ln(1 - alpha), whose variance does not depend on alpha (Bonett, 2002)."""
    n, items = values["n"], values["items"]
    problems = [(items < 2, "alpha needs 2 items or more"), (n <= 2, "alpha needs n above 2")]
    variance = 2 * items / ((items - 1) * (n - 2))
    effect = _RELIABILITY.to_analysis(values["reported"], variance)
    return Effects(effect, variance, [*impossible(_RELIABILITY, values, "reported"), *problems])


def _summary(name: str, title: str, scale: Scale, routes: list[Route], **facts: Any) -> Measure:
    # The Freeman-Tukey transformation needs the counts, so an interval will not do.
    routes = routes if scale is scales.FREEMAN_TUKEY else [*routes, interval_route(scale)]
    facts = {"symbol": title.capitalize(), "difference": "generic"} | facts
    return Measure(name, title, scale, routes, one_group=True, **facts)


def _proportion(
    name: str, in_metafor: str, scale: Scale, formula: ProportionFormula, **facts: Any
) -> Measure:
    def compute(values: Values, conventions: Conventions) -> Effects:
        events, n = values["events"], values["n"]
        return formula(events, n, conventions).unless((events > n, "events is above n"))

    routes = [Route(TABLE, ("events", "n"), compute)]
    return _summary(
        name, "proportion", scale, routes, in_metafor=(in_metafor,), outcome="risk", **facts
    )


_LOG_PROPORTION = replace(
    scales.LOG, to_reported=lambda effect, _: np.exp(np.minimum(effect, 0)), bounds=(0, 1)
)
_RELIABILITY = replace(
    scales.LOG,
    name="Bonett's",
    to_reported=lambda effect, _: -np.expm1(-effect),
    to_analysis=lambda alpha, _: -np.log1p(-alpha),
    bounds=(-np.inf, 1),
    reach=27,
    phrase="−log(1 − α)",
)
PROPORTION = _proportion("proportion", "PLO", scales.LOGIT, logit_proportion, difference="OR")
MEAN = _summary(
    "mean",
    "mean",
    scales.IDENTITY,
    [
        Route("mean and SD", ("mean", "sd", "n"), _mean),
        Route("mean and SE", ("mean", MEAN_SE), _mean_with_se),
    ],
    own_roles={MEAN_SE: POSITIVE},
    in_metafor=("MN",),
    outcome="mean",
    difference="MD",
)
MEASURES = [
    PROPORTION,
    _proportion(
        "proportion_raw",
        "PR",
        scales.RAW_PROPORTION,
        raw_proportion,
        difference="RD",
        finite_at_zero=True,
    ),
    _proportion(
        "proportion_log", "PLN", _LOG_PROPORTION, log_proportion, difference="RR", reversible=False
    ),
    _proportion("proportion_arcsine", "PAS", scales.ARCSINE, arcsine_proportion),
    _proportion("proportion_ft", "PFT", scales.FREEMAN_TUKEY, freeman_tukey_proportion),
    MEAN,
    _summary(
        "rate",
        "rate",
        scales.LOG,
        [Route(RATES, ("events", "time"), _log_rate)],
        in_metafor=("IRLN",),
        outcome="rate",
        difference="IRR",
    ),
    _summary(
        "alpha",
        "Cronbach's α",
        _RELIABILITY,
        [Route("alpha, n and items", ("reported", "n", "items"), _cronbach_alpha)],
        own_roles={"items": SIZE},
        reversible=False,
        in_metafor=("ABT",),
        printed_as=("α", "alpha", "cronbach's α", "cronbach's alpha"),
        symbol="α",
    ),
]
