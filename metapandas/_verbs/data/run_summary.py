"""How many rows an analysis uses, and why it leaves out the others."""

import numpy as np
import pandas as pd

from metapandas._frames.columns import read_labels
from metapandas._frames.gate import measure_of_analyses
from metapandas._frames.groups import By, Groups, group_rows
from metapandas._frames.ready_made import is_from_effects, read_effects
from metapandas._frames.study_columns import subjects
from metapandas._numerics.arrays import Labels, missing
from metapandas._verbs.verb import verb


@verb("analysis")
def run_summary(frame: pd.DataFrame, /, *, by: By = None) -> pd.DataFrame:
    """Count the rows that an analysis uses, and those that it leaves out.

    Parameters
    ----------
    {by}

    Returns
    -------
    DataFrame
        One row: `rows`, `analysed`, `excluded`, `adjusted`, `subjects`, `measure`, and
        `reasons`, which counts the rows excluded for each.

    See Also
    --------
    data_summary : List each row, with its reason if it is left out.

    Examples
    --------
    >>> mp.load("book_counts").meta.effects("OR").meta.run_summary()
       rows  analysed  excluded  adjusted  subjects measure reasons
    0     6         6         0         0    1380.0      OR     NaN
    """
    ready, groups = read_effects(frame), group_rows(frame, by)
    usable, sizes = groups.arrange(ready.usable), subjects(frame)
    adjusted = read_labels(frame, "adjusted").among("True", "TRUE", "true", "1", "1.0")
    sizes = missing(len(frame)) if sizes is None else sizes
    counts = {
        "rows": groups.k,
        "analysed": groups.count(usable),
        "excluded": groups.count(~usable),
        "adjusted": groups.count(usable & groups.arrange(adjusted) & is_from_effects(frame)),
    }
    return groups.result(
        {
            **{name: values.astype(np.int64) for name, values in counts.items()},
            "subjects": groups.sum(np.where(usable, groups.arrange(sizes), 0)),
            "measure": measure_of_analyses(frame, groups, usable),
            "reasons": _tally(ready.reasons[groups.rows], groups),
        }
    )


def _tally(reasons: Labels, groups: Groups) -> Labels:
    """Such as "2: n1 is missing; 1: sd2 is negative", worded once for each distinct tally."""
    names = sorted(reasons.used())
    if not names:
        return Labels.blank(len(groups))
    counts = np.column_stack([groups.count(reasons.among(name)) for name in names])
    distinct, codes = np.unique(counts, axis=0, return_inverse=True)
    texts = [
        "; ".join(f"{count}: {name}" for count, name in zip(row, names, strict=True) if count)
        for row in distinct
    ]
    return Labels(np.where(counts.any(axis=1), codes.ravel(), -1), texts)
