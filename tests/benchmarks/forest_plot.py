"""Times a forest plot of 200 studies, drawn and saved: `python tests/benchmarks/forest_plot.py`.

Each time is the best of three, in seconds of CPU. Every run has a table of its own, so that no
label has been measured before. To time another version, put its folder on PYTHONPATH.
"""

import io
import time

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import metapandas as mp


def trials(k, seed):
    random = np.random.default_rng(seed)
    n1, n2 = random.integers(30, 900, (2, k))
    events = {"events1": random.binomial(n1, 0.15) + 1, "events2": random.binomial(n2, 0.2) + 1}
    labels = [f"Author {seed}-{i} {1980 + i % 40}" for i in range(k)]
    return pd.DataFrame({"study": labels, "n1": n1, "n2": n2, **events}).meta.effects("RR")


def seconds(studies, kind):
    """The time to make the figure, and that with saving it too."""
    start = time.process_time()
    figure = studies.meta.plot.forest(ax=Figure())
    made = time.process_time()
    figure.savefig(io.BytesIO(), format=kind)
    return made - start, time.process_time() - start


def main():
    print(f"metapandas {mp.__version__}\nformat  made  made and saved")
    for place, kind in enumerate(["png", "svg", "pdf"]):
        seconds(trials(3, 0), kind)
        runs = [seconds(trials(200, 3 * place + run + 1), kind) for run in range(3)]
        made, saved = np.min(runs, axis=0)
        print(f"{kind:6}  {made:4.2f}  {saved:4.2f}")


if __name__ == "__main__":
    main()
