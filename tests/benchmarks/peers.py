"""Times metapandas beside PyMARE and pimeta, and beside metafor where R has it.

    python -m tests.benchmarks.peers

Our time is the whole call, frame in and frame out. PyMARE's is its fit and its coefficient
statistics, on ready arrays; pimeta's is its call on ready lists.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pandas as pd
import pimeta
from pymare import estimators

import metapandas  # noqa: F401
from tests.benchmarks.harness import best_times, print_row, shown, simulate

PYMARE = {
    "REML": partial(estimators.VarianceBasedLikelihoodEstimator, method="REML"),
    "DL": estimators.DerSimonianLaird,
}
METAFOR = """
suppressMessages(library(metafor)); d <- read.csv(file("stdin"))
mods <- if (is.null(d$x)) ~1 else ~x
time <- function() system.time(for (i in 1:50) rma(effect, variance, mods = mods, data = d))[[3]]
cat(min(replicate(3, time())) / 50)
"""


def pymare_fit(estimator, effect, variance, design):
    return PYMARE[estimator]().fit(y=effect, v=variance, X=design)


def pymare(*arguments):
    return pymare_fit(*arguments).summary().get_fe_stats()


def metafor_seconds(frame):
    if shutil.which("Rscript") is None:
        return np.nan
    done = subprocess.run(
        ["Rscript", "-e", METAFOR.strip().replace("\n", ";")],
        input=frame.to_csv(),
        capture_output=True,
        text=True,
    )
    return float(done.stdout) if done.returncode == 0 else np.nan


def as_arrays(frame, k):
    return [frame[name].to_numpy().reshape(-1, k).T.copy() for name in ("effect", "variance")]


def report(work, ours, theirs, metafor=np.nan):
    other = "" if np.isnan(metafor) else shown(metafor)
    print_row(work, shown(ours), shown(theirs), f"{theirs / ours:.3g}", other)


def pooling(work, analyses, k, estimator, repeat=1):
    frame = simulate([k] * analyses)
    by = "key" if analyses > 1 else None
    ours = partial(frame.meta.pool, by=by, model="random", tau2=estimator)
    theirs = partial(pymare, estimator, *as_arrays(frame, k), np.ones((k, 1)))
    assert np.median(np.abs(ours()["effect"] - theirs()["est"].ravel())) < 1e-5
    small = analyses == 1 and k < 100
    metafor = metafor_seconds(frame) if small else np.nan
    report(work, *best_times(ours, theirs, repeat=repeat), metafor)


def bare_fit(analyses=100_000, k=10):
    frame = simulate([k] * analyses)
    ours = partial(frame.meta.pool, by="key", model="random", tau2="DL")
    theirs = partial(pymare_fit, "DL", *as_arrays(frame, k), np.ones((k, 1)))
    report("The same, against PyMARE's bare fit", *best_times(ours, theirs, repeat=3))


def regressions(analyses=10_000, k=20, looped=200):
    """PyMARE shares one design among its analyses, so it must loop. A sample is timed."""
    frame = simulate([k] * analyses)
    frame["x"] = np.random.default_rng(1).normal(size=len(frame))
    effect, variance = as_arrays(frame, k)
    designs = np.stack([np.ones((analyses, k)), frame["x"].to_numpy().reshape(-1, k)], axis=2)

    def loop():
        for i in range(looped):
            pymare("REML", effect[:, i : i + 1], variance[:, i : i + 1], designs[i])

    ours, sample = best_times(partial(frame.meta.regress, "x", by="key"), loop, rounds=5)
    metafor = metafor_seconds(frame.head(k)) * analyses
    report("10,000 regressions of 20 studies", ours, sample * analyses / looped, metafor)


def start_seconds(code):
    """On top of pandas, in a new process. Bytecode is cached, as it is once installed."""
    timed = f"import pandas, time; t = time.perf_counter(); {code}; print(time.perf_counter() - t)"
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        run = partial(subprocess.check_output, [sys.executable, "-c", timed], env=env)
        return min(float(run()) for _ in range(7))


def starting():
    data = "y, v = [0.1, 0.5, 0.2], [0.02, 0.03, 0.04]"
    ours = "pandas.DataFrame({'effect': y, 'variance': v}).meta.pool()"
    theirs = "pymare.meta_regression(y, v, method='REML').get_fe_stats()"
    report("Import", *map(start_seconds, ["import metapandas", "import pymare"]))
    first = [f"import metapandas; {data}; {ours}", f"import pymare; {data}; {theirs}"]
    report("Import and a first analysis", *map(start_seconds, first))


def ragged(analyses=100_000):
    """As many rows as the equal case, on average."""
    equal = simulate([10] * analyses)
    frame = simulate(np.random.default_rng(2).integers(3, 18, analyses))
    frame = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    frame["key"] = "rs" + frame["key"].astype(str)
    calls = [partial(some.meta.pool, by="key", model="random") for some in (frame, equal)]
    ours, plain, keys = best_times(*calls, partial(pd.factorize, frame["key"], sort=True))
    print("\n100,000 REML analyses")
    print(f"  of 10 studies each, in order, with integer keys: {shown(plain)}")
    print(f"  of 3 to 17 studies, shuffled, with text keys: {shown(ours)}")
    print(f"  of which pandas takes {shown(keys)} to code and sort the text keys")


def beside_pimeta(analyses=1000, k=15, looped=5):
    """pimeta fits one GLMM at a time, so a sample is timed. It fails on a count of zero."""
    frame = simulate([13])
    lists = frame["effect"].tolist(), frame["variance"].tolist()
    calls = partial(frame.meta.pool, model="random"), partial(pimeta.rma, *lists)
    report("One REML analysis of 13 studies", *best_times(*calls, repeat=100))
    rng = np.random.default_rng(3)
    n = rng.integers(20, 300, (analyses, k))
    events = rng.binomial(n, 1 / (1 + np.exp(-rng.normal(-2.5, 0.7, n.shape))))
    counts = {"key": np.arange(n.size) // k, "events": events.ravel(), "n": n.ravel()}
    frame = pd.DataFrame(counts).meta.effects("proportion")

    without_zeros = np.flatnonzero(events.min(axis=1) > 0)

    def loop():
        for i in without_zeros[:looped]:
            pimeta.rma_glmm("PLO", xi=events[i].tolist(), ni=n[i].tolist())

    batch = partial(frame.meta.pool, by="key", method="GLMM", model="random")
    ours, sample = best_times(batch, loop, rounds=2)
    report("1,000 GLMMs of 15 proportions", ours, sample * analyses / looped)


if __name__ == "__main__":
    print_row("Work", "metapandas", "PyMARE", "PyMARE's time over ours", "metafor")
    print_row(*["---"] * 5)
    pooling("100,000 analyses of 10 studies, REML", 100_000, 10, "REML")
    pooling("The same, DL", 100_000, 10, "DL", repeat=3)
    bare_fit()
    pooling("One REML analysis of 13 studies", 1, 13, "REML", repeat=100)
    pooling("One REML analysis of 20,000 studies", 1, 20_000, "REML", repeat=20)
    regressions()
    starting()
    print()
    print_row("Work", "metapandas", "pimeta", "pimeta's time over ours", "")
    print_row(*["---"] * 5)
    beside_pimeta()
    ragged()
