"""The time of a network of 25 treatments, with 500 and with 5,000 studies."""

from functools import partial

import numpy as np
import pandas as pd

import metapandas  # noqa: F401
from tests.benchmarks.harness import best_times, print_row, shown


def comparisons(studies):
    """Every fifth study has three arms."""
    rng = np.random.default_rng(1)
    drawn = [rng.choice(25, 2 + (study % 5 == 0), replace=False) for study in range(studies)]
    rows = [(study, f"T{one:02}") for study, some in enumerate(drawn) for one in some]
    arms = pd.DataFrame(rows, columns=["study", "treatment"]).assign(sd=1.0, n=50)
    arms["mean"] = rng.normal(0, 0.3, len(arms))
    arms["sd"] = rng.uniform(0.5, 2, len(arms))
    return arms.meta.pairs("treatment").meta.effects("MD")


def fit(table, tau2):
    return table.meta.network(tau2=tau2).comparisons


if __name__ == "__main__":
    tables = comparisons(500), comparisons(5000)
    print_row("τ²", "500 studies", "5,000 studies", "Ratio")
    for tau2 in ("DL", "REML"):
        small, large = best_times(*(partial(fit, table, tau2) for table in tables))
        print_row(tau2, shown(small), shown(large), f"{large / small:.1f}")
