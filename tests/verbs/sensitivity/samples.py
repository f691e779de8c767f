"""Studies for the tests of the sensitivity and bias verbs."""

import numpy as np
import pandas as pd

from tests.tables import in_roles


def bcg(measure="RR"):
    return in_roles("bcg").meta.effects(measure)


def simulated(sizes, seed=0, bias=1.0):
    """An analysis of each size, named in `g`, with shuffled rows. Small studies run high."""
    rng, rows = np.random.default_rng(seed), sum(sizes)
    se = np.exp(rng.uniform(-3, -0.3, rows))
    frame = pd.DataFrame(
        {
            "g": np.repeat(np.arange(len(sizes)), sizes),
            "effect": rng.normal(0.2 + bias * se, np.sqrt(se**2 + 0.02)),
            "variance": se**2,
            "x": rng.normal(size=rows),
        }
    )
    return frame.iloc[rng.permutation(rows)].reset_index(drop=True)
