"""From 2×2 tables to the summary point of each test, and the comparison of tests."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from metapandas._models.accuracy.binomial import BivariateFit
from metapandas._models.inference import prediction_margin
from metapandas._models.results import Estimate, JointTest
from metapandas._models.settings import Settings
from metapandas._numerics.arrays import Floats, Ints, Labels, missing
from metapandas._numerics.layout import Results
from metapandas._numerics.segments import Segments, Split

Fitter = Callable[[Segments, Floats, Floats, Floats, Floats, Floats, Floats], BivariateFit]
"""Fits the bivariate model to tp, fn, tn and fp, with a design for each of the two logits."""

_STILL_DIFFERENT = {
    "sensitivity": (False, True),
    "specificity": (True, False),
    "both": (False, False),
}
"""For each hypothesis, whether the tests may still differ in sensitivity and in specificity."""
_NONE_OF = (("true positives", "false negatives"), ("true negatives", "false positives"))


@dataclass(frozen=True)
class AccuracyTables:
    """The 2×2 tables of a batch. Within each analysis, those of one test stand together."""

    cells: Floats
    """The rows are tp, fn, tn and fp."""
    tests: Split

    @property
    def studies(self) -> Segments:
        return Segments(self.tests.analyses.sum(self.tests.parts.k))

    @property
    def place(self) -> Ints:
        """The position of each test within its analysis."""
        analyses = self.tests.analyses
        return np.arange(len(self.tests.parts)) - analyses.broadcast(analyses.starts)

    def fit(
        self, fitter: Fitter, sensitivity: bool = True, specificity: bool = True
    ) -> BivariateFit:
        """The model in which the tests differ in these parameters, and share the others."""
        place = self.tests.parts.broadcast(self.place)
        own = np.equal.outer(np.arange(place.max(initial=0) + 1), place).astype(float)
        shared = np.ones((1, len(place)))
        tp, fn, tn, fp = self.cells
        designs = own if sensitivity else shared, own if specificity else shared
        with np.errstate(all="ignore"):
            return fitter(self.studies, tp, fn, tn, fp, *designs)


@dataclass(frozen=True)
class SummaryPoints:
    """The summary of each test, or of an analysis without any. Sensitivity comes first."""

    analysis: Ints
    test: Ints
    """The test's place among all those of the batch; -1 for an analysis without studies."""
    k: Ints
    logits: Floats
    """Infinite where the tables have no false, or no true, result of one kind."""
    covariance: Floats
    """That of the two logits; 0 for an infinite one."""
    tau2: Floats
    correlation: Floats
    residual_df: Floats
    """The rows of the analysis, less its tests."""
    status: Labels

    @property
    def between(self) -> Floats:
        """The 2×2 covariance of the true logits across studies."""
        tau, correlation = np.sqrt(self.tau2), np.nan_to_num(self.correlation)
        scale = np.where(np.eye(2, dtype=bool), 1, correlation[:, None, None])
        covariance: Floats = scale * tau[:, :, None] * tau[:, None, :]
        return covariance

    def parameters(self, level: float) -> dict[str, tuple[Results, Labels]]:
        """The columns and the status of each parameter's rows.

        The likelihood ratios and the diagnostic odds ratio are functions of the two logits, and
        their variances come from the delta method (Zwinderman and Bossuyt, 2008).
        """
        first, second = self.logits.T
        sensitivity, specificity = special.expit(self.logits.T)
        log_p, one, zero = special.log_expit, np.ones(len(first)), np.zeros(len(first))
        with np.errstate(all="ignore"):
            effects = {
                "sensitivity": (first, one, zero),
                "specificity": (second, zero, one),
                "lr_positive": (log_p(first) - log_p(-second), 1 - sensitivity, specificity),
                "lr_negative": (log_p(-first) - log_p(second), -sensitivity, specificity - 1),
                "dor": (first + second, one, one),
            }
            return {
                name: self._rows(place, effect, np.column_stack(gradient), level)
                for place, (name, (effect, *gradient)) in enumerate(effects.items())
            }

    def _rows(
        self, place: int, effect: Floats, gradient: Floats, level: float
    ) -> tuple[Results, Labels]:
        variance = np.einsum("ni,nij,nj->n", gradient, self.covariance, gradient)
        known = np.isfinite(effect) & (variance > 0)
        blank, absent = np.where(known, 0, np.nan), missing(len(effect))
        estimate = Estimate(effect + blank, variance + blank, absent, Settings(level=level))
        is_proportion = place < 2
        tau2 = self.tau2[:, place] + blank if is_proportion else absent
        margin = prediction_margin(estimate, tau2, self.residual_df, "k-2")
        reported = special.expit if is_proportion else np.exp
        columns = {
            "estimate": reported(estimate.effect),
            "ci_low": reported(estimate.ci_low),
            "ci_high": reported(estimate.ci_high),
            "pi_low": reported(estimate.effect - margin),
            "pi_high": reported(estimate.effect + margin),
            "effect": estimate.effect,
            "se": estimate.se,
            "tau2": tau2,
            "correlation": self.correlation + blank,
        }
        infinite = [
            (~known & (self.logits[:, logit] == sign), f"no study has any {result}")
            for logit in ((place,) if is_proportion else (0, 1))
            for sign, result in zip((-np.inf, np.inf), _NONE_OF[logit], strict=True)
        ]
        return columns, self.status.overridden(infinite)


def summary_points(tables: AccuracyTables, fitter: Fitter) -> SummaryPoints:
    """Fit one model to each analysis, with a pair of logits for each of its tests."""
    fit, tests = tables.fit(fitter), tables.tests
    rows = Segments(np.maximum(tests.analyses.k, 1))
    analysis, filled = rows.owner, rows.broadcast(tests.analyses.k > 0)
    test = np.where(filled, np.cumsum(filled) - 1, -1)

    def per_row(per_test: Floats | Ints) -> Ints:
        return np.append(per_test, 0).astype(np.intp)[test]

    own = per_row(tables.place)[:, None] + [0, fit.coefficients.shape[1] // 2]
    logits = fit.coefficients[analysis[:, None], own]
    covariance = fit.covariance[analysis[:, None, None], own[:, :, None], own[:, None, :]]
    status = fit.status[analysis]
    none_wrong = np.column_stack(
        [per_row(tests.parts.count(c > 0)) == 0 for c in tables.cells[1::2]]
    )
    infinite = np.isnan(logits) & status.among("ok")[:, None]
    return SummaryPoints(
        analysis,
        test,
        per_row(tests.parts.k),
        np.where(infinite, np.where(none_wrong, np.inf, -np.inf), logits),
        np.where(infinite[:, :, None] | infinite[:, None, :], 0, covariance),
        fit.tau2[analysis],
        fit.correlation[analysis],
        (tables.studies.k - tests.analyses.k)[analysis].astype(float),
        status,
    )


def likelihood_ratio_tests(
    tables: AccuracyTables, fitter: Fitter
) -> dict[str, tuple[JointTest, Labels]]:
    """Whether the tests differ in sensitivity, in specificity, or in either."""
    full = tables.fit(fitter)
    df = np.maximum(tables.tests.analyses.k - 1.0, 0)
    tests = {}
    for name, kept in _STILL_DIFFERENT.items():
        reduced = tables.fit(fitter, *kept)
        status = full.status.otherwise(reduced.status)
        status = status.overridden(
            [((df == 0) & (tables.studies.k > 0), "there is only one level")]
        )
        statistic = np.maximum(2 * (full.loglik - reduced.loglik), 0)
        statistic = np.where(status.among("ok"), statistic, np.nan)
        tests[name] = JointTest.of(statistic, df * kept.count(False)), status
    return tests
