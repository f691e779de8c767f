"""The trim-and-fill method of Duval and Tweedie (2000)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from metapandas._models.base import Model
from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import ROUNDING, SLOPE, egger_line, too_few
from metapandas._models.subsets import in_blocks, leading
from metapandas._numerics.arrays import (
    Floats,
    Ints,
    Labels,
    missing,
    ranges,
    stable_order,
    status_of,
)
from metapandas._numerics.segments import Segments

_MOST_ROUNDS = 200


def rank_estimate(runs: Segments, deviation: Floats, slack: Floats) -> Floats:
    """L0, from the sum of the ranks of the positive deviations. Ties share their ranks."""
    # The deviations arrive in order, so in a long analysis a stable sort only merges two runs.
    order = np.argsort(np.abs(deviation), kind="stable" if len(runs) < 20 else None)
    deviation = deviation[order[stable_order(runs.owner[order])]]
    fresh = np.diff(np.abs(deviation), prepend=0) > slack
    fresh[runs.starts] = True
    ties = Segments(np.diff(np.flatnonzero(fresh), append=len(fresh)))
    rank = ties.broadcast(ties.starts + (ties.k + 1) / 2) - runs.broadcast(runs.starts)
    k = runs.k.astype(float)
    count: Floats = (4 * runs.sum(rank * (deviation > slack)) - k * (k + 1)) / (2 * k - 1)
    return count


def run_estimate(runs: Segments, deviation: Floats, slack: Floats) -> Floats:
    """R0: one less than the number of deviations that exceed every negative one in size."""
    lowest = runs.reduce(np.minimum, np.minimum(deviation, 0), 0)
    return np.asarray(runs.count(deviation > slack - runs.broadcast(lowest)) - 1, float)


ESTIMATORS: dict[str, Callable[[Segments, Floats, Floats], Floats]] = {
    "L0": rank_estimate,
    "R0": run_estimate,
}
EXCESS = {"left": 1.0, "right": -1.0}
"""For each side on which studies may be missing, the sign of the deviations in excess."""


@dataclass(frozen=True)
class Trimming:
    side: str | None
    estimator: str
    model: Model
    """The model of the mean about which studies are trimmed and mirrored."""
    as_metafor: bool = False
    """Take the side from that model's slope on the SE, and trim equal effects in row order."""


@dataclass(frozen=True)
class Filling:
    """`imputed` holds the mirror images of the studies at `sources`."""

    imputed: Batch
    sources: Ints
    status: Labels

    def added_to(self, studies: Batch) -> Batch:
        """The observed and the imputed studies. The latter have neither subjects nor counts."""
        order = stable_order(np.concatenate([studies.owner, self.imputed.owner]))
        effect = np.concatenate([studies.effect, self.imputed.effect])[order]
        variance = np.concatenate([studies.variance, self.imputed.variance])[order]
        n = (
            None
            if studies.back_n is None
            else np.append(studies.back_n, studies.back_n[self.sources])[order]
        )
        return Batch(studies.k + self.imputed.k, effect, variance, back_n=n)


def trim_and_fill(studies: Batch, trimming: Trimming) -> Filling:
    """Nothing is imputed for an analysis whose status is not "ok"."""
    blocks = [(_fill(some, trimming), members) for some, members in in_blocks(studies)]
    sources = np.concatenate([members[one.sources] for one, members in blocks])
    k = np.concatenate([one.imputed.k for one, _ in blocks])
    effect = np.concatenate([one.imputed.effect for one, _ in blocks])
    n = None if studies.back_n is None else studies.back_n[sources]
    imputed = Batch(k, effect, studies.variance[sources], back_n=n)
    return Filling(imputed, sources, Labels.concatenate([one.status for one, _ in blocks]))


def _fill(studies: Batch, trimming: Trimming) -> Filling:
    problems = [too_few(studies.k)]
    if trimming.side is None:
        line = egger_line(studies, trimming.model) if trimming.as_metafor else egger_line(studies)
        excess = np.where(line.slope < 0, -1.0, 1.0)
        problems.append((~line.fit.kept[:, SLOPE], "studies of one size show no side: give side="))
    else:
        excess = np.full(len(studies), EXCESS[trimming.side])
    # Of two equal effects the less precise is trimmed first, whatever the order of the rows.
    ties = [] if trimming.as_metafor else [studies.variance]
    order = np.lexsort([*ties, studies.broadcast(excess) * studies.effect, studies.owner])
    ordered = replace(studies, subjects=None).take(order, studies.k)
    possible = np.flatnonzero(status_of(len(studies), *problems).among("ok"))
    count, centre = _trim(ordered, possible, excess, trimming)
    problems.append((np.isnan(centre), "the trimming does not settle on a mean"))
    runs = Segments(np.where(np.isnan(centre), 0, count))
    sources = order[ranges(studies.starts + studies.k - runs.k, runs.k)]
    mirrored = 2 * runs.broadcast(centre) - studies.effect[sources]
    imputed = Batch(runs.k, mirrored, studies.variance[sources])
    return Filling(imputed, sources, status_of(len(studies), *problems))


def _trim(ordered: Batch, active: Ints, excess: Floats, trimming: Trimming) -> tuple[Ints, Floats]:
    """How many of its last studies each analysis loses, and the mean of the others."""
    count, centre = np.zeros(len(ordered), np.intp), missing(len(ordered))
    slack = ROUNDING * ordered.reduce(np.maximum, np.abs(ordered.effect), 0)
    for _ in range(_MOST_ROUNDS):
        if len(active) == 0:
            break
        whole = leading(ordered, active)
        kept = leading(ordered, active, whole.k - count[active])
        mean = trimming.model.fit(kept).coefficients[:, 0]
        deviation = whole.broadcast(excess[active]) * (whole.effect - whole.broadcast(mean))
        estimate = ESTIMATORS[trimming.estimator](whole, deviation, whole.broadcast(slack[active]))
        estimate = np.clip(np.rint(estimate), 0, whole.k - 1)
        settled = (estimate == count[active]) | np.isnan(mean)
        centre[active[settled]] = mean[settled]
        active = active[~settled]
        count[active] = estimate[~settled]
    return count, centre
