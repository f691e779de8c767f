"""What the check for outdated effects costs `pool`, and how `effects` grows with the rows.

    python tests/benchmarks/outdated.py

`pool` is timed on a frame from `effects`, and on the same frame without `computed_from` and
`effect_steps`, which leaves nothing to check. Every time is the least CPU time of several calls.
"""

import time
import warnings

import numpy as np
import pandas as pd

import metapandas as mp

RNG = np.random.default_rng(1)


def least_time(call, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def sheet(rows):
    events = {f"events{arm}": RNG.binomial(100, risk, rows) for arm, risk in [(1, 0.1), (2, 0.15)]}
    means = {"mean1": RNG.normal(0.5, 0.4, rows).round(2), "sd1": RNG.uniform(1, 2, rows).round(2)}
    fixed = {"n1": 100, "n2": 100, "mean2": 0.0, "sd2": 1.5}
    return pd.DataFrame({"id": np.arange(rows) // 13} | events | means | fixed)


def cost_of_check(studies, repeats):
    by = "id" if len(studies) > 13 else None
    unchecked = studies.drop(columns=["computed_from", "effect_steps"])
    checked, plain = (
        least_time(lambda f=f: f.meta.pool(by=by), repeats) for f in (studies, unchecked)
    )
    return f"{1e3 * checked:8.1f} ms, {checked / plain:.2f} times the unchecked pool"


def main():
    warnings.simplefilter("ignore", mp.MetaWarning)
    for measure in ("OR", "g"):
        for rows, repeats in [(13, 200), (260_000, 3)]:
            studies = sheet(rows).meta.effects(measure)
            print(f"{measure:2} {rows:7} rows         {cost_of_check(studies, repeats)}")
            print(f"{measure:2} {rows:7} rows rounded {cost_of_check(studies.round(4), repeats)}")
        small, large = (
            least_time(lambda f=f, m=measure: f.meta.effects(m), 3)
            for f in map(sheet, (100_000, 1_000_000))
        )
        print(
            f"{measure:2} effects of 1,000,000 rows: {large:.2f} s, {large / small:.1f} times "
            f"100,000"
        )


if __name__ == "__main__":
    main()
