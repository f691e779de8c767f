"""Fixed-effect estimates straight from counts: Mantel-Haenszel and Peto."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from metapandas._measures.cells import Cells, Tables
from metapandas._measures.counts import peto_score
from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Bools, Floats, Labels, Problem, missing
from metapandas._numerics.segments import Segments


class Sums(Protocol):
    """Sets of studies. The formulas need only sums over each, so the sets may overlap."""

    def __len__(self) -> int: ...

    def sum(self, values: Floats, /) -> Floats: ...


class Pooled(NamedTuple):
    effect: Floats
    variance: Floats
    weight: Floats


def mantel_haenszel_odds_ratio(studies: Sums, t: Cells) -> Pooled:
    """Mantel and Haenszel (1959), with the variance of Robins et al. (1986)."""
    upper, lower = t.events1 * t.nonevents2 / t.n, t.nonevents1 * t.events2 / t.n
    diagonal = (t.events1 + t.nonevents2) / t.n
    top, bottom = studies.sum(upper), studies.sum(lower)
    along, across = (
        (studies.sum(share * upper) / top + studies.sum(share * lower) / bottom) / 2
        for share in (diagonal, 1 - diagonal)
    )
    variance = along / top + across / bottom
    return Pooled(np.log(top / bottom), variance, lower)


def _ratio_of_rates(studies: Sums, t: Cells, spread: Floats) -> Pooled:
    weight = t.events2 * t.n1 / t.n
    top, bottom = studies.sum(t.events1 * t.n2 / t.n), studies.sum(weight)
    return Pooled(np.log(top / bottom), studies.sum(spread) / (top * bottom), weight)


def _poisson_spread(t: Cells) -> Floats:
    return t.n1 * t.n2 * (t.events1 + t.events2) / t.n**2


def mantel_haenszel_rate_ratio(studies: Sums, t: Cells) -> Pooled:
    """With the variance of Greenland and Robins (1985)."""
    return _ratio_of_rates(studies, t, _poisson_spread(t))


def mantel_haenszel_risk_ratio(studies: Sums, t: Cells) -> Pooled:
    """With the variance of Greenland and Robins (1985)."""
    return _ratio_of_rates(studies, t, _poisson_spread(t) - t.events1 * t.events2 / t.n)


def greenland_robins_risk_difference(studies: Sums, t: Cells) -> Pooled:
    """The risk difference and its variance for large strata (Greenland and Robins, 1985)."""
    weight = t.n1 * t.n2 / t.n
    spread = t.events1 * t.nonevents1 / t.n1**3 + t.events2 * t.nonevents2 / t.n2**3
    effect = studies.sum(weight * (t.events1 / t.n1 - t.events2 / t.n2)) / studies.sum(weight)
    return Pooled(effect, studies.sum(weight**2 * spread) / studies.sum(weight) ** 2, weight)


def sato_risk_difference(studies: Sums, t: Cells) -> Pooled:
    """The same estimate, with a variance that also holds for sparse tables (Sato et al., 1989)."""
    effect, _, weight = greenland_robins_risk_difference(studies, t)
    slope = (t.n1**2 * t.events2 - t.n2**2 * t.events1 + t.n1 * t.n2 * (t.n2 - t.n1) / 2) / t.n**2
    discordant = (t.events1 * t.nonevents2 + t.events2 * t.nonevents1) / (2 * t.n)
    variance = (effect * studies.sum(slope) + studies.sum(discordant)) / studies.sum(weight) ** 2
    return Pooled(effect, variance, weight)


def peto_odds_ratio(studies: Sums, t: Cells) -> Pooled:
    """The sum of O - E over the sum of its hypergeometric variances (Yusuf et al., 1985)."""
    score, information = peto_score(t)
    return Pooled(
        studies.sum(score) / studies.sum(information), 1 / studies.sum(information), information
    )


def unavailable(studies: Sums, t: Cells) -> Pooled:
    return Pooled(missing(len(studies)), missing(len(studies)), missing(len(t.n1)))


@dataclass(frozen=True)
class CountFormula:
    """`measure` is None for the formula that stands in where a method has no counts to pool."""

    method: str
    measure: str | None
    pool: Callable[[Sums, Cells], Pooled]
    failure: str = "the Mantel-Haenszel ratio is 0 or infinite: an arm has the same outcome for all"
    variance: str | None = None


_NO_VARIANCE = "the counts give the estimate no variance"
FORMULAS = {
    "MH OR": CountFormula("MH", "OR", mantel_haenszel_odds_ratio),
    "MH RR": CountFormula("MH", "RR", mantel_haenszel_risk_ratio),
    "MH IRR": CountFormula("MH", "IRR", mantel_haenszel_rate_ratio),
    "MH RD sato": CountFormula("MH", "RD", sato_risk_difference, _NO_VARIANCE, "sato"),
    "MH RD greenland-robins": CountFormula(
        "MH", "RD", greenland_robins_risk_difference, _NO_VARIANCE, "greenland-robins"
    ),
    "Peto OR": CountFormula("Peto", "OR", peto_odds_ratio, _NO_VARIANCE),
    "Peto PetoOR": CountFormula("Peto", "PetoOR", peto_odds_ratio, _NO_VARIANCE),
    "MH without counts": CountFormula("MH", None, unavailable, "no counts that MH can pool"),
    "Peto without counts": CountFormula("Peto", None, unavailable, "no counts that Peto can pool"),
}


def formula_for(method: str, measure: str | None, variance: str | None = None) -> str | None:
    """The key of `FORMULAS` for this method and measure, if there is one."""
    for name, formula in FORMULAS.items():
        same = (formula.method, formula.measure) == (method, measure)
        if same and formula.variance in (None, variance):
            return name
    return None


def measures_pooled_by(method: str) -> list[str]:
    return [*{f.measure: None for f in FORMULAS.values() if f.method == method and f.measure}]


@dataclass(frozen=True)
class CountFit:
    """Per analysis: its formula, estimate, variance, and Q with its df. Per study: the rest."""

    formula: Labels
    effect: Floats
    variance: Floats
    q: Floats
    q_df: Floats
    weight: Floats
    q_terms: Floats

    @cached_property
    def counted(self) -> Bools:
        """Which analyses have a formula. The others are pooled by inverse variance."""
        return self.formula.codes >= 0

    def methods(self) -> list[Problem]:
        return [(some, FORMULAS[name].method) for some, name in self.formula.problems()]

    def failures(self, failed: Bools) -> list[Problem]:
        """The reasons of those failed analyses whose counts give no estimate."""
        undefined = failed & np.isnan(self.effect)
        return [(some & undefined, FORMULAS[n].failure) for some, n in self.formula.problems()]


def pool_counts(studies: Batch, tables: Tables) -> CountFit:
    """The analyses that have a formula; the others get missing values."""
    formula = Labels(studies.reduce(np.maximum, tables.formula.codes, -1), tables.formula.names)
    effect, variance = missing(len(studies)), missing(len(studies))
    weight = missing(len(studies.effect))
    for name in formula.names:
        analyses, rows = formula.among(name), tables.formula.among(name)
        pooled = FORMULAS[name].pool(Segments(studies.k[analyses]), tables.cells.take(rows))
        effect[analyses], variance[analyses], weight[rows] = pooled
    effect, variance = defined(effect, variance)
    q_df = np.maximum(studies.count(tables.in_q) - 1.0, 0)
    own, q_weight = effects_in_q(studies, tables)
    terms = q_weight * (own - studies.broadcast(effect)) ** 2 * studies.broadcast(q_df > 0)
    return CountFit(formula, effect, variance, studies.sum(terms), q_df, weight, terms)


def defined(effect: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Both missing where the estimate is infinite, or has no variance."""
    usable = np.isfinite(effect) & np.isfinite(variance) & (variance > 0)
    return np.where(usable, effect, np.nan), np.where(usable, variance, np.nan)


def effects_in_q(studies: Batch, tables: Tables) -> tuple[Floats, Floats]:
    """Each study's effect and weight in Q; both 0 for a table that does not count.

    Peto's Q is about his own study effects, also in a frame of ordinary odds ratios.
    """
    effect, weight, peto = (
        studies.effect.copy(),
        1 / studies.variance,
        tables.formula.among("Peto OR"),
    )
    score, weight[peto] = peto_score(tables.cells.take(peto))
    effect[peto] = score / weight[peto]
    return np.where(tables.in_q, effect, 0), np.where(tables.in_q, weight, 0)
