"""The bivariate binomial model of sensitivity and specificity (Chu and Cole, 2006).

With independent standard normals z₁ and z₂, the logits are m₁ + a·z₁ and m₂ + b·z₁ + c·z₂. These
Cholesky parameters need no bounds, and a correlation of ±1 is the ordinary point c = 0. The
integral over z₂ is the marginal likelihood of one proportion; that over z₁ is taken around it.
"""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import NO_STUDIES
from metapandas._models.glmm.likelihoods import BINOMIAL
from metapandas._models.glmm.marginal import Studies
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, ranges, status_of
from metapandas._numerics.newton import Derivatives, Maximum, covariance_factor, maximise
from metapandas._numerics.normal_integrals import PRECISE, ROUGH, normal_integrals
from metapandas._numerics.segments import Segments

FEWEST_STUDIES = 3
_LEAST_TAU2 = 1e-6
_MOST_SD = 300
_STARTS = np.array([[1, 0, 1], [1, 1, 0], [1, -1, 0], [0, 0, 0]])
"""a, b and c, in units of rough SDs: no correlation, both perfect ones, and no heterogeneity."""
_LOWER = np.tril_indices(5)


@dataclass(frozen=True)
class BivariateFit:
    """The first axis runs over the analyses, and sensitivity comes before specificity.

    A coefficient is missing, with its row and column of `covariance`, if it has no studies or is
    infinite. The status is "ok" all the same, and `loglik` is then the supremum.
    """

    coefficients: Floats
    covariance: Floats
    tau2: Floats
    """Exactly 0 where it is held there; missing for a logit that has no coefficient."""
    correlation: Floats
    loglik: Floats
    status: Labels


@dataclass(frozen=True)
class _Tables(Segments):
    cells: Floats
    """The correct results and the subjects, of the diseased and then of the healthy."""
    design: Floats
    """The derivative of m₁, m₂, a, b and c in each parameter, with the studies first."""

    def log_likelihood(self, analyses: Ints, theta: Floats, depth: float = PRECISE) -> Derivatives:
        some = Segments(self.k[analyses])
        studies = ranges(self.starts[analyses], some.k)
        design, theta = self.design[studies], np.where(np.abs(theta) > _MOST_SD, np.nan, theta)
        each = _marginal(
            self.cells[:, studies], np.einsum("nip,np->in", design, theta[some.owner]), depth
        )
        gradient = np.einsum("nip,ni->np", design, each.gradient)
        hessian = design.swapaxes(1, 2) @ each.hessian @ design
        return Derivatives(*(some.sum(part.T).T for part in (each.value, gradient, hessian)))


def fit_bivariate(
    studies: Segments,
    tp: Floats,
    fn: Floats,
    tn: Floats,
    fp: Floats,
    of_sensitivity: Floats,
    of_specificity: Floats,
) -> BivariateFit:
    """Maximum likelihood. Each design has a row of 0s and 1s per group, and a study is in one."""
    with np.errstate(all="ignore"):
        first = _Logit.of(studies, tp, fn, of_sensitivity)
        second = _Logit.of(studies, tn, fp, of_specificity)
        status = status_of(
            len(studies),
            (studies.k == 0, NO_STUDIES),
            (studies.k < FEWEST_STUDIES, f"needs at least {FEWEST_STUDIES} studies"),
            (first.all_or_none, "tau2 is infinite: every sensitivity is 0 or 1"),
            (second.all_or_none, "tau2 is infinite: every specificity is 0 or 1"),
        )
        return _fit(studies, first, second, status)


@dataclass(frozen=True)
class _Logit:
    """One of the two proportions, without the groups whose logit is infinite."""

    cells: Floats
    design: Floats
    start: Floats
    """A rough logit of each group; missing where it has none."""
    sd: Floats
    all_or_none: Bools

    @classmethod
    def of(cls, studies: Segments, right: Floats, wrong: Floats, design: Floats) -> "_Logit":
        finite = (studies.sum(design * right) > 0) & (studies.sum(design * wrong) > 0)
        design = design * studies.broadcast(finite)
        counted = design.sum(axis=0)
        cells = np.array([right, right + wrong]) * counted
        logit = BINOMIAL.approximation(cells)[0]
        start = studies.sum(design * logit) / studies.sum(design)
        residual = logit - np.nansum(design * studies.broadcast(start), axis=0)
        sd = np.sqrt(0.05 + studies.mean(residual**2, counted) * 0.8)
        mixed = studies.count(counted * right * wrong > 0) > 0
        return cls(cells, design, start.T, sd, finite.any(axis=0) & ~mixed)


def _fit(studies: Segments, first: _Logit, second: _Logit, status: Labels) -> BivariateFit:
    split, width = len(first.design), len(first.design) + len(second.design)
    design = np.zeros((first.cells.shape[1], 5, width + 3))
    design[:, 0, :split], design[:, 1, split:width] = first.design.T, second.design.T
    design[:, 2:, width:] = np.eye(3)
    tables = _Tables(studies.k, np.vstack([first.cells, second.cells]), design)
    # Parameters that do not exist are missing here; b needs both logits.
    sds = first.sd, second.sd + 0 * first.sd, second.sd
    rough = np.column_stack([first.start, second.start, *sds])
    absent, every = np.isnan(rough), np.arange(len(studies))
    theta = _highest_peak(tables, rough, status.among("ok"))
    tau2, held = _settle_boundary(theta[:, width:], absent[:, width:])
    final = tables.log_likelihood(every, theta)
    factor = covariance_factor(final, np.column_stack([absent[:, :width], held]))[:, :width]
    unclear = ~np.isfinite(factor.sum(axis=(1, 2)) + final.value)
    status = status.otherwise(
        status_of(len(every), (unclear, "the likelihood has no clear maximum"))
    )
    blank = np.where(absent | unclear[:, None], np.nan, 0)
    factor += blank[:, :width, None]
    constant = BINOMIAL.constant(first.cells) + BINOMIAL.constant(second.cells)
    correlation = theta[:, -3] * theta[:, -2] / np.sqrt(tau2.prod(axis=1))
    return BivariateFit(
        (theta + blank)[:, :width],
        factor @ factor.swapaxes(1, 2),
        tau2 + blank[:, -3::2],
        np.clip(correlation, -1, 1) + blank[:, -2],
        np.where(unclear, np.nan, final.value + studies.sum(constant)),
        status,
    )


def _highest_peak(tables: _Tables, rough: Floats, possible: Bools) -> Floats:
    """Climb from each of the starts. The likelihood may peak both inside and on the boundary."""
    absent, analyses = np.isnan(rough), np.repeat(np.flatnonzero(possible), len(_STARTS))
    start = np.nan_to_num(rough)[analyses]
    start[:, -3:] *= np.tile(_STARTS, (possible.sum(), 1))

    def climb(owners: Ints, start: Floats, depth: float, gain: float) -> Maximum:
        def objective(some: Ints, theta: Floats) -> Derivatives:
            return tables.log_likelihood(owners[some], theta, depth).holding(absent[owners[some]])

        return maximise(objective, start, gain=gain)

    sketch = climb(analyses, start, ROUGH, 1e-4)
    height = np.nan_to_num(sketch.derivatives.value, nan=-np.inf).reshape(-1, len(_STARTS))
    close = (height > height.max(axis=1, keepdims=True) - 0.05).ravel()
    analyses, theta = analyses[close], np.full(rough.shape, np.nan)
    climbs = climb(analyses, sketch.theta[close], PRECISE, 1e-9)
    best = climbs.highest(analyses)
    theta[analyses[best]] = np.where(climbs.converged[best, None], climbs.theta[best], np.nan)
    return theta


def _settle_boundary(cholesky: Floats, absent: Bools) -> tuple[Floats, Bools]:
    """Set negligible variances to 0, in place. Returns both τ², and which of a, b, c are held."""
    a, b, c = cholesky.T
    flat = a**2 < _LEAST_TAU2
    a[flat], b[flat], c[flat] = 0, 0, np.hypot(b, c)[flat]
    b[b**2 + c**2 < _LEAST_TAU2] = 0
    c[c**2 < _LEAST_TAU2] = 0
    held = absent | np.column_stack([flat, flat | (b == 0) & (c == 0), c == 0])
    return np.column_stack([a**2, b**2 + c**2]), held


def _marginal(cells: Floats, parameters: Floats, depth: float) -> Derivatives:
    """Each study's log-likelihood, with its derivatives in m₁, m₂, a, b and c (Louis, 1982)."""

    def integrand(rows: Ints, z: Floats) -> tuple[Floats, Floats]:
        m1, m2, a, b, c = parameters[:, rows]
        value, g1, information = BINOMIAL.slopes(cells[:2, rows], m1 + a * z)
        healthy = Studies(
            BINOMIAL, np.tile(cells[2:, rows], len(z)), np.ones(z.size), np.full(z.size, depth)
        )
        inner = healthy.marginal((m2 + b * z).ravel(), np.tile(c, len(z)))
        g2, gc = inner.gradient.T.reshape(2, *z.shape)
        (h2, hc), (_, hcc) = inner.hessian.T.reshape(2, 2, *z.shape)
        h1, zero = -information, np.zeros_like(z)
        score = np.array([g1, g2, z * g1, z * g2, gc])
        hessian = [
            *[h1],
            *[zero, h2],
            *[z * h1, zero, z * z * h1],
            *[zero, z * h2, zero, z * z * h2],
            *[zero, hc, zero, z * hc, hcc],
        ]
        products = score[_LOWER[0]] * score[_LOWER[1]] + hessian
        return value + inner.value.reshape(z.shape), np.concatenate([score, products])

    a, b, c = parameters[2:]
    steepness = np.maximum(np.abs(a), np.abs(b) / np.hypot(1, c))
    value, means = normal_integrals(integrand, *_mode(cells, parameters), steepness, depth)
    score, square = means[:5].T, np.empty((len(value), 5, 5))
    square[:, _LOWER[0], _LOWER[1]] = square[:, _LOWER[1], _LOWER[0]] = means[5:].T
    return Derivatives(value, score, square - score[:, :, None] * score[:, None])


def _mode(cells: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """Roughly the most probable z₁ of each study, and the curvature of its marginal posterior."""

    def log_posterior(rows: Ints, z: Floats) -> Derivatives:
        (m1, m2, a, b, c), (z2, z1) = parameters[:, rows], z.T
        value1, g1, i1 = BINOMIAL.slopes(cells[:2, rows], m1 + a * z1)
        value2, g2, i2 = BINOMIAL.slopes(cells[2:, rows], m2 + b * z1 + c * z2)
        return Derivatives.of(
            value1 + value2 - (z1**2 + z2**2) / 2,
            [c * g2 - z2, a * g1 + b * g2 - z1],
            [[-1 - c * c * i2], [-b * c * i2, -1 - a * a * i1 - b * b * i2]],
        )

    best = maximise(log_posterior, np.zeros((cells.shape[1], 2)), gain=0.2)
    return best.theta[:, 1], -best.derivatives.profiled(1).hessian[:, 0, 0]
