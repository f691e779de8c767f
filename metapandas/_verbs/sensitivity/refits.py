"""Pools many subsets of the studies, for the verbs that give a pooled row per study."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metapandas._frames.gate import Analyses
from metapandas._frames.pooled_rows import pooled_columns, warn_if_knapp_hartung_narrows
from metapandas._frames.tidy import Column, stack
from metapandas._models.batch import Batch
from metapandas._models.subsets import Subsets
from metapandas._models.univariate.pooling import Pooling, pool
from metapandas._numerics.arrays import Ints


def pooled_subsets(analyses: Analyses, subsets: Subsets, labels: Column) -> pd.DataFrame:
    """A row per subset: its label as `study`, then the columns of `pool`."""
    studies, model, settings = analyses.studies, analyses.options.model, analyses.options.settings
    owner = studies.owner[subsets.first]
    parts, poolings = [], []
    for some, members in subsets.chunks():
        pooling = pool(studies.take(members, subsets.k[some]), settings, random=model == "random")
        parts.append(pooled_columns(pooling, model, analyses.measure[owner[some]]))
        poolings.append(_sums_alone(pooling))
    warn_if_knapp_hartung_narrows(*poolings)
    return analyses.result({"study": labels, **stack(parts)}, owner)


def _sums_alone(pooling: Pooling) -> Pooling:
    """Lets go of a chunk's studies, which together would fill a k×k matrix."""
    return replace(pooling, studies=Batch(pooling.studies.k, np.empty(0), np.empty(0)), counts=None)


def reordered(analyses: Analyses, order: Ints) -> Analyses:
    """The same analyses, with the studies of each in another order."""
    studies = analyses.studies
    return replace(analyses, studies=studies.take(order, studies.k), rows=analyses.rows[order])
