"""Summaries of a single group: a proportion, a rate or a mean."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metapandas._measures import scales
from metapandas._measures.counts import (
    RATES,
    TABLE,
    UNCORRECTED_ZERO,
    correction_for,
    corrects_effect,
)
from metapandas._measures.measure import Measure
from metapandas._measures.reported import interval_route
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._numerics.arrays import Floats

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
    effect = corrected if corrects_effect(conventions) else events / n
    return Effects(effect, variance, [(variance == 0, UNCORRECTED_ZERO)], added=[added])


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


def _proportion(name: str, scale: scales.Scale, formula: ProportionFormula) -> Measure:
    def compute(values: Values, conventions: Conventions) -> Effects:
        events, n = values["events"], values["n"]
        return formula(events, n, conventions).unless((events > n, "events is above n"))

    routes = [Route(TABLE, ("events", "n"), compute)]
    if scale is not scales.FREEMAN_TUKEY:  # Its transformation needs the counts.
        routes.append(interval_route(scale))
    return Measure(
        name,
        "proportion",
        scale,
        None,
        routes,
        symbol="Proportion",
        outcome="risk",
        difference="generic",
    )


MEASURES = [
    replace(_proportion("proportion", scales.LOGIT, logit_proportion), difference="OR"),
    replace(
        _proportion("proportion_raw", scales.RAW_PROPORTION, raw_proportion),
        finite_at_zero=True,
        difference="RD",
    ),
    _proportion("proportion_arcsine", scales.ARCSINE, arcsine_proportion),
    _proportion("proportion_ft", scales.FREEMAN_TUKEY, freeman_tukey_proportion),
    Measure(
        "mean",
        "mean",
        scales.IDENTITY,
        None,
        [Route("mean and SD", ("mean", "sd", "n"), _mean), interval_route(scales.IDENTITY)],
        symbol="Mean",
        outcome="mean",
        difference="MD",
    ),
    Measure(
        "rate",
        "rate",
        scales.LOG,
        None,
        [Route(RATES, ("events", "time"), _log_rate), interval_route(scales.LOG)],
        symbol="Rate",
        outcome="rate",
        difference="IRR",
    ),
]
