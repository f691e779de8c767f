import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def studies():
    rng = np.random.default_rng(3)
    k = 60
    dose, variance = rng.uniform(1, 9, k), rng.uniform(0.02, 0.3, k)
    design = rng.choice(["cohort", "cross", "trial"], k)
    effect = 0.05 * dose + 0.3 * (design == "trial") + rng.normal(0, np.sqrt(variance + 0.1))
    year, site = rng.integers(1990, 2020, k), rng.choice(["north", "south", "west"], k)
    return pd.DataFrame(
        {"effect": effect, "variance": variance, "dose": dose, "design": design}
        | {"year": year, "site": site}
    )
