"""Pools many subsets of the studies, for the verbs that give a pooled row per study."""

from dataclasses import replace

import pandas as pd

from metapandas._frames.gate import Analyses
from metapandas._frames.pooled_rows import pooled_columns, warn_of_narrow_intervals
from metapandas._frames.tidy import Column, stack
from metapandas._models.subsets import Subsets
from metapandas._numerics.arrays import Ints


def pooled_subsets(analyses: Analyses, subsets: Subsets, labels: Column) -> pd.DataFrame:
    """A row per subset: its label as `study`, then the columns of `pool`."""
    studies, model = analyses.studies, analyses.options.build_model()
    owner, parts, narrowed = studies.owner[subsets.first], [], 0
    for some, members in subsets.chunks():
        fit = model.fit(studies.take(members, subsets.k[some]))
        parts.append(pooled_columns(fit.pooled(), analyses.measure[owner[some]], analyses.options))
        narrowed += int(fit.narrowed().sum())
    warn_of_narrow_intervals(narrowed)
    return analyses.result({"study": labels, **stack(parts)}, owner)


def reordered(analyses: Analyses, order: Ints) -> Analyses:
    """The same analyses, with the studies of each in another order."""
    studies = analyses.studies
    return replace(analyses, studies=studies.take(order, studies.k), rows=analyses.rows[order])
