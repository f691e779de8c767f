"""Made-up reviews: labs hold studies, and studies hold effects."""

import numpy as np
import pandas as pd

from tests.models.dependent.dense import Dense


def review(seed=0, k=70, labs=14):
    rng = np.random.default_rng(seed)
    lab, study = rng.integers(0, labs, k), rng.integers(0, 3, k)
    variance, dose = rng.lognormal(-3, 0.7, k), rng.normal(size=k)
    truth = rng.normal(0, 0.3, labs)[lab] + rng.normal(0, 0.25, (labs, 3))[lab, study] + dose / 10
    return pd.DataFrame(
        {
            "lab": lab,
            "study": study,
            "outcome": np.arange(k),
            "dose": dose,
            "design": np.array(["a", "b", "c"])[lab % 3],
            "effect": rng.normal(truth, np.sqrt(variance + 0.04)),
            "variance": variance,
        }
    )


def dense_model(frame, levels, r=0.0, moderated=True):
    """The model `dose + design` (or a plain mean), with labs as clusters."""
    columns = [np.ones(len(frame))]
    if moderated:
        columns += [frame["dose"], frame["design"] == "b", frame["design"] == "c"]
    keys = [frame[name].to_numpy() for name in levels]
    effect, variance, lab = (frame[name].to_numpy() for name in ("effect", "variance", "lab"))
    return Dense(effect, np.column_stack(columns).astype(float), variance, keys, lab, r)
