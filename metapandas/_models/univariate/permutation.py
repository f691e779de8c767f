"""The permutation test of a meta-regression (Higgins and Thompson, 2004)."""

from dataclasses import dataclass

import numpy as np

from metapandas._models.base import ModelFit
from metapandas._models.batch import Batch
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._progress import tracked

_CELLS_PER_BATCH = 2_000_000
_TIE = 1e-8


@dataclass(frozen=True)
class PermutationTest:
    """The p-values of each analysis: of every coefficient, and of the model."""

    coefficients: Floats
    model: Floats


def permutation_test(observed: ModelFit, count: int, seed: int | None) -> PermutationTest:
    """Deal the studies out afresh among the rows of a design that starts with its intercept.

    That cannot test the intercept. Where it stands alone, the effects get random signs instead.
    """
    studies, design, tested = observed.studies, observed.design_rows().T, observed.kept.copy()
    alone = np.asarray(~tested[:, 1:].any(axis=1))
    tested[:, 0] = alone
    statistics = _statistics(observed)
    bar = statistics * (1 - _TIE * np.sign(statistics))
    reached = np.zeros(bar.shape)
    streams = np.random.SeedSequence(seed).spawn(count)
    step = max(_CELLS_PER_BATCH // max(design.size, 1), 1)
    for first in tracked(range(0, count, step), "Permuting"):
        some = streams[first : first + step]
        shuffled = _shuffled(studies, some, studies.broadcast(alone))
        refitted = observed.model.fit(shuffled, np.tile(design, len(some)))
        reached += (~(_statistics(refitted).reshape(len(some), *bar.shape) < bar)).sum(axis=0)
    p = np.where(np.isnan(bar), np.nan, (reached + 1) / (count + 1))
    return PermutationTest(np.where(tested, p[:, :-1], np.nan), np.where(alone, np.nan, p[:, -1]))


def _statistics(fit: ModelFit) -> Floats:
    """Those of the coefficients, then that of the model. Greater is more extreme."""
    with np.errstate(all="ignore"):
        t = fit.coefficients / np.sqrt(np.einsum("mpp->mp", fit.errors.covariance()))
        joint = fit.errors.joint(np.arange(t.shape[1]) > 0)
    extreme = {"two-sided": np.abs(t), "greater": t, "less": -t}[fit.settings.alternative]
    return np.column_stack([extreme, joint.q])


def _shuffled(studies: Batch, streams: list[np.random.SeedSequence], flip: Bools) -> Batch:
    """A copy of the batch per stream. An analysis is shuffled alike in any company."""
    size, owner = len(studies.effect), studies.owner
    place: Ints = np.arange(size) - studies.broadcast(studies.starts)
    most = int(studies.k.max(initial=0))
    draws = np.array([np.random.default_rng(stream).random(most) for stream in streams])[:, place]
    order = np.argsort(owner + draws / 2, axis=1)
    signs = np.where(flip & (draws < 0.5), -1.0, 1.0)
    order = np.where(flip, np.arange(size), order)
    effect, variance = studies.effect[order] * signs, studies.variance[order]
    return Batch(np.tile(studies.k, len(streams)), effect.ravel(), variance.ravel())
