"""Regressions of dependent effects for a batch, fitted one analysis after another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.batch import Batch
from metapandas._models.dependent.fit import NestedFit, Structure, UnfitError, fit_nested
from metapandas._models.dependent.robust import Sandwich
from metapandas._models.inference import (
    explained_share,
    i2_of_q,
    knapp_hartung_factor,
    prediction_limits,
    wald,
)
from metapandas._models.settings import Settings
from metapandas._models.univariate.pooling import OUT_OF_RANGE
from metapandas._models.univariate.regression import Regression, information_criteria, regress
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing, stable_order
from metapandas._numerics.distributions import joint_test
from metapandas._numerics.layout import Results


@dataclass(frozen=True)
class NestedRegression(Regression):
    """`tau2` is the sum of the `components`, and `root` is model-based."""

    components: Floats
    fits: dict[int, NestedFit]
    """Those of the analyses that could be fitted."""
    status: Labels

    def each(self, statistic: Callable[[NestedFit], float]) -> Floats:
        values = missing(len(self.tau2))
        values[list(self.fits)] = [statistic(fit) for fit in self.fits.values()]
        return values

    def shares(self) -> Floats:
        """The I² of each level: its percentage of all the variance."""
        return 100 * self.components / (self.tau2 + self.each(NestedFit.typical_variance))[:, None]

    def goodness_of_fit(self, k: Ints) -> Results:
        df, restricted = self.residual_df, self.settings.tau2 == "REML"
        q = self.each(lambda fit: fit.fixed_q(moderated=True))
        i2 = i2_of_q(q, df) if self.settings.i2 == "q" else self.shares().sum(axis=1)
        estimated = self.components.shape[1] if isinstance(self.settings.tau2, str) else 0
        p = self.kept.sum(axis=1)
        return {
            "q_residual": q,
            "q_total": self.each(lambda fit: fit.fixed_q(moderated=False)),
            "tau2_se": self.each(NestedFit.total_se),
            "i2": i2,
            "r2": explained_share(self.tau2, self.each(NestedFit.unmoderated_total)),
        } | information_criteria(self.each(NestedFit.loglik), p + estimated, k - restricted * p)

    def residuals(self, studies: Batch, design: Floats) -> Results:
        fitted = self.fitted(studies.owner, design.T)
        values, starts = missing((2, len(fitted))), studies.starts
        for analysis, fit in self.fits.items():
            start = starts[analysis]
            values[:, start : start + len(fit.order)] = fit.standardized_and_weight()
        return {
            "fitted": fitted,
            "residual": studies.effect - fitted,
            "standardized": values[0],
            "weight": values[1],
        }


@dataclass(frozen=True)
class RobustRegression(NestedRegression):
    """Every variance is CR2, and every test has df of its own."""

    def covariance(self) -> Floats:
        covariance = missing(self.root.shape)
        for analysis, sandwich, kept in self._sandwiches():
            variance = sandwich.satterthwaite(np.eye(kept.sum()))[0]
            known = np.where(np.isnan(variance), np.nan, 1)
            covariance[analysis][np.ix_(kept, kept)] = sandwich.covariance() * np.outer(
                known, known
            )
        return covariance

    def estimates(self, owner: Ints, column: Ints) -> Results:
        return self._tests(owner, np.eye(self.kept.shape[1])[column])

    def predictions(self, owner: Ints, rows: Floats) -> Results:
        """A t prediction interval takes Satterthwaite's df, or it could lie inside the CI."""
        values, settings = self._tests(owner, rows), self.settings
        if settings.prediction != "z":
            settings = replace(settings, prediction="test")
        tau2, df = self.tau2[owner], self.residual_df[owner]
        return values | prediction_limits(values, tau2, df, settings)

    def joint(self, chosen: Bools) -> Results:
        """`q` is the robust Wald statistic, which `f` scales down for the number of clusters."""
        chosen = chosen & self.kept
        df = np.where(np.isnan(self.tau2), np.nan, chosen.sum(axis=1))
        q, f, df2 = np.where(df == 0, 0, np.nan), *missing((2, len(df)))
        for analysis, sandwich, kept in self._sandwiches():
            if df[analysis]:
                contrasts = np.eye(kept.sum())[chosen[analysis, kept]]
                test = sandwich.hotelling(contrasts, self.coefficients[analysis, kept])
                q[analysis], f[analysis], df2[analysis] = test
        return joint_test(f * df, df, df2) | {"q": q}

    def rests_on_one_cluster(self) -> Bools:
        """For each analysis, the coefficients that some one cluster is needed for."""
        rests = np.zeros(self.kept.shape, bool)
        for analysis, sandwich, kept in self._sandwiches():
            rests[analysis, kept] = sandwich.rests_on_one_cluster(np.eye(kept.sum()))
        return rests

    def _sandwiches(self) -> Iterator[tuple[int, Sandwich, Bools]]:
        for analysis, fit in self.fits.items():
            if fit.sandwich is not None:
                yield analysis, fit.sandwich, self.kept[analysis]

    def _tests(self, owner: Ints, rows: Floats) -> Results:
        variance, df = missing((2, len(owner)))
        ends = np.cumsum(np.bincount(owner, minlength=len(self.tau2)))
        members = np.split(stable_order(owner), ends)
        for analysis, sandwich, kept in self._sandwiches():
            some = members[analysis][np.isfinite(rows[members[analysis]]).all(axis=1)]
            variance[some], df[some] = sandwich.satterthwaite(rows[some][:, kept])
        return wald(self.fitted(owner, rows), variance, df, self.settings)


def regress_nested(
    studies: Batch, design: Floats, structure: Structure, settings: Settings
) -> NestedRegression:
    """The ordinary regression settles which columns stay, and τ² if there are no levels."""
    plain = regress(studies, design, replace(settings, tau2=0.0) if structure.levels else settings)
    fits, status = _fit_each(studies, design, structure, plain, settings.tau2 == "REML")
    coefficients, root = missing(plain.coefficients.shape), missing(plain.root.shape)
    components = missing((len(studies), max(len(structure.levels), 1)))
    for analysis, fit in fits.items():
        kept = plain.kept[analysis]
        factor = knapp_hartung_factor(
            np.array(fit.solution.q), plain.residual_df[analysis], settings.test
        )
        coefficients[analysis], root[analysis], components[analysis] = 0, 0, fit.components
        coefficients[analysis, kept] = fit.coefficients
        root[analysis][np.ix_(kept, kept)] = fit.root * np.sqrt(factor)
    tau2 = components.sum(axis=1)
    df = np.where(np.isnan(tau2), np.nan, plain.residual_df)
    kind = NestedRegression if structure.clusters is None else RobustRegression
    solution = (coefficients, root, plain.kept, plain.aliases, tau2, df, plain.leverage)
    return kind(settings, *solution, components, fits, status)


def _fit_each(
    studies: Batch, design: Floats, structure: Structure, plain: Regression, restricted: bool
) -> tuple[dict[int, NestedFit], Labels]:
    fits, starts = {}, studies.starts
    codes, reasons = np.zeros(len(studies), np.intp), {"ok": 0}
    for analysis in np.flatnonzero(~np.isnan(plain.tau2)).tolist():
        some = slice(starts[analysis], starts[analysis] + studies.k[analysis])
        data = studies.effect[some], studies.variance[some], design[plain.kept[analysis], some]
        try:
            fits[analysis] = fit_nested(
                *data, structure.take(some), restricted, plain.tau2[analysis]
            )
        except (UnfitError, np.linalg.LinAlgError) as error:
            reason = str(error) if isinstance(error, UnfitError) else OUT_OF_RANGE
            codes[analysis] = reasons.setdefault(reason, len(reasons))
    return fits, Labels(codes, list(reasons))
