"""Effects from two arms of counts: 2×2 tables, and events over time.

The formulas for tables are those of Borenstein et al. (2021), chapter 5.
"""

from typing import Any

import numpy as np

from metapandas._measures.cells import Cells
from metapandas._measures.measure import CellFormula, Measure, times, times_odds
from metapandas._measures.reported import printed_routes
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import IDENTITY, LOG, WITHIN_ONE, Scale
from metapandas._measures.validity import ANY_NUMBER, POSITIVE
from metapandas._numerics.arrays import Bools, Floats, Problem

TABLE = "counts"
RATES = "events and times"
DOUBLE_ZEROS = ("no events in either arm", "only events in both arms")
UNCORRECTED_ZERO = "a zero count that is not corrected"


def arm_size(values: Values, arm: str) -> Floats:
    """The size of an arm: its n where that is given, else events plus non-events."""
    n = values["n" + arm]
    if "nonevents" + arm not in values:
        return n
    return np.where(np.isnan(n), values["events" + arm] + values["nonevents" + arm], n)


def table_of(values: Values) -> Cells:
    return Cells(values["events1"], arm_size(values, "1"), values["events2"], arm_size(values, "2"))


def rates_of(values: Values) -> Cells:
    return Cells(values["events1"], values["time1"], values["events2"], values["time2"])


def table_problems(values: Values) -> list[Problem]:
    problems = []
    for arm in "12":
        events, nonevents, n = values["events" + arm], "nonevents" + arm, values["n" + arm]
        problems.append((events > n, f"events{arm} is above n{arm}"))
        if nonevents in values:
            differ = np.abs(events + values[nonevents] - n) > 1e-6 * n
            problems.append((differ, f"events{arm} and {nonevents} do not add up to n{arm}"))
        problems.append((arm_size(values, arm) <= 0, f"group {arm} has no subjects"))
    return problems


def correction_for(has_zero: Bools, conventions: Conventions) -> Floats:
    """The continuity correction of each study."""
    corrected = {"all": True, "none": False}.get(conventions.correct, has_zero)
    return np.where(corrected, conventions.correction, np.zeros(len(has_zero)))


def _arm_corrections(t: Cells, has_zero: Bools, conventions: Conventions) -> tuple[Floats, Floats]:
    added = correction_for(has_zero, conventions)
    if conventions.correct == "treatment-arm":
        # In proportion to the size of each arm (Sweeting et al., 2004).
        return 2 * added * t.n1 / t.n, 2 * added * t.n2 / t.n
    return added, added


def table_corrections(t: Cells, conventions: Conventions) -> tuple[Floats, Floats]:
    has_zero = (t.events1 == 0) | (t.events2 == 0) | (t.events1 == t.n1) | (t.events2 == t.n2)
    return _arm_corrections(t, has_zero, conventions)


def _double_zeros(t: Cells) -> list[Problem]:
    return list(zip((t.no_events, t.only_events), DOUBLE_ZEROS, strict=True))


def _ratio(effects: Effects, double_zeros: list[Problem], conventions: Conventions) -> Effects:
    dropped = double_zeros if conventions.double_zero == "drop" else []
    return effects.unless(*dropped, (~np.isfinite(effects.effect), UNCORRECTED_ZERO))


def odds_ratio(raw: Cells, conventions: Conventions) -> Effects:
    added = table_corrections(raw, conventions)
    t = raw.plus(*added)
    effect = np.log(t.events1 * t.nonevents2 / (t.nonevents1 * t.events2))
    variance = 1 / t.events1 + 1 / t.nonevents1 + 1 / t.events2 + 1 / t.nonevents2
    return _ratio(Effects(effect, variance, added=added), _double_zeros(raw), conventions)


def risk_ratio(raw: Cells, conventions: Conventions) -> Effects:
    added = table_corrections(raw, conventions)
    t = raw.plus(*added)
    effect = np.log(t.events1 * t.n2 / (t.n1 * t.events2))
    variance = t.nonevents1 / (t.events1 * t.n1) + t.nonevents2 / (t.events2 * t.n2)
    return _ratio(Effects(effect, variance, added=added), _double_zeros(raw), conventions)


def risk_difference(raw: Cells, conventions: Conventions) -> Effects:
    added = table_corrections(raw, conventions)
    t = raw.plus(*added)
    shown = t if conventions.corrects_effect else raw
    variance = t.events1 * t.nonevents1 / t.n1**3 + t.events2 * t.nonevents2 / t.n2**3
    effect = shown.events1 / shown.n1 - shown.events2 / shown.n2
    return Effects(effect, variance, [(variance == 0, UNCORRECTED_ZERO)], added=added)


def peto_score(t: Cells) -> tuple[Floats, Floats]:
    """Observed less expected events in arm 1, and its variance (Yusuf et al., 1985)."""
    events = t.events1 + t.events2
    information = t.n1 * t.n2 * events * (t.n - events) / (t.n**2 * (t.n - 1))
    return t.events1 - t.n1 * events / t.n, information


def peto_odds_ratio(t: Cells, _: Conventions) -> Effects:
    score, information = peto_score(t)
    nothing = np.zeros(len(score))
    return Effects(score / information, 1 / information, _double_zeros(t), added=(nothing, nothing))


def rate_ratio(t: Cells, conventions: Conventions) -> Effects:
    added = _arm_corrections(t, (t.events1 == 0) | (t.events2 == 0), conventions)
    events1, events2 = t.events1 + added[0], t.events2 + added[1]
    effect, variance = np.log(events1 * t.n2 / (t.n1 * events2)), 1 / events1 + 1 / events2
    return _ratio(Effects(effect, variance, added=added), _double_zeros(t)[:1], conventions)


def rate_difference(t: Cells, conventions: Conventions) -> Effects:
    """The difference of two Poisson rates, with zero counts corrected as in a risk difference."""
    added = _arm_corrections(t, (t.events1 == 0) | (t.events2 == 0), conventions)
    corrected = Cells(t.events1 + added[0], t.n1, t.events2 + added[1], t.n2)
    shown = corrected if conventions.corrects_effect else t
    variance = corrected.events1 / t.n1**2 + corrected.events2 / t.n2**2
    effect = shown.events1 / t.n1 - shown.events2 / t.n2
    return Effects(effect, variance, [(variance == 0, UNCORRECTED_ZERO)], added=added)


def _log_rank(values: Values, _: Conventions) -> Effects:
    """The one-step log hazard ratio, (O - E)/V (Tierney et al., 2007)."""
    information = values["o_minus_e_variance"]
    return Effects(values["o_minus_e"] / information, 1 / information)


_TOTALS = [("n1", "n2"), ("nonevents1", "nonevents2"), ("n1", "nonevents2"), ("nonevents1", "n2")]


def _of_tables(name: str, title: str, scale: Scale, formula: CellFormula, **facts: Any) -> Measure:
    def compute(values: Values, conventions: Conventions) -> Effects:
        return formula(table_of(values), conventions).unless(*table_problems(values))

    routes = [Route(TABLE, ("events1", one, "events2", two), compute) for one, two in _TOTALS]
    routes += printed_routes(scale)
    return Measure(name, title, scale, routes, outcome="risk", from_cells=formula, **facts)


def _of_rates(name: str, title: str, scale: Scale, formula: CellFormula, **facts: Any) -> Measure:
    roles = ("events1", "time1", "events2", "time2")
    routes = [Route(RATES, roles, lambda v, c: formula(rates_of(v), c)), *printed_routes(scale)]
    return Measure(name, title, scale, routes, outcome="rate", from_cells=formula, **facts)


_ODDS: dict[str, Any] = {"first_arm": times_odds, "compares": "the odds in group 1 are"}
_RISK, _RATE, _HAZARD = (f"the {noun} in group 1 is" for noun in ("risk", "rate", "hazard"))
ODDS_RATIO = _of_tables("OR", "odds ratio", LOG, odds_ratio, printed_as=("aor",), **_ODDS)
RISK_RATIO = _of_tables(
    "RR",
    "risk ratio",
    LOG,
    risk_ratio,
    printed_as=("arr", "relative risk"),
    first_arm=times,
    compares=_RISK,
)
PETO_ODDS_RATIO = _of_tables(
    "PetoOR",
    "Peto odds ratio",
    LOG,
    peto_odds_ratio,
    in_metafor=("PETO",),
    printed_as=("peto or",),
    symbol="OR",
    **_ODDS,
)
RISK_DIFFERENCE = _of_tables(
    "RD",
    "risk difference",
    WITHIN_ONE,
    risk_difference,
    first_arm=np.add,
    compares=_RISK,
    unit="percentage points",
    count_variances=True,
    finite_at_zero=True,
)
RATE_RATIO = _of_rates(
    "IRR",
    "incidence rate ratio",
    LOG,
    rate_ratio,
    printed_as=("rate ratio",),
    first_arm=times,
    compares=_RATE,
)
RATE_DIFFERENCE = _of_rates(
    "IRD",
    "incidence rate difference",
    IDENTITY,
    rate_difference,
    printed_as=("rate difference",),
    first_arm=np.add,
    compares=_RATE,
    finite_at_zero=True,
)
_INTERVAL, *_TESTED = printed_routes(LOG)
_LOG_RANK = {"o_minus_e": ANY_NUMBER, "o_minus_e_variance": POSITIVE}
HAZARD_RATIO = Measure(
    "HR",
    "hazard ratio",
    LOG,
    [_INTERVAL, Route("O - E and V", tuple(_LOG_RANK), _log_rank), *_TESTED],
    own_roles=_LOG_RANK,
    printed_as=("ahr",),
    shown=("events", "n"),
    compares=_HAZARD,
)
MEASURES = [
    ODDS_RATIO,
    RISK_RATIO,
    PETO_ODDS_RATIO,
    RATE_RATIO,
    HAZARD_RATIO,
    RISK_DIFFERENCE,
    RATE_DIFFERENCE,
]

SIDE_BY_SIDE = {
    one.title.replace(" ", "_"): one for one in (ODDS_RATIO, RISK_RATIO, RISK_DIFFERENCE)
}
"""The columns of `data_summary` that every 2×2 table gets, whatever its own measure."""
