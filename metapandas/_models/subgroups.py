"""Subgroup means, and what sets them apart (Borenstein et al., 2021, chapter 21)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.inference import (
    EXACT_FIT,
    df_of_test,
    explained_share,
    is_narrower,
    knapp_hartung_factor,
    wald,
)
from metapandas._models.settings import Settings
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._models.univariate.pooled_tau2 import pooled_tau2
from metapandas._models.univariate.pooling import Estimates, Pooling, pool
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing, ranges
from metapandas._numerics.distributions import chi2_p_value, joint_test
from metapandas._numerics.layout import Results
from metapandas._numerics.segments import Segments, Split

TOO_FEW_SUBGROUPS = "needs at least 2 subgroups"
LACKS_A_SUBGROUP = "a subgroup has no estimate"


@dataclass(frozen=True)
class Subgroups:
    """Every analysis cut into parts. `pooled` gives the parts of an analysis one τ²."""

    studies: Batch
    split: Split
    settings: Settings
    pooled: bool
    random: bool
    """Whether any random-effects result will be asked for."""

    @cached_property
    def parts(self) -> Batch:
        return self.studies.take(self.split.order, self.split.parts.k)

    @cached_property
    def whole(self) -> Pooling:
        return pool(self.studies, self.settings, random=self.random)

    @cached_property
    def within(self) -> Pooling:
        shared = self.split.analyses.broadcast(self.tau2) if self.pooled and self.random else None
        return pool(self.parts, self.settings, random=self.random, tau2=shared)

    @cached_property
    def tau2(self) -> Floats:
        """The pooled τ² within the subgroups of each analysis."""
        return pooled_tau2(Model(UNIVARIATE, self.settings), self.parts, self.split.analyses)

    def means(self, model: str) -> Batch:
        """The subgroup means of each analysis as its studies, before Knapp-Hartung."""
        sums = self.within.sums
        return Batch(self.split.analyses.k, sums[f"{model}_mean"], sums[f"{model}_variance"])

    def q_of_parts(self, model: str) -> tuple[Floats, Floats]:
        """Each subgroup's Q under the model's own weights, and its df."""
        sums, df = self.within.sums, self.parts.df()
        if model == "fixed":
            return sums["q"], sums["q_df"]
        return np.where(df > 0, sums["random_q"], 0), df

    def test_of(self, model: str) -> tuple[Floats, Floats]:
        """The factor on variances, and the df, of the regression on the subgroups."""
        test = self.settings.test if model == "random" else "z"
        q, df = map(self.split.analyses.sum, self.q_of_parts(model))
        return knapp_hartung_factor(q, df, test), df_of_test(df, test)

    def narrowed(self, model: str) -> Bools:
        """Where Knapp-Hartung narrows the interval of some mean of that regression."""
        if model == "fixed" or self.settings.test != "knha":
            return np.zeros(len(self.studies), bool)
        means = self.means(model)
        factor, df = map(means.broadcast, self.test_of(model))
        estimate = wald(means.effect, means.variance * factor, df, self.settings)
        narrower = is_narrower(estimate, self.within.sums["iv_variance"], self.settings)
        return means.count(narrower & (df > 0)) > 0

    def status(self, model: str, least: int, tested: bool = True) -> Labels:
        """Why the subgroups of an analysis cannot be set side by side, or else be `tested`."""
        means = self.means(model)
        lacking = means.count(~np.isfinite(means.effect + means.variance)) > 0
        problems = [(means.k < least, TOO_FEW_SUBGROUPS), (lacking, LACKS_A_SUBGROUP)]
        problems.append((np.isnan(self.test_of(model)[0]) & tested, EXACT_FIT))
        return self.whole.status(np.zeros(len(means), bool), *problems)


def overall_estimates(subgroups: Subgroups, model: str, overall: str) -> tuple[Estimates, Floats]:
    """The overall row of each analysis, and each subgroup's percentage of its weight."""
    whole, split = subgroups.whole, subgroups.split
    afresh = whole.estimates(model)
    if overall == "studies":
        weight = whole.fixed_terms()[0] if model == "fixed" else whole.random_weights()
        return afresh, split.analyses.share(split.parts.sum(weight[split.order]))
    means, size = subgroups.means(model), len(whole.studies)
    across = pool(means, subgroups.settings, random=overall == "random")
    if overall == "random":
        values, tau2 = across.estimates("random").values, across.sums["tau2"]
        weight = across.random_weights()
    else:
        factor, df = subgroups.test_of(model)
        variance = across.sums["iv_variance"] * factor
        values = wald(across.sums["iv_mean"], variance, df, subgroups.settings)
        tau2, weight = _tau2_within(subgroups, model), 1 / means.variance
    values |= {name: afresh.values[name] for name in ("i2", "q", "q_df", "q_p_value")}
    values |= {
        "tau2": tau2,
        "tau": np.sqrt(tau2),
        "pi_low": missing(size),
        "pi_high": missing(size),
    }
    status = subgroups.status(model, least=1, tested=overall == "fixed")
    if overall == "random":
        own = across.estimates("random").status
        status = status.overridden((rows & status.among("ok"), why) for rows, why in own.problems())
    return Estimates(values, Labels.constant("IV", size), status), means.share(weight)


def _tau2_within(subgroups: Subgroups, model: str) -> Floats:
    if model == "fixed":
        return np.where(subgroups.studies.k > 0, 0, np.nan)
    return subgroups.tau2 if subgroups.pooled else missing(len(subgroups.studies))


def anova_rows(subgroups: Subgroups, model: str) -> dict[str, Results]:
    """For each source, its rows: one per part for `subgroup`, else one per analysis."""
    analyses, fixed = subgroups.split.analyses, model == "fixed"
    q, df = subgroups.q_of_parts(model)
    empty = np.where(analyses.k > 0, 0, np.nan)
    q_within, df_within = analyses.sum(q) + empty, analyses.sum(df) + empty
    q_between = pool(subgroups.means(model), subgroups.settings, random=False).sums["iv_q"] + empty
    df_between = analyses.df() + empty
    factor, df2 = subgroups.test_of(model)
    own, pooled, total = (
        (np.zeros(len(q)), empty, empty)
        if fixed
        else (subgroups.within.sums["tau2"], subgroups.tau2, subgroups.whole.sums["tau2"])
    )
    explains = isinstance(subgroups.settings.tau2, str) & (df_between > 0) & (df_within > 0)
    between = joint_test(q_between / factor, df_between, df2) | {
        "q": q_between,
        "tau2": missing(len(analyses)),
        "r2": np.where(explains, explained_share(pooled, total), np.nan),
    }
    return {
        "subgroup": _row(q, df, own, fixed),
        "within": _row(q_within, df_within, pooled, fixed),
        "between": between,
        "total": _row(q_within + q_between, df_within + df_between, total, fixed),
    }


def _row(q: Floats, df: Floats, tau2: Floats, tested: bool) -> Results:
    p = chi2_p_value(q, df) if tested else missing(len(q))
    blank = {name: missing(len(q)) for name in ("f", "df2", "r2")}
    return {"q": q, "df": df, "p_value": p, "tau2": tau2, **blank}


@dataclass(frozen=True)
class Pairs(Segments):
    """The pairs of parts in each analysis."""

    later: Ints
    earlier: Ints

    @classmethod
    def of(cls, analyses: Segments) -> "Pairs":
        parts = np.arange(analyses.k.sum())
        after = analyses.broadcast(analyses.starts + analyses.k) - parts - 1
        count = analyses.k * (analyses.k - 1) // 2
        return cls(count, ranges(parts + 1, after), np.repeat(parts, after))


def differences(subgroups: Subgroups, model: str, pairs: Pairs) -> Results:
    means = subgroups.means(model)
    factor, df = map(pairs.broadcast, subgroups.test_of(model))
    effect = means.effect[pairs.later] - means.effect[pairs.earlier]
    variance = (means.variance[pairs.later] + means.variance[pairs.earlier]) * factor
    return wald(effect, variance, df, subgroups.settings)


def adjusted_p_values(p: Floats, families: Segments, adjust: str) -> Floats:
    """Bonferroni's bound, or Holm's (1979) steps, within each family of tests."""
    count = families.broadcast(families.count(~np.isnan(p)))
    if adjust != "holm":
        return np.minimum(p * count, 1) if adjust == "bonferroni" else p
    order = np.lexsort((p, families.owner))
    rank = ranges(0 * families.k, families.k)
    stepped = np.minimum(p[order] * (count - rank), 1)
    # Complex numbers compare by their real part first, so each family's running maximum restarts.
    running = np.maximum.accumulate(families.owner + 1j * np.nan_to_num(stepped)).imag
    adjusted = missing(len(p))
    adjusted[order] = np.where(np.isnan(stepped), np.nan, running)
    return adjusted
