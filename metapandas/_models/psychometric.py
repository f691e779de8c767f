"""Correlations corrected for artifacts, and their meta-analysis (Hunter and Schmidt, 2004)."""

from dataclasses import dataclass

import numpy as np

from metapandas._measures.artifacts import Artifacts
from metapandas._measures.correlations import correlation_variance
from metapandas._numerics.arrays import Floats, Ints
from metapandas._numerics.layout import Results
from metapandas._numerics.segments import Segments


@dataclass(frozen=True)
class Correlations(Segments):
    """`inflation` is the design effect of a clustered sample, else 1."""

    r: Floats
    n: Floats
    inflation: Floats

    @property
    def weight(self) -> Floats:
        return self.n / self.inflation

    def error_variance(self) -> Floats:
        """Each study's sampling variance, at the mean correlation of its analysis."""
        mean = self.broadcast(self.mean(self.r, self.weight))
        return self.inflation * correlation_variance(mean, self.n)


def bare_bones(studies: Correlations) -> Results:
    return _moments(studies, studies.r, studies.error_variance(), studies.weight)


def corrected_individually(studies: Correlations, artifacts: Artifacts) -> Results:
    known = artifacts.filled()
    multiplier = known.multiplier(studies.r)
    variance = studies.error_variance() * known.slope(studies.r) ** 2
    return _moments(studies, studies.r / multiplier, variance, studies.weight * multiplier**2)


def corrected_by_distribution(studies: Correlations, artifacts: Artifacts) -> Results:
    """Correct the mean by the mean artifacts, and the variance by theirs, to first order."""
    observed = bare_bones(studies)
    r = observed["estimate"]
    (x, cv2_x), (y, cv2_y), (u, cv2_u) = (
        _distribution(studies, values) for values in (artifacts.x, artifacts.y, artifacts.u)
    )
    typical = Artifacts(x, y, u)
    true = r / typical.multiplier(r)
    through_x = cv2_x + (1 - (true * x) ** 2) ** 2 * cv2_u
    of_artifacts = r**2 * (cv2_y + typical.elasticity(r) ** 2 * through_x)
    stretch = typical.slope(r) ** 2
    return {
        "estimate": true,
        "observed_variance": stretch * observed["observed_variance"],
        "error_variance": stretch * (observed["error_variance"] + of_artifacts),
    }


def _distribution(runs: Segments, values: Floats) -> tuple[Floats, Floats]:
    """The mean and the squared coefficient of variation of the values that are given."""
    given, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    mean = runs.mean(filled, given)
    cv2 = runs.mean((filled / runs.broadcast(mean) - 1) ** 2, given)
    return np.nan_to_num(mean, nan=1), np.nan_to_num(cv2)


def _moments(runs: Segments, r: Floats, variance: Floats, weight: Floats) -> Results:
    mean = runs.mean(r, weight)
    scatter = runs.mean((r - runs.broadcast(mean)) ** 2, weight)
    # Equal correlations would otherwise scatter by the rounding error of their mean.
    scatter = np.where(scatter < 1e-28, 0, scatter)
    return {
        "estimate": mean,
        "observed_variance": scatter,
        "error_variance": runs.mean(variance, weight),
    }


def summary(moments: Results, k: Ints, confidence: float, credibility: float) -> Results:
    """The intervals, from their normal multipliers, and the split of the variance."""
    mean, scatter, error = (moments[n] for n in ("estimate", "observed_variance", "error_variance"))
    tau2 = np.where(k > 1, np.maximum(scatter - error, 0), np.nan)
    varying = np.where(scatter > 0, scatter, np.nan)
    margin, reach = confidence * np.sqrt(varying / k), credibility * np.sqrt(tau2)
    return {
        "estimate": np.clip(mean, -1, 1),
        "ci_low": np.clip(mean - margin, -1, 1),
        "ci_high": np.clip(mean + margin, -1, 1),
        "observed_variance": scatter,
        "error_variance": error,
        "tau2": tau2,
        "tau": np.sqrt(tau2),
        "credibility_low": np.clip(mean - reach, -1, 1),
        "credibility_high": np.clip(mean + reach, -1, 1),
        "explained": 100 * error / varying,
    }
