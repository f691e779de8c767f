"""The CPU time of a report of 10 groups of 13 studies, from the frame to the finished page."""

import time

import numpy as np
import pandas as pd

import metapandas  # noqa: F401

GROUPS, STUDIES, REPEATS = 10, 13, 3


def trials():
    rng, size = np.random.default_rng(1), GROUPS * STUDIES
    n = rng.integers(50, 500, size)
    risk = rng.uniform(0.1, 0.4, size)
    sheet = pd.DataFrame(
        {
            "outcome": np.repeat(np.arange(GROUPS), STUDIES),
            "study": [f"Trial {number}" for number in range(size)],
            "events1": rng.binomial(n, risk * np.exp(rng.normal(-0.4, 0.3, size))),
            "events2": rng.binomial(n, risk),
        }
    )
    return sheet.assign(n1=n, n2=n).meta.effects("RR")


def best(work):
    """The least time of several calls."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    studies = trials()
    for plots in (True, False):
        seconds = best(lambda plots=plots: studies.meta.report(by="outcome", plots=plots).to_html())
        print(f"plots={plots}: {seconds:.1f} s")
