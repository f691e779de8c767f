"""The model options, as the core receives them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    tau2: str | float = "REML"
    test: str = "z"
    prediction: str = "k-2"
    alternative: str = "two-sided"
    dl_centre: str = "iv"
    i2: str = "q"
    tau2_interval: str = "q-profile"
    level: float = 0.95
