"""The accuracy of a diagnostic test: measures of its 2×2 table, and the area under its curve."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from metapandas._measures.counts import ODDS_RATIO, TABLE
from metapandas._measures.measure import Measure
from metapandas._measures.one_group import PROPORTION
from metapandas._measures.reported import impossible, interval_route
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import LOGIT
from metapandas._measures.sheet import Sheet
from metapandas._measures.validity import COUNT

_GROUPS = ("With condition", "Without")
CELLS = ("tp", "fp", "fn", "tn")


def _case_of(
    base: Measure, roles: tuple[str, ...], as_counts: Callable[[Values], Values], **facts: Any
) -> Measure:
    """A measure that is `base` on some cells of the test's table."""

    def compute(values: Values, conventions: Conventions) -> Effects:
        counts = Sheet(as_counts(values), {}, len(values[roles[0]]))
        empty = [
            (values[one] + values[other] == 0, f"{one} and {other} are both 0")
            for one, other in [("tp", "fn"), ("fp", "tn")]
            if one in roles
        ]
        return base.routes[0].compute(counts, conventions).unless(*empty)

    printed = [route for route in base.routes if "reported" in route.roles]
    return replace(
        base,
        routes=[Route(TABLE, roles, compute), *printed],
        own_roles=dict.fromkeys(roles, COUNT),
        as_counts=as_counts,
        case_of=base.name,
        in_metafor=(),
        **facts,
    )


def _share(name: str, right: str, wrong: str) -> Measure:
    return _case_of(
        PROPORTION,
        (right, wrong),
        lambda v: {"events": v[right], "n": v[right] + v[wrong]},
        name=name,
        title=name,
        symbol=name.capitalize(),
        printed_as=(name,),
    )


def _positives(v: Values) -> Values:
    """Group 1 has the condition, and an event is a positive test."""
    return {
        "events1": v["tp"],
        "n1": v["tp"] + v["fn"],
        "events2": v["fp"],
        "n2": v["fp"] + v["tn"],
    }


def _area(values: Values, _: Conventions) -> Effects:
    """The variance of Hanley and McNeil (1982), taken to the logit. Group 1 has the condition."""
    area, n1, n2 = values["reported"], values["n1"], values["n2"]
    pairs = 1 + (n1 - 1) * (1 - area) / (2 - area) + (n2 - 1) * area / (1 + area)
    variance = pairs / (n1 * n2 * area * (1 - area))
    return Effects(
        LOGIT.to_analysis(area, variance), variance, impossible(LOGIT, values, "reported")
    )


SENSITIVITY, SPECIFICITY = _share("sensitivity", "tp", "fn"), _share("specificity", "tn", "fp")
DIAGNOSTIC_ODDS_RATIO = _case_of(
    ODDS_RATIO,
    CELLS,
    _positives,
    name="DOR",
    title="diagnostic odds ratio",
    printed_as=(),
    compares="",
    groups=_GROUPS,
)
AREA = Measure(
    "AUC",
    "area under the ROC curve",
    LOGIT,
    [interval_route(LOGIT), Route("AUC and group sizes", ("reported", "n1", "n2"), _area)],
    printed_as=("auroc", "c-statistic", "c statistic"),
    groups=_GROUPS,
    difference="generic",
)
MEASURES = [SENSITIVITY, SPECIFICITY, DIAGNOSTIC_ODDS_RATIO, AREA]
