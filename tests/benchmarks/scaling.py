"""How time and memory grow with the data.

python -m tests.benchmarks.scaling
"""

import tracemalloc
import warnings
from functools import partial

import numpy as np

import metapandas as mp
from tests.benchmarks.harness import best_times, print_row, shown, simulate

VERBS = {
    "pool": lambda frame, by: frame.meta.pool(by=by, model="random"),
    "heterogeneity": lambda frame, by: frame.meta.heterogeneity(by=by),
    "subgroups": lambda frame, by: frame.meta.subgroups("arm", by=by),
    "regress": lambda frame, by: frame.meta.regress("x + arm", by=by),
    "bias_tests": lambda frame, by: frame.meta.bias_tests(by=by),
}


def with_moderators(sizes):
    frame = simulate(sizes)
    x = np.random.default_rng(1).normal(size=len(frame))
    return frame.assign(x=x, arm=np.arange(len(frame)) % 2)


def tables(rows):
    rng = np.random.default_rng(3)
    counts = {f"events{arm}": rng.binomial(100, 0.2, rows) for arm in "12"}
    return simulate([rows])[["key"]].assign(**counts, n1=100, n2=100)


def compare(work, small, large):
    """Each size is timed as the best of three single calls."""
    times = best_times(small, large, rounds=3)
    print_row(work, *map(shown, times), f"{times[1] / times[0]:.1f}")


def peak_memory(frame):
    tracemalloc.start()
    result = VERBS["pool"](frame, "key")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    given, made = (int(table.memory_usage(deep=True).sum()) for table in (frame, result))
    print(
        f"\npool on 10 million rows: {(given + peak) / 1e6:.0f} MB at the peak, input included, "
        f"which is {(given + peak) / (given + made):.1f} times the input and output frames."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mp.MetaWarning)
    print_row("Work", "Time", "With 10 times as much", "Ratio")
    print_row(*["---"] * 4)
    many = [with_moderators([10] * count) for count in (100_000, 1_000_000)]
    for name, verb in VERBS.items():
        compare(f"`{name}`, 100,000 analyses of 10", *(partial(verb, x, "key") for x in many))
    one = [with_moderators([k]) for k in (200_000, 2_000_000)]
    for name, verb in VERBS.items():
        compare(f"`{name}`, one analysis of 200,000", *(partial(verb, x, None) for x in one))
    for name in ("leave_one_out", "cumulative"):
        calls = (partial(getattr(x.meta, name), model="fixed") for x in one)
        compare(f"fixed-effect `{name}`, one analysis of 200,000", *calls)
    few = [simulate([10] * count) for count in (5_000, 50_000)]
    for name in ("trim_and_fill", "bias_adjusted"):
        calls = (partial(getattr(x.meta, name), by="key") for x in few)
        compare(f"`{name}`, 5,000 analyses of 10", *calls)
    counts = [tables(rows) for rows in (1_000_000, 10_000_000)]
    compare("`effects`, 1,000,000 tables", *(partial(x.meta.effects, "OR") for x in counts))
    peak_memory(many[1][["key", "effect", "variance"]])
