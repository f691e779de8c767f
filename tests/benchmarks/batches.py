"""Times some batches beside a simpler way to do the same or similar work.

python -m tests.benchmarks.batches
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import metapandas as mp
from tests.benchmarks.harness import best_times, print_row, shown, simulate


def against_loop(work, frame, call, looped=10):
    """The time of the loop is scaled up from its first analyses."""
    groups = [group for _, group in frame.groupby("key")]
    batch, sample = best_times(
        partial(call, frame, "key"),
        lambda: [call(group, None) for group in groups[:looped]],
        rounds=3,
    )
    print_row(work, shown(batch), "a loop", shown(sample * len(groups) / looped))


def regressions(analyses=10_000):
    rng, frame = np.random.default_rng(1), simulate([10] * analyses)
    frame = frame.assign(x=rng.normal(size=len(frame)), kind=rng.choice([*"abcdefgh"], len(frame)))
    calls = (partial(frame.meta.regress, name, by="key") for name in ("kind", "x"))
    factor, number = map(shown, best_times(*calls, rounds=3))
    print_row("10,000 regressions on a factor of 8 levels", factor, "on a number", number)


def splitting(rows=100_000):
    counts = np.random.default_rng(1).integers(1, 999, (rows, 2))
    cells = pd.DataFrame({"cell": [f"{a}/{a + b}" for a, b in counts]})
    times = best_times(
        partial(cells.meta.split, cell=("events", "n")),
        lambda: cells["cell"].str.extract(r"(\d+)/(\d+)").astype(float),
        rounds=3,
    )
    print_row("`split` of 100,000 cells", shown(times[0]), "one `str.extract`", shown(times[1]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mp.MetaWarning)
    print_row("Work", "Time", "Compared with", "Its time")
    print_row(*["---"] * 4)
    against_loop("300 of `bayes`", simulate([10] * 300), lambda x, by: x.meta.bayes(0.5, by=by))
    nested = simulate([24] * 500).assign(lab=np.arange(12_000) // 3, row=np.arange(12_000))
    against_loop(
        "500 three-level models", nested, lambda x, by: x.meta.regress("1", random="lab/row", by=by)
    )
    regressions()
    splitting()
