"""Pools many subsets of the studies, for the verbs that give a pooled row per study."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.design.dependence_terms import read_terms
from metapandas._frames.fitting import explain_failures
from metapandas._frames.gate import Analyses
from metapandas._frames.groups import cells_of, key_columns, sorted_codes
from metapandas._frames.history import made_by
from metapandas._frames.pooled_rows import pooled_columns, warn_of_narrow_intervals
from metapandas._frames.tidy import Column, Columns, stack
from metapandas._models.base import Model
from metapandas._models.subsets import Subsets
from metapandas._numerics.arrays import Ints
from metapandas._numerics.segments import Segments, Split


@dataclass(frozen=True)
class Units:
    """What is added or left out at a time: a study, or a cluster of effects."""

    analyses: Analyses
    """With the studies of each analysis in the order of its units."""
    members: Segments
    labels: Column


def units_of(analyses: Analyses, cluster: str | None = None, place: Ints | None = None) -> Units:
    """The clusters named here or by the model's options, else the single studies.

    A unit comes at the earliest `place` of its studies. Without one, clusters are sorted by name.
    """
    studies = analyses.studies
    if analyses.options.is_dependent:
        cluster = read_terms(analyses.frame, analyses.options).unit
    if cluster is None:
        if place is not None:
            analyses = _reordered(analyses, Split.of(studies, place).order)
        return Units(analyses, Segments(np.ones(len(analyses.rows), np.intp)), analyses.labels())
    keys = list(key_columns(analyses.frame, cluster, "cluster").values())
    if len(keys) != 1:
        raise MetaError(f"cluster takes the name of one column, not {cluster!r}.")
    split = Split.of(studies, sorted_codes(keys[0])[analyses.rows])
    if place is not None:
        rank = np.argsort(Split.of(studies, place).order)
        rank[split.order] = split.parts.broadcast(
            split.parts.reduce(np.minimum, rank[split.order], 0)
        )
        split = Split.of(studies, rank)
    analyses = _reordered(analyses, split.order)
    return Units(analyses, split.parts, cells_of(keys[0], analyses.rows[split.parts.starts]))


def _reordered(analyses: Analyses, order: Ints) -> Analyses:
    studies = analyses.studies
    return replace(analyses, studies=studies.take(order, studies.k), rows=analyses.rows[order])


def pooled_subsets(units: Units, subsets: Subsets, verb: str) -> pd.DataFrame:
    """A row per unit: its label, the columns of `pool`, and the result of all the studies."""
    analyses, options = units.analyses, units.analyses.options
    model, owner = options.build_model(), analyses.studies.owner[subsets.first]
    explain_failures(analyses, whole := model.fit(analyses.studies))
    overall = pooled_columns(whole.pooled(), analyses.measure, options)
    columns: Columns = {
        "study": units.labels,
        **_refitted(analyses, model, subsets, owner),
        "overall_estimate": overall["estimate"][owner],
        "overall_ci_low": overall["ci_low"][owner],
        "overall_ci_high": overall["ci_high"][owner],
        **made_by(verb, len(owner)),
    }
    return analyses.result(columns, owner)


def _refitted(analyses: Analyses, model: Model, subsets: Subsets, owner: Ints) -> Columns:
    studies, measure, options = analyses.studies, analyses.measure[owner], analyses.options
    if not model.random and (shortcut := model.family.pool_fixed_subsets) is not None:
        with np.errstate(all="ignore"):
            return pooled_columns(shortcut(model, studies, subsets), measure, options)
    parts, narrowed = [], 0
    for some, members in subsets.chunks():
        fit = model.fit(studies.take(members, subsets.k[some]))
        parts.append(pooled_columns(fit.pooled(), measure[some], options))
        narrowed += int(fit.narrowed().sum())
    warn_of_narrow_intervals(narrowed)
    return stack(parts)
