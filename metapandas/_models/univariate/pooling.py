"""The fixed-effect and the random-effects estimate of every analysis of a batch."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.batch import Batch
from metapandas._models.counts.mantel_haenszel import FORMULAS, CountFit, pool_counts
from metapandas._models.inference import (
    EXACT_FIT,
    df_of_test,
    i2_of_q,
    i2_of_tau2,
    knapp_hartung_factor,
    prediction_limits,
    wald,
)
from metapandas._models.settings import Settings
from metapandas._models.univariate.tau2 import estimate_tau2, moment_estimate
from metapandas._numerics.arrays import Bools, Floats, Labels, Problem, missing, status_of
from metapandas._numerics.blocks import MeanBlock
from metapandas._numerics.distributions import chi2_p_value
from metapandas._numerics.layout import Layout, Results, map_layouts

NO_STUDIES = "no usable studies"
OUT_OF_RANGE = "the effects or variances are too extreme for floating-point arithmetic"


@dataclass(frozen=True)
class Estimates:
    """One model's row for each analysis, on the analysis scale."""

    values: Results
    method: Labels
    status: Labels

    def untested_status(self) -> Labels:
        """The status of a result that needs the mean and τ², but no standard error."""
        return self.status.overridden([(self.status.among(EXACT_FIT), "ok")])


@dataclass(frozen=True)
class Pooling:
    """A fitted batch. `sums` holds, for each analysis:

    - `iv_mean`, `iv_variance`, `iv_q`, `s2`: under inverse-variance weights;
    - `fixed_mean`, `fixed_variance`, `q`, `q_df`, `q_p_value`: by the fixed row's own method;
    - `tau2`, `random_mean`, `random_variance`, `random_q`: under random-effects weights, and
      before any Knapp-Hartung adjustment.
    """

    studies: Batch
    settings: Settings
    sums: Results
    counts: CountFit | None

    def estimates(self, model: str) -> Estimates:
        with np.errstate(all="ignore"):
            return self._fixed() if model == "fixed" else self._random()

    def _fixed(self) -> Estimates:
        size, sums = len(self.studies), self.sums
        values = wald(sums["fixed_mean"], sums["fixed_variance"], missing(size), self.settings)
        values |= {"pi_low": missing(size), "pi_high": missing(size)}
        values |= self._spread(np.where(self.studies.k > 0, 0, np.nan), "q")
        method = Labels.constant("IV", size)
        if self.counts is not None:
            formula = self.counts.formula
            method = method.overridden(
                (formula.among(n), FORMULAS[n].method) for n in formula.names
            )
        return Estimates(values, method, self.status(~np.isfinite(values["statistic"])))

    def _random(self) -> Estimates:
        sums, settings, df = self.sums, self.settings, self.studies.df()
        factor = knapp_hartung_factor(sums["random_q"], df, settings.test)
        variance = sums["random_variance"] * factor
        values = wald(sums["random_mean"], variance, df_of_test(df, settings.test), settings)
        values |= prediction_limits(values, sums["tau2"], df, settings)
        values |= self._spread(sums["tau2"], settings.i2)
        exact = np.isnan(factor) & np.isfinite(sums["random_q"])
        status = self.status(~np.isfinite(values["ci_low"]), (exact, EXACT_FIT))
        return Estimates(values, Labels.constant("IV", len(df)), status)

    def _spread(self, tau2: Floats, i2_from: str) -> Results:
        sums = self.sums
        i2 = i2_of_q(sums["q"], sums["q_df"]) if i2_from == "q" else i2_of_tau2(tau2, sums["s2"])
        q_test = {name: sums[name] for name in ("q", "q_df", "q_p_value")}
        return {"tau2": tau2, "tau": np.sqrt(tau2), "i2": i2} | q_test

    def status(self, failed: Bools, *others: Problem) -> Labels:
        """Why each of the failed analyses failed."""
        problems = [(self.studies.k == 0, NO_STUDIES), *others]
        if self.counts is not None:
            formula, undefined = self.counts.formula, failed & np.isnan(self.counts.effect)
            problems += [(undefined & formula.among(n), FORMULAS[n].failure) for n in formula.names]
        return status_of(len(failed), *problems, (failed, OUT_OF_RANGE))

    def fixed_terms(self) -> tuple[Floats, Floats]:
        """Each study's weight in the fixed row, and its term of Q."""
        studies = self.studies
        weight = 1 / studies.variance
        terms = weight * (studies.effect - studies.broadcast(self.sums["iv_mean"])) ** 2
        if self.counts is None:
            return weight, terms
        counted = studies.broadcast(self.counts.formula.codes >= 0)
        weight = np.where(counted, self.counts.weight, weight)
        return weight, np.where(counted, self.counts.q_terms, terms)

    def random_weights(self) -> Floats:
        return 1 / (self.studies.variance + self.studies.broadcast(self.sums["tau2"]))


def pool(
    studies: Batch, settings: Settings, *, random: bool = True, tau2: Floats | None = None
) -> Pooling:
    """Fit every analysis. `tau2` imposes a value on each; `random=False` skips that model."""
    with np.errstate(all="ignore"):
        counts = None if studies.tables is None else pool_counts(studies, studies.tables)
        by_counts = {} if counts is None else _count_sums(studies, counts)

    def kernel(layout: Layout) -> Results:
        block = studies.block(layout)
        sums = _fixed_sums(block)
        if counts is not None:
            counted = layout.select(counts.formula.codes) >= 0
            for name, values in by_counts.items():
                sums[name] = np.where(counted, layout.select(values), sums[name])
        sums["q_p_value"] = chi2_p_value(sums["q"], sums["q_df"])
        if random:
            chosen = _tau2(block, sums, settings) if tau2 is None else layout.select(tau2)
            sums |= _random_sums(block, chosen)
        return sums

    return Pooling(studies, settings, map_layouts(studies.k, kernel), counts)


def _count_sums(studies: Batch, counts: CountFit) -> Results:
    q = studies.sum(counts.q_terms)
    return {
        "fixed_mean": counts.effect,
        "fixed_variance": counts.variance,
        "q": q,
        "q_df": counts.q_df,
    }


def _fixed_sums(block: MeanBlock) -> Results:
    fit = block.fit(0)
    df = np.where(block.k > 0, block.df, np.nan)
    variance = np.where(block.k > 0, 1 / fit.total_weight, np.nan)
    q = np.where(block.k == 1, 0, fit.q())
    return {
        "iv_mean": fit.mean,
        "iv_variance": variance,
        "iv_q": q,
        "s2": np.where(df > 0, df / fit.trace(), np.nan),
        "fixed_mean": fit.mean,
        "fixed_variance": variance,
        "q": q,
        "q_df": df,
    }


def _tau2(block: MeanBlock, sums: Results, settings: Settings) -> Floats:
    if settings.tau2 != "DL":
        return estimate_tau2(block, settings.tau2)
    df = block.df.astype(float)
    q, q_df = (sums["q"], sums["q_df"]) if settings.dl_centre == "method" else (sums["iv_q"], df)
    return moment_estimate(q, q_df, df / sums["s2"])


def _random_sums(block: MeanBlock, tau2: Floats) -> Results:
    tau2 = np.where(block.k > 0, tau2, np.nan)
    fit = block.fit(tau2)
    return {
        "tau2": tau2,
        "random_mean": fit.mean,
        "random_variance": 1 / fit.total_weight,
        "random_q": fit.q(),
    }


def shrunken_effects(pooling: Pooling, model: str) -> Results:
    """Each study's best linear unbiased prediction, with its interval (Raudenbush, 1985)."""
    studies, mean = pooling.studies, pooling.estimates(model).values
    tau2, centre, uncertainty, df = (
        studies.broadcast(mean[name]) for name in ("tau2", "effect", "variance", "df")
    )
    own_share = tau2 / (tau2 + studies.variance)
    effect = centre + own_share * (studies.effect - centre)
    variance = own_share * studies.variance + (1 - own_share) ** 2 * uncertainty
    return wald(effect, variance, df, pooling.settings)
