"""Random networks, and the consistency model written out with dense matrices."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg, optimize


def random_arms(seed, studies=12, treatments=5, spread=0.4):
    """Means of arms. The first studies form a chain, so that the network is in one piece."""
    rng = np.random.default_rng(seed)
    rows = []
    for study in range(studies):
        drawn = rng.choice(treatments, min(rng.choice([2, 2, 3, 4]), treatments), replace=False)
        for treatment in [study, study + 1] if study < treatments - 1 else drawn:
            mean, sd = 0.2 * treatment + rng.normal(0, spread), 10 ** rng.uniform(-0.5, 0.7)
            rows.append((f"s{study:02}", f"t{treatment:02}", rng.integers(8, 200), mean, sd))
    return pd.DataFrame(rows, columns=["study", "treatment", "n", "mean", "sd"])


def random_pairs(seed, **size):
    return random_arms(seed, **size).meta.pairs("treatment").meta.effects("MD")


def contrasts_of(arms):
    """y, V, K and X of each arm against its study's first. `arms` has `value` and `variance`."""
    names = sorted(set(arms["treatment"]))
    y, sampling, true, design = [], [], [], []
    for _, study in arms.groupby("study"):
        difference = np.eye(len(study))[1:] - np.eye(len(study))[0]
        y.append(difference @ study["value"])
        sampling.append(difference @ np.diag(study["variance"]) @ difference.T)
        true.append(difference @ difference.T / 2)
        design.append(difference @ np.equal.outer(study["treatment"].tolist(), names))
    blocks = linalg.block_diag(*sampling), linalg.block_diag(*true)
    return np.concatenate(y), *blocks, np.vstack(design)[:, 1:]


def of_means(arms):
    return contrasts_of(arms.assign(value=arms["mean"], variance=arms["sd"] ** 2 / arms["n"]))


def least_squares(y, covariance, design):
    """The coefficients, their covariance, and the matrix P for which Q = y'Py."""
    weight = np.linalg.inv(covariance)
    spread = np.linalg.inv(design.T @ weight @ design)
    hat = spread @ design.T @ weight
    return hat @ y, spread, weight - weight @ design @ hat


def dense_tau2(y, sampling, true, design, estimator):
    if estimator == "DL":
        p = least_squares(y, sampling, design)[2]
        return max(0, (y @ p @ y - len(y) + design.shape[1]) / np.trace(p @ true))

    def deviance(tau2):
        _, spread, p = least_squares(y, total := sampling + tau2 * true, design)
        restriction = -np.linalg.slogdet(spread)[1] * (estimator == "REML")
        return np.linalg.slogdet(total)[1] + restriction + y @ p @ y

    grid = np.append(0, np.geomspace(1e-5, 100, 80))
    best = np.argmin([deviance(tau2) for tau2 in grid])
    bounds = grid[max(best - 1, 0)], grid[best + 1]
    return optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-11}).x


def triangle(effects=(0.52, 0.31, -0.21), ses=(0.2, 0.2, 0.2)):
    """One three-arm study, as A against B, A against C and B against C."""
    table = pd.DataFrame(combinations("ABC", 2), columns=["treatment1", "treatment2"])
    return table.assign(study="Trio", effect=effects, se=ses)
