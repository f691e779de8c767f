"""The case-deletion diagnostics of Viechtbauer and Cheung (2010)."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import ROUNDING
from metapandas._models.inference import knapp_hartung_factor
from metapandas._models.outcome import Outcome, failures
from metapandas._models.settings import Settings
from metapandas._models.subsets import Subsets
from metapandas._models.univariate.pooling import OUT_OF_RANGE, pool
from metapandas._models.univariate.regression import regress
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, Problem, ranges, status_of
from metapandas._numerics.distributions import chi2_exceeded
from metapandas._numerics.layout import Results

FIXED_EFFECT = Settings(tau2=0.0)


@dataclass(frozen=True)
class Fitted:
    """A mean or a regression. The first axis runs over the analyses, that of `hat` aside."""

    coefficients: Floats
    root: Floats
    """The covariance is dispersion·root·root'. A dropped column has a 1 on the diagonal."""
    kept: Bools
    dispersion: Floats
    """The Knapp-Hartung factor."""
    tau2: Floats
    q: Floats
    hat: Floats
    status: Labels

    def log_determinant(self) -> Floats:
        """Of the covariance."""
        of_root: Floats = np.linalg.slogdet(self.root)[1]
        value: Floats = 2 * of_root + self.kept.sum(axis=1) * np.log(self.dispersion)
        return value


@dataclass(frozen=True)
class Models:
    """`design` has a row per coefficient and a column per study; None is the plain mean."""

    studies: Batch
    design: Floats | None
    settings: Settings
    model: str

    def take(self, members: Ints, k: Ints) -> "Models":
        design = None if self.design is None else self.design[:, members]
        return Models(self.studies.take(members, k), design, self.settings, self.model)

    def fit(self) -> Fitted:
        return self._mean() if self.design is None else self._regression(self.design)

    def _mean(self) -> Fitted:
        studies, random = self.studies, self.model == "random"
        pooling = pool(studies, self.settings, random=random)
        mean, variance = (pooling.sums[f"{self.model}_{name}"] for name in ("mean", "variance"))
        tau2, dispersion = np.zeros(len(studies)), np.ones(len(studies))
        if random:
            tau2, q = pooling.sums["tau2"], pooling.sums["random_q"]
            dispersion = knapp_hartung_factor(q, studies.df(), self.settings.test)
        hat = studies.share(pooling.random_weights() if random else pooling.fixed_terms()[0]) / 100
        root, kept = np.sqrt(variance)[:, None, None], np.ones((len(studies), 1), bool)
        status = pooling.status(~np.isfinite(mean))
        return Fitted(mean[:, None], root, kept, dispersion, tau2, pooling.sums["q"], hat, status)

    def _regression(self, design: Floats) -> Fitted:
        studies, fixed = self.studies, regress(self.studies, design, FIXED_EFFECT)
        random = self.model == "random"
        fit = regress(studies, design, Settings(tau2=self.settings.tau2)) if random else fixed
        fixed_q, q = (
            studies.sum(
                (studies.effect - some.fitted(studies.owner, design.T)) ** 2
                / (studies.variance + studies.broadcast(some.tau2))
            )
            for some in (fixed, fit)
        )
        dispersion = knapp_hartung_factor(q, fit.residual_df, self.settings.test if random else "z")
        fixed_q = np.where(fit.residual_df == 0, 0, fixed_q)
        root = fit.root + np.eye(len(design)) * ~fit.kept[:, None]
        status = status_of(len(studies), (np.isnan(fit.tau2), OUT_OF_RANGE))
        return Fitted(
            fit.coefficients, root, fit.kept, dispersion, fit.tau2, fixed_q, fit.leverage, status
        )

    def standard_errors(self, analyses: Ints, tau2: Floats) -> Floats:
        """Those of the coefficients of whole analyses under another τ², before any dispersion."""
        k = self.studies.k[analyses]
        whole = self.take(ranges(self.studies.starts[analyses], k), k)
        widened = Batch(k, whole.studies.effect, whole.studies.variance + np.repeat(tau2, k))
        design = np.ones((1, k.sum())) if whole.design is None else whole.design
        se: Floats = np.sqrt((regress(widened, design, FIXED_EFFECT).root ** 2).sum(axis=2))
        return se


@dataclass(frozen=True)
class Influence:
    """Per study."""

    values: Results
    influential: Bools
    status: Labels


def influence(models: Models) -> Influence:
    subsets, owner = Subsets.leaving_out(models.studies), models.studies.owner
    with np.errstate(all="ignore"):
        full = models.fit()
        parts = [
            _compare(models, full, models.take(members, subsets.k[some]), some, owner[some])
            for some, members in subsets.chunks(cost=full.kept.shape[1])
        ]
    return Influence(
        {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        np.concatenate([part.influential for part in parts]),
        Labels.concatenate([part.status for part in parts]),
    )


def _compare(whole: Models, full: Fitted, rest: Models, left: Ints, owner: Ints) -> Influence:
    """The diagnostics of the studies `left` out, which belong to the analyses `owner`."""
    without, hat, kept = rest.fit(), full.hat[left], full.kept[owner]
    x = (np.ones((len(left), 1)) if whole.design is None else whole.design[:, left].T) * kept
    change = full.coefficients[owner] - without.coefficients
    own_variance = without.dispersion * (whole.studies.variance[left] + without.tau2)
    fit_variance = without.dispersion * (np.einsum("np,npq->nq", x, without.root) ** 2).sum(axis=1)
    residual = whole.studies.effect[left] - (x * without.coefficients).sum(axis=1)
    whitened = np.linalg.solve(full.root[owner], change[..., None])[..., 0]
    if whole.model == "random":
        se = whole.standard_errors(owner, without.tau2) * np.sqrt(without.dispersion)[:, None]
    else:
        se = np.sqrt((full.root[owner] ** 2).sum(axis=2))
    dfbetas = np.where(kept, change / se, 0)
    values = {
        "rstudent": residual / np.sqrt(own_variance + fit_variance),
        "dffits": (x * change).sum(axis=1) / np.sqrt(hat * own_variance),
        "cooks_distance": (whitened**2).sum(axis=1) / full.dispersion[owner],
        "cov_ratio": np.exp(without.log_determinant() - full.log_determinant()[owner]),
        "dfbetas": dfbetas[np.arange(len(left)), np.abs(dfbetas).argmax(axis=1)],
    }
    k, p = whole.studies.k[owner], kept.sum(axis=1)
    essential = (without.kept != kept).any(axis=1) & (k > p)
    problems: list[Problem] = [
        *failures(full.status[owner]),
        (k <= p, "needs more studies than coefficients"),
        (essential, "a coefficient rests on this study alone"),
        *failures(without.status),
        (~(without.dispersion >= ROUNDING**2), "the other studies leave no residual variance"),
    ]
    outcome = Outcome.of(values, values["cooks_distance"], problems)
    rest_values = {"tau2_without": without.tau2, "q_without": without.q}
    values = outcome.values | {"hat": hat}
    values |= {name: np.where(k > 1, some, np.nan) for name, some in rest_values.items()}
    return Influence(values, essential | _beyond_a_cutoff(values, k, p), outcome.status)


def _beyond_a_cutoff(values: Results, k: Ints, p: Ints) -> Bools:
    beyond: Bools = np.abs(values["dffits"]) > 3 * np.sqrt(p / (k - p))
    beyond |= values["cooks_distance"] > chi2_exceeded(0.5, p.astype(float))
    return beyond | (values["hat"] > 3 * p / k) | (np.abs(values["dfbetas"]) > 1)
