"""The typed results of a model. All are on the analysis scale, with an entry per result row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from metapandas._models.settings import ModelName, Settings
from metapandas._numerics.arrays import Floats, Ints, Labels
from metapandas._numerics.distributions import chi2_p_value, critical, log10_of, p_value
from metapandas._numerics.layout import Results


@dataclass(frozen=True)
class Estimate:
    """An estimate with its Wald test and interval. A missing `df` means the normal distribution."""

    effect: Floats
    variance: Floats
    df: Floats
    settings: Settings
    null: Floats | float = 0
    """The value that the test is against."""

    @cached_property
    def se(self) -> Floats:
        return np.sqrt(self.variance)

    @cached_property
    def margin(self) -> Floats:
        """Half the width of the confidence interval."""
        return critical(self.settings.level, self.df) * self.se

    @property
    def ci_low(self) -> Floats:
        return self.effect - self.margin

    @property
    def ci_high(self) -> Floats:
        return self.effect + self.margin

    @cached_property
    def statistic(self) -> Floats:
        return (self.effect - self.null) / self.se

    @cached_property
    def p_value(self) -> Floats:
        return p_value(self.statistic, self.df, self.settings.alternative)

    @property
    def log10_p(self) -> Floats:
        return log10_of(self.p_value, self.statistic, self.df, self.settings.alternative)

    def columns(self, *names: str) -> Results:
        """These attributes, or by default all, as the columns of a result."""
        every = ("effect", "se", "variance", "ci_low", "ci_high", "statistic", "df", "p_value")
        with np.errstate(all="ignore"):
            return {name: getattr(self, name) for name in names or every}


@dataclass(frozen=True)
class JointTest:
    """A statistic `q` on χ² with `df`, or its `f` on F where there are denominator df, `df2`."""

    q: Floats
    df: Floats
    f: Floats
    df2: Floats

    @classmethod
    def of(cls, q: Floats, df: Floats, df2: Floats | float = np.nan) -> "JointTest":
        """With the usual F, q/df."""
        df2 = np.full(q.shape, df2)
        return cls(q, df, q / np.where(np.isnan(df2) | (df <= 0), np.nan, df), df2)

    @property
    def p_value(self) -> Floats:
        on_f = special.fdtrc(self.df, self.df2, self.f)
        return np.where(np.isnan(self.df2), chi2_p_value(self.q, self.df), on_f)

    def columns(self) -> Results:
        return {"q": self.q, "df": self.df, "p_value": self.p_value, "f": self.f, "df2": self.df2}


@dataclass(frozen=True)
class Homogeneity:
    """The test that sampling error alone explains the residuals: Cochran's (1954) Q, as a rule."""

    q: Floats
    df: Floats

    @cached_property
    def p_value(self) -> Floats:
        return chi2_p_value(self.q, self.df)


@dataclass(frozen=True)
class PooledRow:
    """The mean effect under one model, with the heterogeneity about it."""

    model: ModelName
    k: Ints
    k_studies: Ints
    """Less than `k`, the number of effects, where a study has several dependent ones."""
    subjects: Floats
    harmonic_n: Floats | None
    """See `Batch.harmonic_n`."""
    mean: Estimate
    pi_low: Floats
    pi_high: Floats
    tau2: Floats
    i2: Floats
    homogeneity: Homogeneity
    method: Labels
    status: Labels


@dataclass(frozen=True)
class Components:
    """The variance of each level of random effects and its I², with a row per analysis."""

    levels: Sequence[str]
    variance: Floats
    i2: Floats


@dataclass(frozen=True)
class Correlations:
    """The correlations of true effects, with a row per analysis and a column per pair of levels.

    Both levels are None where one correlation holds for all pairs.
    """

    level: Sequence[str | None]
    other: Sequence[str | None]
    correlation: Floats


@dataclass(frozen=True)
class FitStatistics:
    """How well a model fits. `q_total` is Q about a plain mean, under fixed-effect weights."""

    q_total: Floats
    tau2_se: Floats
    r2: Floats
    loglik: Floats
    parameters: Floats
    """The number of coefficients and of estimated variance parameters."""
    observations: Floats
    """The sample size of BIC: k, less the coefficients under REML."""

    @property
    def aic(self) -> Floats:
        return 2 * (self.parameters - self.loglik)

    @property
    def bic(self) -> Floats:
        return self.parameters * np.log(self.observations) - 2 * self.loglik
