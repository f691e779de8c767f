"""The table of measures, gathered from the files that define them beside their formulas.

To add a measure, add its record to the `MEASURES` of the file for its kind of data.
"""

from collections.abc import Callable

from metapandas._measures import correlations, counts, means, one_group, reported
from metapandas._measures.measure import Measure
from metapandas._numerics.arrays import Bools, Labels

MEASURES = {
    measure.name: measure
    for family in (reported, means, counts, correlations, one_group)
    for measure in family.MEASURES
}
GENERIC = reported.GENERIC.name
ALIASES = {alias: measure.name for measure in MEASURES.values() for alias in measure.aliases}

PRINTED_NAMES = {
    word.lower(): measure.name
    for measure in reversed(MEASURES.values())
    if measure.null is not None and not measure.is_generic
    for word in (measure.name, measure.title, *measure.aliases, *measure.printed_as)
}
"""The measure that each word in a paper's table or a RevMan file stands for, in lower case."""

_ADJUSTMENTS = ("reported_level", "direction", "icc", "cluster_size")
INPUT_ROLES = tuple(
    dict.fromkeys([*(role for m in MEASURES.values() for role in m.roles), *_ADJUSTMENTS])
)
"""The numbers from which `effects` computes."""


def measures_where(test: Callable[[Measure], object]) -> list[str]:
    """The names of the measures whose record passes a test."""
    return [name for name, measure in MEASURES.items() if test(measure)]


def rows_where(measure: Labels, test: Callable[[Measure], object]) -> Bools:
    """The rows whose measure passes a test. A row without a measure does not."""
    return measure.among(*measures_where(test))
