"""The bivariate binomial model on 1,000 small tables against brute force, and its time beside lme4.

Run it from the project's root with `python -m tests.benchmarks.bivariate [TABLES]`.
"""

import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, special

import metapandas as mp
from tests.benchmarks.harness import best_times, shown

CELLS = ["tp", "fn", "tn", "fp"]
STARTS = [(1, 0, 1), (0.3, 0, 0.3), (1, 1, 0.1), (1, -1, 0.1), (0.1, 1, 0.1), (2, -1, 1)]
LME4 = """
suppressMessages(library(lme4)); d <- read.csv("stdin"); k <- nrow(d)
right <- c(d$tp, d$tn); wrong <- c(d$fn, d$fp); long <- data.frame(study = 1:k, arm = gl(2, k))
fit <- function() glmer(cbind(right, wrong) ~ 0 + arm + (0 + arm | study), long, binomial)
cat(min(replicate(7, system.time(fit())[["elapsed"]])))
"""


def simulate(sizes, rng):
    owner = np.repeat(np.arange(len(sizes)), sizes)
    sd1, sd2 = rng.choice([0, 0.3, 0.7, 1.2], (2, len(sizes)))[:, owner]
    rho = rng.choice([-1, -0.5, 0], len(sizes))[owner]
    z1, z2 = rng.normal(size=(2, len(owner)))
    ill, well = rng.integers(5, 40, len(owner)), rng.integers(10, 100, len(owner))
    tp = rng.binomial(ill, special.expit(2 + sd1 * z1))
    tn = rng.binomial(well, special.expit(2.5 + sd2 * (rho * z1 + np.sqrt(1 - rho**2) * z2)))
    return pd.DataFrame({"table": owner, "tp": tp, "fn": ill - tp, "tn": tn, "fp": well - tn})


def loss(theta, cells, nodes):
    """Minus the log-likelihood on a fixed square grid, and its gradient."""
    z = np.linspace(-6.5, 6.5, nodes)
    log_weight = -(z**2) / 2 - special.logsumexp(-(z**2) / 2)
    m1, m2, a, b, c = theta
    first, second = m1 + a * z, (m2 + b * z[:, None] + c * z).ravel()
    ill, well = (
        np.exp(counts @ special.log_expit([logit, -logit]) + weight)
        for counts, logit, weight in [
            (cells[:, :2], first, log_weight),
            (cells[:, 2:], second, np.tile(log_weight, nodes)),
        ]
    )
    mass = ill[:, :, None] * well.reshape(-1, nodes, nodes)
    total = mass.sum(axis=(1, 2)) + 1e-300
    sums = ((cells / total[:, None]).T @ mass.reshape(len(cells), -1)).reshape(4, nodes, nodes)
    tp, fn, tn, fp = sums
    score1 = (tp - (tp + fn) * special.expit(first)[:, None]).sum(axis=1)
    score2 = tn - (tn + fp) * special.expit(second).reshape(nodes, nodes)
    gradient = [score1.sum(), score2.sum(), score1 @ z, score2.sum(1) @ z, score2.sum(0) @ z]
    return -np.log(total).sum(), -np.array(gradient)


def shortfall(cells, fit):
    """By how much the best of several independent searches beats the fit."""
    searches = [
        optimize.minimize(loss, [2, 2.5, *start], (cells, 41), "BFGS", jac=True, tol=1e-3)
        for start in STARTS
    ]
    (sd1, sd2), rho = np.sqrt(fit["tau2"][:2]), np.nan_to_num(fit["correlation"].iloc[0])
    ours = [*fit["effect"][:2], sd1, rho * sd2, np.sqrt(1 - rho**2) * sd2]
    return loss(ours, cells, 201)[0] - loss(min(searches, key=lambda s: s.fun).x, cells, 201)[0]


def timing():
    table = simulate([30], np.random.default_rng(5))[CELLS]
    print("One fit of 30 studies:", shown(best_times(table.meta.accuracy)[0]))
    if shutil.which("Rscript"):
        run = subprocess.run(
            ["Rscript", "-e", LME4],
            input=table.to_csv(),
            capture_output=True,
            text=True,
            check=True,
        )
        print("lme4's Laplace fit of it:", shown(float(run.stdout)))


def check(count):
    rng = np.random.default_rng(1)
    tables = simulate(rng.integers(4, 31, count), rng)
    fits = tables.meta.accuracy(by="table").groupby("table")
    print(fits["status"].first().value_counts().to_string())
    gaps = np.array(
        [
            shortfall(table[CELLS].to_numpy(float), fit)
            for (_, table), (_, fit) in zip(tables.groupby("table"), fits, strict=True)
            if fit["effect"][:2].notna().all()
        ]
    )
    print(f"{(gaps > 1e-5).sum()} of {len(gaps)} fits were beaten; at most by {gaps.max():.1e}")
    return bool((gaps <= 1e-5).all())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mp.MetaWarning)
    timing()
    sys.exit(not check(int(sys.argv[1]) if sys.argv[1:] else 1000))
