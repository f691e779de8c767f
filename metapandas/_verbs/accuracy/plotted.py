"""The tables of a diagnostic test, with the numbers and curves that its plots need."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from metapandas._errors import MetaError, listing
from metapandas._frames.accuracy_tables import AccuracyAnalyses
from metapandas._frames.columns import study_labels
from metapandas._frames.tidy import tidy
from metapandas._measures.exact_intervals import binomial_interval
from metapandas._models.accuracy.summary import SummaryPoints
from metapandas._numerics.arrays import Floats, Ints
from metapandas._options import Options
from metapandas._verbs.accuracy.accuracy import fit_accuracy

PARAMETERS = ("sensitivity", "specificity")
_LIMITS = ["estimate", "ci_low", "ci_high"]
_TURN = np.linspace(0, 2 * np.pi, 241)


@dataclass(frozen=True)
class PlottedTests:
    """One analysis of accuracy. Its tests are numbered from 0, in the order of their levels."""

    frame: pd.DataFrame
    found: AccuracyAnalyses
    points: SummaryPoints
    level: float

    @classmethod
    def of(
        cls, frame: pd.DataFrame, method: str, compare: str | None, options: Options
    ) -> "PlottedTests":
        found, points = fit_accuracy(frame, method, compare, None, options)
        if len(found.rows) == 0:
            reasons = f" ({listing(found.analyses.excluded.used())})" if len(frame) else ""
            raise MetaError(f"There is nothing to plot: the frame has no usable study{reasons}.")
        return cls(frame, found, points, options.get("level"))

    @property
    def test_of_row(self) -> "pd.Series[int]":
        """The test of each usable row, by the row's position in the frame."""
        owner: Ints = self.found.tables.tests.parts.owner
        return pd.Series(owner, self.found.rows)

    def studies(self) -> pd.DataFrame:
        """The usable rows by their position in the frame: `label`, the four cells, and `n`."""
        rows, cells = self.found.rows, self.found.tables.cells
        table = pd.DataFrame(cells.T, rows, ["tp", "fn", "tn", "fp"])
        labels = study_labels(self.frame, rows).to_numpy(object)
        return table.assign(label=labels, n=cells.sum(axis=0)).sort_index()

    def observed(self, parameter: str) -> pd.DataFrame:
        """Each study's own sensitivity or specificity, with its exact interval."""
        studies = self.studies()
        right, wrong = (
            studies[["tp", "fn"] if parameter == "sensitivity" else ["tn", "fp"]].to_numpy().T
        )
        with np.errstate(all="ignore"):
            limits = binomial_interval(right, right + wrong, self.level)
        return pd.DataFrame(np.column_stack(limits), studies.index, _LIMITS)

    def summary(self, parameter: str) -> pd.DataFrame:
        """A row for each test, in the columns of `accuracy`."""
        columns, status = self.points.parameters(self.level)[parameter]
        return tidy({"k": self.points.k, **columns, "status": status})

    def region(self, test: int, *, prediction: bool) -> Floats | None:
        """Sensitivities and specificities round an ellipse of the logits (Harbord et al., 2007).

        Its radius matches the intervals: χ² on 2 df for the summary, as they are normal, and 2F
        on 2 and the prediction interval's df for a new study.
        """
        points, df = self.points, self.points.residual_df[test] - 1
        covariance = points.covariance[test] + (points.between[test] if prediction else 0)
        if not np.isfinite([*points.logits[test], *covariance.ravel()]).all() or (
            prediction and df < 1
        ):
            return None
        squared = (
            2 * special.fdtri(2, df, self.level)
            if prediction
            else special.chdtri(2, 1 - self.level)
        )
        variances, axes = np.linalg.eigh(covariance)
        radii = np.sqrt(squared * np.maximum(variances, 0))
        circle = np.array([np.cos(_TURN), np.sin(_TURN)])
        return np.asarray(special.expit(points.logits[test][:, None] + axes * radii @ circle))

    def curve(self, test: int) -> Floats | None:
        """The curve of Rutter and Gatsonis (2001), within the range of the studies on both axes.

        Its slope in the logits is the ratio of the two between-study SDs (Harbord et al., 2007),
        so there is none where one of them is 0.
        """
        (first, second), tau2 = self.points.logits[test], self.points.tau2[test]
        if not (np.isfinite(first + second) and (tau2 > 0).all()):
            return None
        seen = np.array([self.observed(name)["estimate"] for name in PARAMETERS])
        seen = special.logit(seen[:, self.test_of_row.sort_index() == test].clip(1e-4, 1 - 1e-4))
        slope = np.sqrt(tau2[0] / tau2[1])
        # The specificities at which the curve has each study's sensitivity, and the studies' own.
        spans = np.array([second - (seen[0] - first) / slope, seen[1]])
        least, most = spans.min(axis=1).max(), spans.max(axis=1).min()
        logit = np.linspace(least, most, 201)
        along: Floats = special.expit([first - slope * (logit - second), logit])
        return along if least < most else None
