"""Time models of dependent effects: python -m tests.benchmarks.multilevel [--metafor].

Each time is CPU time, the best of three fits. With --metafor, the first two models are also fitted
once by rma.mv, which needs Rscript and takes minutes.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import metapandas  # noqa: F401
from tests.models.dependent.simulated import review


def outcomes(studies):
    rng = np.random.default_rng(1)
    true = rng.multivariate_normal([0.2, 0.4, 0.1], 0.05 * (np.eye(3) + 1), studies)
    variance = rng.uniform(0.01, 0.1, (studies, 3))
    errors = rng.multivariate_normal(np.zeros(3), (np.eye(3) + 1) / 2, studies) * np.sqrt(variance)
    labels = {"study": np.repeat(np.arange(studies), 3), "outcome": ["a", "b", "c"] * studies}
    return pd.DataFrame(labels | {"effect": (true + errors).ravel(), "variance": variance.ravel()})


def crossed(k, species):
    rng = np.random.default_rng(1)
    study, kind = np.sort(rng.integers(0, k // 5, k)), rng.integers(0, species, k)
    true = rng.normal(0.3, 0.25, k // 5)[study] + rng.normal(0, 0.2, species)[kind]
    variance = rng.uniform(0.01, 0.1, k)
    labels = {"study": study, "row": np.arange(k), "species": kind}
    return pd.DataFrame(
        labels | {"effect": rng.normal(true, np.sqrt(variance + 0.03)), "variance": variance}
    )


def timed(title, frame, formula, **options):
    times = []
    for _ in range(3):
        start = time.process_time()
        model = frame.meta.fit(formula, **options)
        assert model.coefficients["status"].eq("ok").all()
        times.append(time.process_time() - start)
    start = time.process_time()
    assert model.components["variance_high"].notna().all()
    limits = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{title}: {min(times):.3f} s, and {limits:.3f} s for the components' limits; ", end="")
    print(f"peak so far {peak:.0f} MB", flush=True)
    return min(times), model.summary["loglik"].item()


def beside_metafor(name, frame, seconds, loglik):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(table := Path(folder, "effects.csv"), index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), name, table]
        theirs, their_loglik = map(float, subprocess.check_output(command, text=True).split())
    print(f"  rma.mv: {theirs:.1f} s, {theirs / seconds:.0f} times as long; ", end="")
    print(f"our log-likelihood less theirs is {loglik - their_loglik:.1e}", flush=True)


if __name__ == "__main__":
    multivariate = {"formula": "0 + outcome", "random": "outcome | study", "r": 0.5}
    with_species = {"formula": "1", "random": "study/row + species"}
    for name, title, frame, options in [
        ("multivariate", "200 studies of 3 outcomes", outcomes(200), multivariate),
        ("crossed", "1,000 effects crossed with 100 species", crossed(1000, 100), with_species),
    ]:
        found = timed(title, frame, **options)
        if "--metafor" in sys.argv:
            beside_metafor(name, frame, *found)
    for studies in (2_000, 20_000):
        timed(f"{studies:,} studies of 3 outcomes", outcomes(studies), **multivariate)
    timed("20,000 effects crossed with 400 species", crossed(20_000, 400), **with_species)
    for k, labs in [(2_000, 200), (20_000, 2_000), (20_000, 6)]:
        robust = {"cluster": "lab", "r": 0.6}
        timed(f"{k:,} effects in {labs:,} clusters, CR2", review(k=k, labs=labs), "dose", **robust)
