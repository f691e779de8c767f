"""Fixed-effect estimates straight from counts: Mantel-Haenszel and Peto."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metapandas._measures.cells import Cells, Tables
from metapandas._measures.counts import peto_score
from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Floats, Labels, missing
from metapandas._numerics.segments import Segments


class Pooled(NamedTuple):
    effect: Floats
    variance: Floats
    weight: Floats


def mantel_haenszel_odds_ratio(runs: Segments, t: Cells) -> Pooled:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    upper, lower = t.events1 * t.nonevents2 / t.n, t.nonevents1 * t.events2 / t.n
    diagonal = (t.events1 + t.nonevents2) / t.n
    top, bottom = runs.sum(upper), runs.sum(lower)
    shares = upper / runs.broadcast(top) + lower / runs.broadcast(bottom)
    variance = (runs.sum(diagonal * shares) / top + runs.sum((1 - diagonal) * shares) / bottom) / 2
    return Pooled(np.log(top / bottom), variance, lower)


def _ratio_of_rates(runs: Segments, t: Cells, spread: Floats) -> Pooled:
    weight = t.events2 * t.n1 / t.n
    top, bottom = runs.sum(t.events1 * t.n2 / t.n), runs.sum(weight)
    return Pooled(np.log(top / bottom), runs.sum(spread) / (top * bottom), weight)


def _poisson_spread(t: Cells) -> Floats:
    return t.n1 * t.n2 * (t.events1 + t.events2) / t.n**2


def mantel_haenszel_rate_ratio(runs: Segments, t: Cells) -> Pooled:
    """With the variance of Greenland and Robins (1985)."""
    return _ratio_of_rates(runs, t, _poisson_spread(t))


def mantel_haenszel_risk_ratio(runs: Segments, t: Cells) -> Pooled:
    """With the variance of Greenland and Robins (1985)."""
    return _ratio_of_rates(runs, t, _poisson_spread(t) - t.events1 * t.events2 / t.n)


def greenland_robins_risk_difference(runs: Segments, t: Cells) -> Pooled:
    weight = t.n1 * t.n2 / t.n
    spread = t.events1 * t.nonevents1 / t.n1**3 + t.events2 * t.nonevents2 / t.n2**3
    effect = runs.mean(t.events1 / t.n1 - t.events2 / t.n2, weight)
    return Pooled(effect, runs.sum(weight**2 * spread) / runs.sum(weight) ** 2, weight)


def sato_risk_difference(runs: Segments, t: Cells) -> Pooled:
    """The same estimate, with a variance that also holds for sparse tables (Sato, 1989)."""
    effect, _, weight = greenland_robins_risk_difference(runs, t)
    slope = (t.n1**2 * t.events2 - t.n2**2 * t.events1 + t.n1 * t.n2 * (t.n2 - t.n1) / 2) / t.n**2
    discordant = (t.events1 * t.nonevents2 + t.events2 * t.nonevents1) / (2 * t.n)
    variance = (effect * runs.sum(slope) + runs.sum(discordant)) / runs.sum(weight) ** 2
    return Pooled(effect, variance, weight)


def peto_odds_ratio(runs: Segments, t: Cells) -> Pooled:
    score, information = peto_score(t)
    return Pooled(runs.sum(score) / runs.sum(information), 1 / runs.sum(information), information)


def unavailable(runs: Segments, t: Cells) -> Pooled:
    return Pooled(missing(len(runs)), missing(len(runs)), missing(len(t.n1)))


@dataclass(frozen=True)
class Formula:
    method: str
    pool: Callable[[Segments, Cells], Pooled]
    failure: str = "the Mantel-Haenszel ratio is 0 or infinite: an arm has the same outcome for all"


_NO_VARIANCE = "the counts give the estimate no variance"
FORMULAS = {
    "MH OR": Formula("MH", mantel_haenszel_odds_ratio),
    "MH RR": Formula("MH", mantel_haenszel_risk_ratio),
    "MH IRR": Formula("MH", mantel_haenszel_rate_ratio),
    "MH RD sato": Formula("MH", sato_risk_difference, _NO_VARIANCE),
    "MH RD greenland-robins": Formula("MH", greenland_robins_risk_difference, _NO_VARIANCE),
    "Peto OR": Formula("Peto", peto_odds_ratio, _NO_VARIANCE),
    "Peto PetoOR": Formula("Peto", peto_odds_ratio, _NO_VARIANCE),
    "MH without counts": Formula("MH", unavailable, "no counts that MH can pool"),
    "Peto without counts": Formula("Peto", unavailable, "no counts that Peto can pool"),
}


@dataclass(frozen=True)
class CountFit:
    """Per analysis: its formula, estimate, variance and the df of Q. Per study: the rest."""

    formula: Labels
    effect: Floats
    variance: Floats
    q_df: Floats
    weight: Floats
    q_terms: Floats


def pool_counts(studies: Batch, tables: Tables) -> CountFit:
    """The analyses that have a formula; the others get missing values."""
    formula = Labels(studies.reduce(np.maximum, tables.formula.codes, -1), tables.formula.names)
    effect, variance = missing(len(studies)), missing(len(studies))
    weight = missing(len(studies.effect))
    for name in formula.names:
        analyses, rows = formula.among(name), tables.formula.among(name)
        pooled = FORMULAS[name].pool(Segments(studies.k[analyses]), tables.cells.take(rows))
        effect[analyses], variance[analyses], weight[rows] = pooled
    failed = ~(np.isfinite(effect) & np.isfinite(variance) & (variance > 0))
    effect[failed] = variance[failed] = np.nan
    q_df = np.maximum(studies.count(tables.in_q) - 1.0, 0)
    terms = _q_terms(studies, tables, studies.broadcast(effect)) * studies.broadcast(q_df > 0)
    return CountFit(formula, effect, variance, q_df, weight, terms)


def _q_terms(studies: Batch, tables: Tables, centre: Floats) -> Floats:
    """Peto's Q is about his own study effects, also in a frame of ordinary odds ratios."""
    terms = (studies.effect - centre) ** 2 / studies.variance
    peto = tables.formula.among("Peto OR")
    score, information = peto_score(tables.cells.take(peto))
    terms[peto] = information * (score / information - centre[peto]) ** 2
    return np.where(tables.in_q | np.isnan(centre), terms, 0)
