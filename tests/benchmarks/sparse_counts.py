"""method="GLMM" on 2,000 sparse data sets: its maxima against brute force, and its coverage.

Run it from the project's root with `python -m tests.benchmarks.sparse_counts`. The risk is 1%,
there are 5 to 15 studies of 50 to 300 subjects per arm, and τ is 0, 0.5 or 1.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import metapandas as mp
from tests.models.glmm import brute_force

SETS = 2000
RISK, ODDS_RATIO = 0.01, 0.5
ETA = np.arange(-120, 120, 0.2)
MEANS, TAUS = np.arange(-14, 10, 0.1), np.append(0, np.geomspace(0.2, 12, 25))


def simulate(rng):
    owner = np.repeat(np.arange(SETS), rng.integers(5, 16, SETS))
    tau = rng.choice([0, 0.5, 1], SETS)[owner]
    n, base, deviation = rng.integers(50, 301, len(owner)), special.logit(RISK), rng.normal(0, tau)
    logits = {
        "events": base + deviation,
        "events1": base + np.log(ODDS_RATIO) + deviation / 2,
        "events2": base - deviation / 2,
    }
    counts = {name: rng.binomial(n, special.expit(logit)) for name, logit in logits.items()}
    return pd.DataFrame({"set": owner, "true_tau": tau, **counts, "n": n, "n1": n, "n2": n})


def check(likelihood, studies, row, normals):
    """By how much the grid beats the fit, how far off its peak it is in SEs, and its SE's error."""
    mixed = normals @ np.transpose([likelihood(study, ETA) for study in studies])
    common = np.transpose([likelihood(study, MEANS) for study in studies])
    surface = np.log(np.vstack([common, mixed])).sum(axis=1).reshape(len(TAUS), len(MEANS))
    if row.status != "ok":
        # Every study must be at an extreme, and no finite point may beat the limit that this has.
        up, down = (sum(likelihood(s, np.array(end)) > 0.99 for s in studies) for end in (40, -40))
        limit = special.xlogy([up, down], np.divide([up, down], len(studies))).sum()
        return (surface.max() - limit if up + down == len(studies) else np.inf), 0, 0

    def log_likelihood(point):
        return sum(brute_force.marginal(likelihood, s, *np.append(point, 0)[:2]) for s in studies)

    point = np.array([row.effect, row.tau] if row.tau else [row.effect])
    value, gradient, hessian = brute_force.derivatives(log_likelihood, point)
    covariance = np.linalg.inv(-hessian)
    distance = np.sqrt(gradient @ covariance @ gradient)
    return surface.max() - value, distance, abs(np.sqrt(covariance[0, 0]) / row.se - 1)


def report(frame, measure, likelihood, roles, truth):
    studies = frame.meta.effects(measure)
    fits = {m: studies.meta.pool(by="set", model="random", method=m) for m in ("GLMM", "IV")}
    normals = stats.norm.pdf(ETA, MEANS[:, None], TAUS[1:, None, None]).reshape(-1, len(ETA)) * 0.2
    tables = studies[studies["effect"].notna()].groupby("set")[roles]
    rows = fits["GLMM"].set_index("set")
    errors = np.array([check(likelihood, t.to_numpy(), rows.loc[i], normals) for i, t in tables])
    print(f"\n{measure}\n{rows['status'].value_counts().to_string()}")
    print("Worst gain of the grid, distance to the peak in SEs, SE error:", errors.max(axis=0))
    tau = frame.groupby("set")["true_tau"].first().to_numpy()
    finite = fits["GLMM"]["status"] == "ok"
    for method, fit in fits.items():
        covers = ((fit["ci_low"] < truth) & (truth < fit["ci_high"]))[finite]
        median = fit["estimate"][finite].groupby(tau[finite]).median()
        by_tau = (100 * covers.groupby(tau[finite]).mean()).round(1).to_dict()
        print(f"{method}: coverage by τ {by_tau}; median {median.round(4).tolist()} for {truth}")
    return bool((errors.max(axis=0) < [1e-6, 1e-4, 1e-3]).all())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mp.MetaWarning)
    np.seterr(all="ignore")
    sets = simulate(np.random.default_rng(1))
    two_arms = ["events1", "n1", "events2", "n2"]
    agreed = [
        report(sets, "proportion", brute_force.binomial, ["events", "n"], RISK),
        report(sets, "OR", brute_force.hypergeometric, two_arms, ODDS_RATIO),
    ]
    sys.exit(not all(agreed))
