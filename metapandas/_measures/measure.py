"""The record that describes one effect measure to the rest of the package."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from metapandas._measures.cells import Cells
from metapandas._measures.route import Conventions, Effects, Route, Values
from metapandas._measures.scales import LOG, Scale
from metapandas._measures.validity import Rule
from metapandas._numerics.arrays import Floats

Outcome = Literal["risk", "rate", "mean"]
CellFormula = Callable[[Cells, Conventions], Effects]

_NULLS = {"log": 1, "logit": 0.5}
_STEMS = {"risk": ("events", "n"), "rate": ("events", "time"), "mean": ("mean", "sd", "n")}


def times(log_ratio: Floats, outcome: Floats) -> Floats:
    return outcome * np.exp(log_ratio)


def times_odds(log_odds_ratio: Floats, risk: Floats) -> Floats:
    return special.expit(special.logit(risk) + log_odds_ratio)


@dataclass(frozen=True)
class Measure:
    """Everything that a verb, a plot or a sentence needs to know about a measure."""

    name: str
    title: str
    """The name in a sentence, such as "odds ratio"."""
    scale: Scale
    routes: Sequence[Route]
    """The ways to compute it, from the best to the last resort."""
    one_group: bool = False
    """Whether it summarises a single group, and so has no value that means no effect."""
    variances: tuple[str, ...] = ()
    """The choices of `effects(variance=)`, the default first."""
    own_roles: Mapping[str, Rule] = field(default_factory=dict)
    """Roles read for this measure alone, so that a column `items` is harmless elsewhere."""
    as_counts: Callable[[Values], Values] | None = None
    """Its own roles as events and totals, under the usual names of those."""
    case_of: str = ""
    """The measure that it is a case of, whose methods for counts then apply."""
    reversible: bool = True
    """Whether `direction` can mirror it."""

    aliases: tuple[str, ...] = ()
    """Other names that `effects` and the column `measure` accept."""
    in_metafor: tuple[str, ...] = ()
    """Its names in metafor's escalc. They are accepted too, but are not read in a paper's cells."""
    printed_as: tuple[str, ...] = ()
    """What papers and RevMan call it, beside its name, aliases and title; in lower case."""
    symbol: str = ""
    """The heading of its column in a forest plot, where the name will not do."""

    outcome: Outcome | None = None
    """What is observed in each group."""
    shown: tuple[str, ...] = ()
    """The roles, less their arm, that a forest plot shows, if not those of the outcome."""
    groups: tuple[str, str] = ("Treatment", "Control")
    """What groups 1 and 2 are called, unless the user names them."""
    first_arm: Callable[[Floats, Floats], Floats] | None = None
    """The outcome in group 1, from an effect on the analysis scale and the outcome in group 2."""
    compares: str = ""
    """How a comparison of the groups begins, such as "the odds in group 1 are"."""
    unit: str = ""
    """The unit of a difference in that sentence, if it has one of its own."""

    from_cells: CellFormula | None = None
    """Its formula on two arms of counts, which Mantel-Haenszel and Peto can pool."""
    count_variances: bool = False
    """Whether `mh_rd_variance` chooses the variance of its Mantel-Haenszel estimate."""
    finite_at_zero: bool = False
    """Whether a zero count leaves the effect finite, so that only the variance is corrected."""
    difference: str | None = None
    """The measure of a difference between two such effects, if it is another."""

    @property
    def roles(self) -> tuple[str, ...]:
        """Every role that some route needs."""
        return tuple(dict.fromkeys(role for route in self.routes for role in route.roles))

    @property
    def null(self) -> float | None:
        """No effect, on the reporting scale."""
        return None if self.one_group else _NULLS.get(self.scale.name, 0)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest possible value on the reporting scale."""
        return self.scale.bounds

    @property
    def pooled_as(self) -> str:
        """The name under which the methods for counts know it."""
        return self.case_of or self.name

    @property
    def heading(self) -> str:
        return self.symbol or self.name

    @property
    def full_title(self) -> str:
        """The title for a first mention, which says what kind of measure "Hedges' g" is."""
        is_plain = self.title.startswith("standardized") or not self.standardized
        return self.title if is_plain else f"standardized mean difference ({self.title})"

    @property
    def stems(self) -> tuple[str, ...]:
        """The raw data that a forest plot shows for each group, such as ("events", "n")."""
        return self.shown or _STEMS.get(self.outcome or "", ("n",))

    @property
    def is_generic(self) -> bool:
        """Whether nothing is known of what the effects measure."""
        return self.name == "generic"

    @property
    def is_ratio(self) -> bool:
        """Whether it is a ratio between two groups, analysed as its logarithm."""
        return self.scale is LOG and not self.one_group

    @property
    def standardized(self) -> bool:
        """Whether it is a difference in standard deviations."""
        return self.unit == "standard deviations"

    @property
    def in_outcome_units(self) -> bool:
        """Whether it has the units of the measurement, which all studies must then share."""
        return self.outcome == "mean" and self.scale.is_identity and not self.standardized

    @property
    def is_rate(self) -> bool:
        """Whether its events are counted over time, and so may outnumber the subjects."""
        return self.outcome == "rate"

    @property
    def compares_risks(self) -> bool:
        """Whether it comes from a 2×2 table, and turns a baseline risk into a treated risk."""
        return self.outcome == "risk" and self.first_arm is not None
