"""A meta-regression for every analysis of a batch."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.batch import Batch
from metapandas._models.inference import (
    df_of_test,
    explained_share,
    i2_of_q,
    i2_of_tau2,
    knapp_hartung_factor,
    prediction_limits,
    wald,
)
from metapandas._models.settings import Settings
from metapandas._models.univariate.likelihood import log_likelihood
from metapandas._models.univariate.tau2 import estimate_tau2, tau2_standard_error
from metapandas._numerics.arrays import Bools, Floats, Ints, missing
from metapandas._numerics.blocks import MeanBlock
from metapandas._numerics.distributions import joint_test
from metapandas._numerics.layout import Layout, Results, map_layouts
from metapandas._numerics.least_squares import Basis, LinearBlock, LinearFit, independent_basis


@dataclass(frozen=True)
class Regression:
    """The first axis of every array but `leverage` runs over the analyses."""

    settings: Settings
    coefficients: Floats
    """0 for a dropped column, and all missing where the model could not be fitted."""
    root: Floats
    """The covariance is root·root', which is kept factored as it can be nearly singular."""
    kept: Bools
    aliases: Floats
    """For each dropped column, a column here: a combination of design columns that vanishes."""
    tau2: Floats
    residual_df: Floats
    leverage: Floats
    """Per study."""

    def covariance(self) -> Floats:
        return self.root @ self.root.swapaxes(1, 2)

    def test_df(self) -> Floats:
        return df_of_test(self.residual_df, self.settings.test)

    def estimates(self, owner: Ints, column: Ints) -> Results:
        """The test and interval of one coefficient of each of these analyses."""
        variance = (self.root**2).sum(axis=2)[owner, column]
        df = self.test_df()[owner]
        return wald(self.coefficients[owner, column], variance, df, self.settings)

    def fitted(self, owner: Ints, rows: Floats) -> Floats:
        """The value at each row of a design, under the model of its analysis."""
        values: Floats = np.einsum("np,np->n", rows, self.coefficients[owner])
        return values

    def predictions(self, owner: Ints, rows: Floats) -> Results:
        variance = (_times(rows, self.root, owner) ** 2).sum(axis=1)
        values = wald(self.fitted(owner, rows), variance, self.test_df()[owner], self.settings)
        tau2, df = self.tau2[owner], self.residual_df[owner]
        return values | prediction_limits(values, tau2, df, self.settings)

    def estimable(self, owner: Ints, rows: Floats) -> Bools:
        """Whether each row obeys the dependencies for which columns were dropped."""
        size = _times(np.abs(rows), np.abs(self.aliases), owner)
        slack = 1e-6 * size + 1e-10 * np.abs(self.aliases).sum(axis=1)[owner]
        obeys: Bools = (np.abs(_times(rows, self.aliases, owner)) <= slack).all(axis=1)
        return obeys

    def joint(self, chosen: Bools) -> Results:
        """The test, in each analysis, that its chosen coefficients are all zero."""
        chosen = chosen & self.kept
        rows = np.where(chosen[:, :, None], self.root, 0).transpose(1, 2, 0)
        whitening = Basis(np.ascontiguousarray(rows), np.ones(rows.shape[1:])).r_inverse
        scores = np.einsum("jim,mi->jm", whitening, np.where(chosen, self.coefficients, 0))
        failed = np.isnan(self.tau2)
        df = np.where(failed, np.nan, chosen.sum(axis=1))
        no_variance = (chosen & ~np.nan_to_num(self.root).any(axis=2)).any(axis=1)
        q = np.where(failed | no_variance, np.nan, (scores**2).sum(axis=0))
        return joint_test(q, df, self.test_df())


def _times(rows: Floats, matrices: Floats, owner: Ints) -> Floats:
    """Each row times the matrix of its analysis."""
    if len(matrices) == 1:
        product: Floats = rows @ matrices[0]
    else:
        product = np.einsum("np,npq->nq", rows, matrices[owner])
    return product


def regress(studies: Batch, design: Floats, settings: Settings) -> Regression:
    """`design` has a row per column of the model. A τ² of 0 gives the fixed-effect model."""
    leverage = missing(len(studies.effect))

    def kernel(layout: Layout) -> Results:
        block, basis = _block(studies, design, layout)
        tau2 = np.where(block.k > 0, estimate_tau2(block, settings.tau2), np.nan)
        fit = block.fit(tau2)
        layout.scatter(fit.leverage(), leverage)
        df = np.where(block.k > 0, block.df, np.nan)
        factor = knapp_hartung_factor(fit.q(), df, settings.test)
        return _solution(fit, basis, factor) | {"tau2": tau2, "df": df}

    found = {name: np.moveaxis(x, -1, 0) for name, x in map_layouts(studies.k, kernel).items()}
    failed = ~np.isfinite(found["tau2"] + found["coefficients"].sum(axis=1))
    for name in ("coefficients", "root", "tau2", "df"):
        found[name][failed] = np.nan
    return Regression(
        settings,
        found["coefficients"],
        found["root"],
        found["length"] > 0,
        found["aliases"],
        found["tau2"],
        found["df"],
        leverage,
    )


def _block(studies: Batch, design: Floats, layout: Layout) -> tuple[LinearBlock, Basis]:
    """The regressions on an orthonormal design, which also puts ½ log |X'X| into REML."""
    plain = studies.block(layout)
    basis = independent_basis(layout.gather(design), np.isfinite(plain.variance).astype(float))
    df = plain.k - np.count_nonzero(basis.length, axis=0)
    return LinearBlock(plain.effect, plain.variance, plain.k, df, basis.columns), basis


def _solution(fit: LinearFit, basis: Basis, factor: Floats) -> Results:
    """The fit in terms of the design's own columns."""
    kept = (basis.length > 0)[:, None]
    root = np.einsum("jam,aim->ijm", fit.basis.r_inverse * kept, basis.r_inverse * kept)
    return {
        "coefficients": np.einsum("ijm,jm->im", root, fit.coordinates),
        "root": root * np.sqrt(factor),
        "length": basis.length,
        "aliases": (basis.r_inverse * ~kept).swapaxes(0, 1),
    }


def goodness_of_fit(studies: Batch, design: Floats, regression: Regression) -> Results:
    """Q of the residuals and of all effects under fixed weights, and the summary statistics."""
    settings = regression.settings

    def kernel(layout: Layout) -> Results:
        block, tau2 = _block(studies, design, layout)[0], layout.select(regression.tau2)
        plain, fixed, df = studies.block(layout), block.fit(0), block.df.astype(float)
        q = np.where(df > 0, fixed.q(), 0)
        i2 = i2_of_q(q, df) if settings.i2 == "q" else i2_of_tau2(tau2, df / fixed.trace())
        values = {
            "q_residual": q,
            "q_total": plain.fit(0).q(),
            "tau2_se": tau2_standard_error(block, settings.tau2, tau2),
            "i2": np.where(df > 0, i2, np.nan),
            "r2": _r2(block, plain, tau2, settings),
        } | _criteria(block, tau2, settings)
        return {name: np.where(np.isnan(tau2), np.nan, x) for name, x in values.items()}

    return map_layouts(studies.k, kernel)


def _r2(block: LinearBlock, plain: MeanBlock, tau2: Floats, settings: Settings) -> Floats:
    """Defined where the model holds a plain mean and more."""
    if not isinstance(settings.tau2, str):
        return missing(len(tau2))
    ones = np.isfinite(block.variance).astype(float)
    holds_mean = LinearFit(ones, block.design, ones).q() < 1e-12 * block.k
    share = explained_share(tau2, estimate_tau2(plain, settings.tau2))
    return np.where(holds_mean & (block.df < plain.df) & (block.df > 0), share, np.nan)


def _criteria(block: LinearBlock, tau2: Floats, settings: Settings) -> Results:
    restricted = settings.tau2 == "REML"
    loglik = log_likelihood(block.fit(tau2), block, restricted)
    parameters = block.k - block.df + isinstance(settings.tau2, str)
    return information_criteria(loglik, parameters, block.df if restricted else block.k)


def information_criteria(loglik: Floats, parameters: Ints, observations: Ints) -> Results:
    loglik = np.where(observations > 0, loglik, np.nan)
    return {
        "loglik": loglik,
        "aic": 2 * (parameters - loglik),
        "bic": parameters * np.log(observations) - 2 * loglik,
    }


def residuals(studies: Batch, design: Floats, regression: Regression) -> Results:
    """A study that a coefficient fits exactly has no standardized residual."""
    fitted = regression.fitted(studies.owner, design.T)
    variance = studies.variance + studies.broadcast(regression.tau2)
    free = np.where(regression.leverage < 1 - 1e-10, 1 - regression.leverage, np.nan)
    return {
        "fitted": fitted,
        "residual": studies.effect - fitted,
        "standardized": (studies.effect - fitted) / np.sqrt(variance * free),
        "weight": studies.share(1 / variance),
    }
