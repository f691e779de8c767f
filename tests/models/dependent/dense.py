"""The textbook formulas with k×k matrices, as an independent check."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize


def same(*keys):
    return np.all([np.equal.outer(key, key) for key in map(np.asarray, keys)], axis=0)


@dataclass
class Dense:
    y: np.ndarray
    x: np.ndarray
    v: np.ndarray
    levels: list
    cluster: np.ndarray
    r: float = 0.0

    def __post_init__(self):
        self.shared = [same(*self.levels[: i + 1]) * 1.0 for i in range(len(self.levels))]
        errors = np.sqrt(np.outer(self.v, self.v)) * same(self.cluster)
        self.sampling = self.r * errors + (1 - self.r) * np.diag(self.v)

    def marginal(self, components):
        return self.sampling + sum(c * z for c, z in zip(components, self.shared, strict=True))

    def gls(self, components):
        """The coefficients, their covariance, and the weight matrix."""
        w = np.linalg.inv(self.marginal(components))
        bread = np.linalg.inv(self.x.T @ w @ self.x)
        return bread @ self.x.T @ w @ self.y, bread, w

    def q(self, components):
        beta, _, w = self.gls(components)
        return (self.y - self.x @ beta) @ w @ (self.y - self.x @ beta)

    def loglik(self, components, restricted=True):
        beta, bread, w = self.gls(components)
        e, (k, p) = self.y - self.x @ beta, self.x.shape
        deviance = e @ w @ e - np.linalg.slogdet(w)[1] + k * np.log(2 * np.pi)
        if restricted:
            deviance -= np.linalg.slogdet(bread @ self.x.T @ self.x)[1] + p * np.log(2 * np.pi)
        return -deviance / 2

    def information(self, components, restricted=True):
        _, bread, w = self.gls(components)
        p = w - w @ self.x @ bread @ self.x.T @ w if restricted else w
        return np.array([[np.trace(p @ a @ p @ b) / 2 for a in self.shared] for b in self.shared])

    def maxima(self, restricted=True, starts=6):
        """Local maxima from random starts, the highest first."""
        scale, rng = self.y.var(), np.random.default_rng(0)
        found = [
            optimize.minimize(
                lambda sd: -self.loglik(scale * sd**2, restricted),
                np.exp(rng.uniform(-4, 1, len(self.shared))),
                method="BFGS",
            )
            for _ in range(starts)
        ]
        return [(-f.fun, scale * f.x**2) for f in sorted(found, key=lambda f: f.fun)]

    def score_maps(self, components):
        """For each cluster, the matrix that takes y to its term of the CR2 sandwich."""
        _, bread, w = self.gls(components)
        m = self.marginal(components)
        annihilator = np.eye(len(m)) - self.x @ bread @ self.x.T @ w
        maps = []
        for label in np.unique(self.cluster):
            rows = np.flatnonzero(self.cluster == label)
            d = linalg.cholesky(m[np.ix_(rows, rows)])
            values, vectors = linalg.eigh(d @ annihilator[rows] @ m @ annihilator[rows].T @ d.T)
            keep = values > 1e-13 * np.linalg.norm(d, 2) ** 4
            a = d.T @ (vectors[:, keep] / np.sqrt(values[keep])) @ vectors[:, keep].T @ d
            maps.append(bread @ (self.x.T @ w)[:, rows] @ a @ annihilator[rows])
        return np.array(maps)

    def cr2(self, components):
        scores = self.score_maps(components) @ self.y
        return scores.T @ scores

    def hotelling(self, components, contrasts):
        """F and its denominator df, which for one contrast are t² and Satterthwaite's df."""
        contrasts = np.atleast_2d(contrasts)
        maps, q = contrasts @ self.score_maps(components), len(contrasts)
        m = self.marginal(components)
        mean = sum(one @ m @ one.T for one in maps)
        maps = np.linalg.inv(np.linalg.cholesky(mean)) @ maps
        p = np.einsum("isk,jtk->stij", maps @ m, maps)
        variance = np.einsum("stij,tsij->", p, p) + np.einsum("ssij,ttij->", p, p)
        eta = q * (q + 1) / variance
        estimate = contrasts @ self.gls(components)[0]
        wald = estimate @ np.linalg.solve(contrasts @ self.cr2(components) @ contrasts.T, estimate)
        return wald * (eta - q + 1) / (eta * q), eta - q + 1
