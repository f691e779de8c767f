"""Summaries of a single group: a proportion, a rate, a mean or a correlation."""

from collections.abc import Callable

import numpy as np

from metapandas._measures import scales
from metapandas._measures.counts import (
    RATES,
    TABLE,
    UNCORRECTED_ZERO,
    correction_for,
    corrects_effect,
)
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._numerics.arrays import Floats

ProportionFormula = Callable[[Floats, Floats, Conventions], Effects]
CorrelationFormula = Callable[[Floats, Floats, Conventions], Effects]


def proportion_routes(formula: ProportionFormula) -> list[Route]:
    def compute(values: Values, conventions: Conventions) -> Effects:
        events, n = values["events"], values["n"]
        return formula(events, n, conventions).unless((events > n, "events is above n"))

    return [Route(TABLE, ("events", "n"), compute)]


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


def fisher_z(r: Floats, n: Floats, _: Conventions) -> Effects:
    return Effects(np.arctanh(r), 1 / (n - 3), [(n <= 3, "Fisher's z needs n above 3")])


def raw_correlation(r: Floats, n: Floats, _: Conventions) -> Effects:
    """`variance="average"` is settled afterwards, as it needs the correlations of all routes."""
    return Effects(r, correlation_variance(r, n), [(n <= 1, "a correlation needs n above 1")])


def correlation_variance(r: Floats | float, n: Floats) -> Floats:
    return (1 - r**2) ** 2 / (n - 1)


RATE_ROUTES = [Route(RATES, ("events", "time"), _log_rate)]
MEAN_ROUTES = [Route("mean and SD", ("mean", "sd", "n"), _mean)]
