"""A meta-regression for every analysis of a batch (Borenstein et al., 2021, chapter 22)."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import NO_STUDIES, OUT_OF_RANGE, Model, ModelFit
from metapandas._models.batch import Batch
from metapandas._models.inference import explained_share
from metapandas._models.results import FitStatistics
from metapandas._models.settings import Settings
from metapandas._models.univariate.likelihood import log_likelihood
from metapandas._models.univariate.tau2 import estimate_tau2, tau2_standard_error
from metapandas._models.univariate.tau2_interval import tau2_limits
from metapandas._numerics.arrays import Floats, missing, status_of
from metapandas._numerics.blocks import MeanBlock
from metapandas._numerics.layout import Layout, Results, map_layouts
from metapandas._numerics.least_squares import Basis, LinearBlock, LinearFit, independent_basis


@dataclass(frozen=True)
class RegressionFit(ModelFit):
    design: Floats
    hat: Floats

    def leverage(self) -> Floats:
        return self.hat

    def typical_variance(self) -> Floats:
        def kernel(layout: Layout) -> Results:
            block = _block(self.studies, self.design, layout)[0]
            return {"s2": np.where(block.df > 0, block.df / block.fixed.trace(), np.nan)}

        return map_layouts(self.studies.k, kernel)["s2"]

    def component_limits(self) -> tuple[Floats, Floats]:
        """By the profile likelihood where τ² maximises one, and else by the Q-profile."""
        if not self.settings.estimates_tau2:
            return super().component_limits()

        def kernel(layout: Layout) -> Results:
            block = _block(self.studies, self.design, layout)[0]
            return {
                "limits": tau2_limits(block, self.settings, self.settings.tau2 in ("REML", "ML"))
            }

        low, high = map_layouts(self.studies.k, kernel)["limits"]
        return low[:, None], high[:, None]

    def statistics(self) -> FitStatistics:
        settings, restricted = self.settings, self.settings.tau2 == "REML"

        def kernel(layout: Layout) -> Results:
            block, tau2 = _block(self.studies, self.design, layout)[0], layout.select(self.tau2)
            plain, observations = self.studies.block(layout), block.df if restricted else block.k
            loglik = log_likelihood(block.fit(tau2), block, restricted)
            values = {
                "q_total": plain.fixed.q(),
                "tau2_se": tau2_standard_error(block, settings.tau2, tau2),
                "r2": _r2(block, plain, tau2, settings),
                "loglik": np.where(observations > 0, loglik, np.nan),
                "parameters": block.k - block.df + float(settings.estimates_tau2),
                "observations": observations.astype(float),
            }
            return {name: np.where(np.isnan(tau2), np.nan, x) for name, x in values.items()}

        return FitStatistics(**map_layouts(self.studies.k, kernel))


def fit_regression(model: Model, studies: Batch, design: Floats) -> RegressionFit:
    hat = missing(len(studies.effect))

    def kernel(layout: Layout) -> Results:
        block, basis = _block(studies, design, layout)
        tau2 = np.where(block.k > 0, estimate_tau2(block, model.settings.tau2), np.nan)
        fit, kept = block.fit(tau2), (basis.length > 0)[:, None]
        layout.scatter(fit.leverage(), hat)
        # From the weighted basis, through the unweighted one, to the design's own columns.
        factor = np.einsum("jam,aim->ijm", fit.basis.r_inverse * kept, basis.r_inverse * kept)
        return {
            "coefficients": np.einsum("ijm,jm->im", factor, fit.coordinates),
            "factor": factor,
            "sums": np.array([tau2, np.where(block.df > 0, fit.q(), 0), block.df]),
            "length": basis.length,
            "aliases": (basis.r_inverse * ~kept).swapaxes(0, 1),
        }

    found = (np.moveaxis(values, -1, 0) for values in map_layouts(studies.k, kernel).values())
    coefficients, factor, sums, length, aliases = found
    failed = ~np.isfinite(sums[:, 0] + coefficients.sum(axis=1))
    coefficients[failed] = factor[failed] = sums[failed] = np.nan
    status = status_of(len(studies), (studies.k == 0, NO_STUDIES), (failed, OUT_OF_RANGE))
    tau2, q, df = sums.T
    solution = coefficients, factor, length > 0, aliases, tau2, q, df
    return RegressionFit(model, studies, design, *solution, status, hat)


def _block(studies: Batch, design: Floats, layout: Layout) -> tuple[LinearBlock, Basis]:
    """The regressions on an orthonormal design, which also puts ½ log |X'X| into REML."""
    plain = studies.block(layout)
    basis = independent_basis(layout.gather(design), np.isfinite(plain.variance).astype(float))
    df = plain.k - np.count_nonzero(basis.length, axis=0)
    return LinearBlock(plain.effect, plain.variance, plain.k, df, basis.columns), basis


def _r2(block: LinearBlock, plain: MeanBlock, tau2: Floats, settings: Settings) -> Floats:
    """R² is defined where τ² is estimated, and the model holds a plain mean and more."""
    if not settings.estimates_tau2:
        return missing(len(tau2))
    ones = np.isfinite(block.variance).astype(float)
    holds_mean = LinearFit(ones, block.design, ones).q() < 1e-12 * block.k
    share = explained_share(tau2, estimate_tau2(plain, settings.tau2))
    return np.where(holds_mean & (block.df < plain.df) & (block.df > 0), share, np.nan)
