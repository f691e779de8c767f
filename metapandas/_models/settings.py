"""The model options, as the models receive them."""

from dataclasses import dataclass
from typing import Literal

from metapandas._numerics.distributions import Alternative

ModelName = Literal["fixed", "random"]
Tau2Estimator = Literal["REML", "DL", "PM", "ML", "HE", "HS", "SJ", "EB"]
TestName = Literal["z", "knha", "knha_floor", "t"]
PredictionRule = Literal["k-2", "k-1", "z", "test"]
DlCentre = Literal["iv", "method"]
I2Source = Literal["q", "tau2"]
Tau2Interval = Literal["q-profile", "test-based", "profile-likelihood"]


@dataclass(frozen=True)
class Settings:
    tau2: Tau2Estimator | float = "REML"
    test: TestName = "z"
    prediction: PredictionRule = "k-2"
    alternative: Alternative = "two-sided"
    dl_centre: DlCentre = "iv"
    i2: I2Source = "q"
    tau2_interval: Tau2Interval = "q-profile"
    level: float = 0.95
    weighted_harmonic_n: bool = True

    @property
    def estimates_tau2(self) -> bool:
        """False where τ² is given as a number."""
        return isinstance(self.tau2, str)
