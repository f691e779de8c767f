"""Fits analyses of similar size together, in units that make their sampling variances near 1."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapandas._models.batch import Batch
from metapandas._models.dependent.algebra import r_factor, transposed
from metapandas._models.dependent.likelihood import MOST_CELLS, LeastSquares, Likelihood, Sample
from metapandas._models.dependent.parameters import Parameters
from metapandas._models.dependent.plan import Plan
from metapandas._models.dependent.terms import joined
from metapandas._numerics.arrays import Bools, Floats, Ints, stable_order

_NO_INFORMATION = 1e-9


def similar_analyses(k: Ints, kept: Bools, cells: Floats, wanted: Bools) -> Iterator[Ints]:
    """Sets of wanted analyses with as many coefficients, and sizes that need little padding."""
    analyses, p = np.flatnonzero(wanted), kept.sum(axis=1)
    kind = joined(p[analyses], (2 * np.log2(k[analyses] + 8)).astype(np.intp))
    for some in np.split(analyses[stable_order(kind)], np.cumsum(np.bincount(kind)))[:-1]:
        size = (cells[some] + k[some] * (p[some] + 1)).sum()
        yield from np.array_split(some, min(int(size // MOST_CELLS) + 1, len(some)))


@dataclass(frozen=True)
class Standardized:
    """The data of some analyses as a panel, with the way back to their own units.

    The design is made orthonormal, and the effects lose their weighted least-squares fit. That
    leaves the likelihood as it is, and no large mean to cancel.
    """

    analyses: Ints
    rows: Ints
    """The place in the batch of each cell; -1 for padding."""
    unit: Floats
    variance: Floats
    sample: Sample
    to_design: Floats
    """Takes coefficients of the orthonormal design to those of the batch's, in its units."""
    removed: Floats

    @classmethod
    def of(
        cls, studies: Batch, design: Floats, kept: Bools, rows: Ints, restricted: bool
    ) -> "Standardized":
        """`design` has a row per effect, and `kept` says which columns each analysis uses."""
        analyses, present = studies.owner[rows[:, 0]], rows >= 0
        unit = standard_unit(studies)[analyses, None]
        variance = np.where(present, studies.variance[rows] / unit**2, 1)
        effect = present * studies.effect[rows] / unit
        basis, to_design = orthonormal(design, kept[analyses], rows)
        weighted = np.concatenate([basis, effect[..., None]], axis=2) / np.sqrt(variance)[..., None]
        solved = r_factor(weighted)[:, : basis.shape[2]]
        removed = np.linalg.solve(solved[..., :-1], solved[..., -1:])
        data = np.concatenate([basis, effect[..., None] - basis @ removed], axis=2)
        to_design *= unit[..., None]
        sample = Sample(np.moveaxis(data, 2, 0) * present, studies.k[analyses], restricted)
        return cls(
            analyses, rows, unit[:, 0], variance, sample, to_design, np.asarray(removed[..., 0])
        )

    def scatter(self, values: Floats, into: Floats) -> None:
        """Write a value per cell among those of the batch."""
        into[self.rows[self.rows >= 0]] = values[self.rows >= 0]


def orthonormal(design: Floats, kept: Bools, rows: Ints) -> tuple[Floats, Floats]:
    """A basis of each analysis's kept columns, and what takes its coefficients to the design's."""
    columns = np.nonzero(kept)[1].reshape(len(rows), -1)
    basis, triangle = np.linalg.qr(
        design[rows[..., None], columns[:, None]] * (rows >= 0)[..., None]
    )
    to_design = np.zeros((*kept.shape, columns.shape[1]))
    to_design[np.arange(len(rows))[:, None], columns] = np.linalg.inv(triangle)
    return basis * (rows >= 0)[..., None], to_design


def standard_unit(studies: Batch) -> Floats:
    """The geometric mean of each analysis's standard errors."""
    return np.asarray(np.exp(studies.sum(np.log(studies.variance)) / studies.k / 2))


@dataclass(frozen=True)
class Solution:
    """Generalised least squares for a batch, filled in panel by panel. It starts as all missing."""

    coefficients: Floats
    factor: Floats
    q: Floats
    loglik: Floats

    @classmethod
    def blank(cls, analyses: int, width: int) -> "Solution":
        shapes = (analyses, width), (analyses, width, width), analyses, analyses
        return cls(*(np.full(shape, np.nan) for shape in shapes))

    def put(self, data: Standardized, fit: LeastSquares) -> None:
        where, coefficients = data.analyses, data.removed + fit.coefficients
        self.coefficients[where] = np.einsum("aij,aj->ai", data.to_design, coefficients)
        self.factor[where] = 0
        self.factor[where, :, : coefficients.shape[1]] = data.to_design @ fit.factor
        self.q[where] = np.where(data.sample.k > coefficients.shape[1], fit.q, 0)
        loglik = fit.loglik() - data.sample.df * np.log(data.unit)
        self.loglik[where] = np.where(data.sample.df > 0, loglik, np.nan)

    def erase(self, failed: Bools) -> None:
        self.coefficients[failed] = self.factor[failed] = np.nan
        self.q[failed] = self.loglik[failed] = np.nan


@dataclass(frozen=True)
class Panel:
    """Some analyses of a model with random terms. `phi` is in their standard units."""

    plan: Plan
    data: Standardized
    phi: Floats

    @property
    def likelihood(self) -> Likelihood:
        """Built on demand, since a fitted batch should not keep its matrices."""
        return Likelihood(self.plan.algebra(self.data.rows, self.data.variance), self.data.sample)

    @cached_property
    def parameters(self) -> Parameters:
        rows, variance, residual = self.data.rows, self.data.variance, self.data.sample.data[-1]
        owner, terms = np.nonzero(rows >= 0)[0], self.plan.dependence.terms
        effects, variance, residual = rows[rows >= 0], variance[rows >= 0], residual[rows >= 0]
        present, lows, highs = [], [], []
        for term, group in zip(terms, self.plan.groups, strict=True):
            present.append(np.zeros((len(rows), term.structure.outcomes), bool))
            present[-1][owner, term.outcomes()[effects]] = True
            tied = group if term.related is None else self.plan.owner
            shared = np.bincount(tied)[tied[effects]]
            cell = owner * term.structure.variances + term.components()[effects]
            low, high = np.full((2, len(rows) * term.structure.variances), np.nan)
            np.fmin.at(low, cell, variance / shared / 2)
            np.fmax.at(high, cell, 2 * np.maximum(4 * residual**2, variance))
            lows.append(np.nan_to_num(low, nan=1).reshape(len(rows), -1))
            highs.append(np.nan_to_num(high, nan=2).reshape(len(rows), -1))
        low, high = np.hstack(lows), np.hstack(highs)
        structures = [term.structure for term in terms]
        return Parameters(structures, present, low, high, np.zeros(low.shape, bool))

    def identification(self, likelihood: Likelihood) -> tuple[Bools, Bools]:
        """Which parameters bear on the effects at all, and which of those are not identified.

        One is not identified if the moderators and the earlier parameters can mimic it. That
        depends on the layout alone, so it is judged by the REML information under equal variances.
        """
        parameters = self.parameters
        halves = np.full((len(likelihood), parameters.correlations), 0.5)
        tangents = parameters.tangents(parameters.start(np.ones_like(parameters.low), halves))
        plain = Likelihood(
            likelihood.algebra.with_unit_errors(), replace(likelihood.sample, restricted=True)
        )
        fit = plain.at(np.zeros(tangents.shape[:2]))
        whole = np.einsum("ajs,ajk,aks->as", tangents, fit.covariance.traces()[1], tangents)
        tangents = tangents / np.sqrt(np.where(whole > 0, whole, 1))[:, None]
        left = transposed(tangents) @ fit.information().expected @ tangents
        aliased = np.zeros(whole.shape, bool)
        for j in range(whole.shape[1]):
            aliased[:, j] = ~(left[:, j, j] > _NO_INFORMATION)
            pivot = np.where(aliased[:, j], np.inf, left[:, j, j])[:, None, None]
            left = left - left[:, :, j, None] * left[:, None, j] / pivot
        return whole > 0, aliased & (whole > 0)

    def total_se(self, weights: Floats) -> Floats:
        """The SE of a weighted sum of φ, from the expected information, in the batch's units."""
        tangents = self.parameters.tangents(self.phi)
        information = (
            transposed(tangents) @ self.likelihood.at(self.phi).information().expected @ tangents
        )
        size = np.einsum("ass->as", information)
        scale = np.where(size > 0, size, np.inf) ** -0.5
        relative = np.nan_to_num(information * scale[:, :, None] * scale[:, None], posinf=0)
        slope = np.einsum("aj,ajs->as", weights, tangents) * scale
        variance = np.einsum("as,ast,at->a", slope, np.linalg.pinv(relative, hermitian=True), slope)
        return np.asarray(self.data.unit**2 * np.sqrt(variance))
