"""Summaries of a single group: a proportion, a rate or a mean."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metapandas._measures import scales
from metapandas._measures.counts import RATES, TABLE, UNCORRECTED_ZERO, correction_for
from metapandas._measures.measure import Measure, Outcome
from metapandas._measures.reported import interval_route
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import Scale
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
    effect = corrected if conventions.corrects_effect else events / n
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


def _summary(name: str, scale: Scale, route: Route, outcome: Outcome, difference: str) -> Measure:
    title = "proportion" if outcome == "risk" else outcome
    # The Freeman-Tukey transformation needs the counts, so an interval will not do.
    routes = [route] if scale is scales.FREEMAN_TUKEY else [route, interval_route(scale)]
    measure = Measure(name, title, scale, routes, one_group=True, symbol=title.capitalize())
    return replace(measure, outcome=outcome, difference=difference)


def _proportion(name: str, scale: Scale, formula: ProportionFormula, difference: str) -> Measure:
    def compute(values: Values, conventions: Conventions) -> Effects:
        events, n = values["events"], values["n"]
        return formula(events, n, conventions).unless((events > n, "events is above n"))

    return _summary(name, scale, Route(TABLE, ("events", "n"), compute), "risk", difference)


_RAW = _proportion("proportion_raw", scales.RAW_PROPORTION, raw_proportion, "RD")
MEASURES = [
    _proportion("proportion", scales.LOGIT, logit_proportion, "OR"),
    replace(_RAW, finite_at_zero=True),
    _proportion("proportion_arcsine", scales.ARCSINE, arcsine_proportion, "generic"),
    _proportion("proportion_ft", scales.FREEMAN_TUKEY, freeman_tukey_proportion, "generic"),
    _summary(
        "mean", scales.IDENTITY, Route("mean and SD", ("mean", "sd", "n"), _mean), "mean", "MD"
    ),
    _summary("rate", scales.LOG, Route(RATES, ("events", "time"), _log_rate), "rate", "IRR"),
]
