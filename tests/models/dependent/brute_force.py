"""Random small problems of every kind, and their likelihood from k×k matrices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from tests.models.dependent.dense import Dense, same

OUTCOMES = ["a", "b", "c"]
WITHIN = pd.DataFrame([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]], OUTCOMES, OUTCOMES)
SPECIES = np.arange(7)
TREE = pd.DataFrame(0.8 ** np.abs(np.subtract.outer(SPECIES, SPECIES)))

MODELS = {
    "nested": {"random": "study/row"},
    "nested with r": {"random": "study/row", "r": "r"},
    "three levels": {"random": "lab/study/row", "r": 0.3},
    "crossed": {"random": "study/row + species", "r": 0.4},
    "three crossed": {"random": "study + species + outcome"},
    "phylogeny": {"random": "study + species + kin", "related": {"kin": TREE}},
    "phylogeny alone": {"random": "kin", "related": {"kin": TREE}},
    "unstructured": {"random": "outcome | study", "r": WITHIN},
    "diagonal": {"random": "outcome | study", "structure": "diagonal", "r": 0.5},
    "exchangeable": {"random": "outcome | study", "structure": "exchangeable", "r": "r"},
    "ar1": {"random": "outcome | study", "structure": "ar1", "r": 0.2},
    "ar1 and crossed": {"random": "outcome | study + species", "structure": "ar1", "r": WITHIN},
}


def problem(seed, studies=12):
    """Up to three outcomes per study, with variances that are often 0 and seldom alike."""
    rng = np.random.default_rng(seed)
    study, outcome = np.divmod(np.flatnonzero(rng.random(3 * studies) < 0.85), 3)
    k, species = len(study), rng.choice(SPECIES, len(study))
    sd = rng.lognormal(-1.3, 0.8, 4) * (rng.random(4) < 0.75)
    true = rng.normal(size=(studies, 3)) @ rng.normal(0, sd[0], (3, 3))
    true = true[study, outcome] + rng.normal(0, sd[1], studies)[study]
    true += rng.normal(0, sd[2], 7)[species] + rng.normal(0, sd[3], k)
    variance = rng.lognormal(-2.5, 1.2, k)
    return pd.DataFrame(
        {
            "lab": study // 3,
            "study": study,
            "row": np.arange(k),
            "outcome": np.array(OUTCOMES)[outcome],
            "species": species,
            "kin": species,
            "r": rng.uniform(-0.3, 0.8, studies)[study],
            "dose": rng.normal(size=k),
            "effect": rng.normal(true, np.sqrt(variance)),
            "variance": variance,
        }
    )


def _between_outcomes(structure, x):
    """The 3×3 matrix of a structure, and what is left of the free parameters."""
    lag = np.abs(np.subtract.outer(range(3), range(3)))
    if structure == "diagonal":
        return np.diag(x[:3] ** 2), x[3:]
    if structure == "ar1":
        return x[0] ** 2 * np.cos(x[1]) ** lag, x[2:]
    if structure == "exchangeable":
        return x[0] ** 2 * np.where(lag, 0.25 + 0.75 * np.cos(x[1]), 1), x[2:]
    factor = np.zeros((3, 3))
    factor[np.tril_indices(3)] = x[:6]
    return factor @ factor.T, x[6:]


@dataclass
class BruteForce(Dense):
    """The model of some options on `1 + dose`. Its one `component` is the whole true covariance."""

    @classmethod
    def of(cls, frame, options):
        terms = [term.strip() for term in options["random"].split("+")]
        unit = frame[terms[0].split("|")[-1].split("/")[0].strip()].to_numpy()
        x, v = np.c_[np.ones(len(frame)), frame["dose"]], frame["variance"].to_numpy()
        model = cls(frame["effect"].to_numpy(), x, v, [], unit)
        r = options.get("r", 0)
        if isinstance(r, pd.DataFrame):
            r = r.loc[frame["outcome"], frame["outcome"]].to_numpy()
        elif isinstance(r, str):
            r = frame[r].to_numpy()
        model.sampling = np.sqrt(np.outer(v, v)) * np.where(np.eye(len(v)), 1, r * same(unit))
        model.structure = options.get("structure", "unstructured") if "|" in terms[0] else None
        model.outcome = frame["outcome"].map(OUTCOMES.index).to_numpy()
        for names in (term.split("/") for term in terms if "|" not in term):
            for depth, name in enumerate(names):
                tree = options.get("related", {}).get(name)
                nested = same(*(frame[one] for one in names[: depth + 1])) * 1.0
                model.shared.append(
                    nested if tree is None else tree.loc[frame[name], frame[name]].to_numpy()
                )
        return model

    def marginal(self, true):
        return self.sampling + true

    def true(self, between, variances):
        parts = [
            variance * pattern for variance, pattern in zip(variances, self.shared, strict=True)
        ]
        if self.structure:
            parts.append(between[np.ix_(self.outcome, self.outcome)] * same(self.cluster))
        return sum(parts)

    def fitted(self, model):
        """The true covariance that a fitted model's frames describe."""
        variances, between = model.components["variance"].to_numpy(), None
        if self.structure:
            own, variances = np.split(variances, [len(variances) - len(self.shared)])
            found, matrix = model.correlations["correlation"].fillna(0).to_numpy(), np.eye(3)
            if len(found):
                matrix[np.triu_indices(3, 1)] = found ** (
                    [1, 2, 1] if self.structure == "ar1" else 1
                )
            between = (matrix + matrix.T - np.eye(3)) * np.sqrt(np.outer(own, own))
        return self.true(between, variances)

    def highest(self, restricted=True, starts=2, first=None):
        """The best of some random climbs, with the `first` variance held if it is given."""

        def deviance(x):
            x = x if first is None else np.r_[np.sqrt(first), x[1:]]
            between, x = _between_outcomes(self.structure, x) if self.structure else (None, x)
            return -self.loglik(self.true(between, x**2), restricted)

        rng = np.random.default_rng(0)
        size = len(self.shared) + {None: 0, "diagonal": 3, "unstructured": 6}.get(self.structure, 2)
        points = rng.normal(size=(starts, size)) * rng.lognormal(-1, 1, (starts, size))
        return -min(optimize.minimize(deviance, point).fun for point in points)
