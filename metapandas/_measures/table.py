"""The table of measures, gathered from the files that define them beside their formulas.

To add a measure, add its record to the `MEASURES` of the file for its kind of data.
"""

from collections.abc import Callable, Iterable

import numpy as np

from metapandas._measures import accuracy, correlations, counts, means, one_group, reported, spreads
from metapandas._measures.adjustments import ADJUSTMENT_ROLES
from metapandas._measures.measure import Measure
from metapandas._measures.validity import RULES
from metapandas._numerics.arrays import Bools, Floats, Labels

MEASURES = {
    measure.name: measure
    for family in (reported, means, spreads, counts, correlations, one_group, accuracy)
    for measure in family.MEASURES
}
GENERIC = reported.GENERIC.name
ALIASES = {alias: m.name for m in MEASURES.values() for alias in (*m.aliases, *m.in_metafor)}

PRINTED_NAMES = {
    word.lower(): measure.name
    for measure in reversed(MEASURES.values())
    for word in (measure.name, measure.title, *measure.aliases, *measure.printed_as)
    if word in measure.printed_as or not (measure.one_group or measure.is_generic)
}
"""The measure that each word in a paper's table or a RevMan file stands for, in lower case."""

_ADJUSTMENTS = ("reported_level", *ADJUSTMENT_ROLES)
INPUT_ROLES = tuple(
    dict.fromkeys([*(role for m in MEASURES.values() for role in m.roles), *_ADJUSTMENTS])
)
"""The numbers from which `effects` computes."""
_OWN_RULES = {role: rule for m in MEASURES.values() for role, rule in m.own_roles.items()}
ROLE_RULES = RULES | _OWN_RULES
SHARED_ROLES = tuple(role for role in INPUT_ROLES if role not in _OWN_RULES)
"""The roles that are read whatever the measure."""


def roles_for(names: Iterable[str]) -> list[str]:
    """The roles to read for these measures."""
    return [*SHARED_ROLES, *{role: None for name in names for role in MEASURES[name].own_roles}]


def measures_where(test: Callable[[Measure], object]) -> list[str]:
    """The names of the measures whose record passes a test."""
    return [name for name, measure in MEASURES.items() if test(measure)]


def rows_where(measure: Labels, test: Callable[[Measure], object]) -> Bools:
    """The rows whose measure passes a test. A row without a measure does not."""
    return measure.among(*measures_where(test))


def with_exact_likelihood(measure: Measure) -> str:
    """The measure under which `method="GLMM"` pools the counts that this one is made from."""
    if measure.one_group:
        return measure.name if measure.is_rate else one_group.PROPORTION.name
    return (counts.RATE_RATIO if measure.is_rate else counts.ODDS_RATIO).name


def null_of(measure: Labels) -> Floats:
    """Each row's value of no effect, on the reporting scale; missing where it has none."""
    return np.array([*(MEASURES[name].null for name in measure.names), None], float)[measure.codes]
