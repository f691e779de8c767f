"""The mean of each study's effects."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import choose
from metapandas._frames.columns import find_column
from metapandas._frames.correlations import R
from metapandas._frames.gate import checked_effects, measure_of_analyses
from metapandas._frames.groups import By
from metapandas._frames.ready_made import read_effects
from metapandas._frames.study_rows import StudyRows
from metapandas._frames.unrounded import unrounded
from metapandas._measures.steps import COMPOSITE
from metapandas._models.composites import equal_weights, least_squares_weights
from metapandas._options import Options, RowOptions
from metapandas._verbs.dependent.combined_rows import Combination
from metapandas._verbs.verb import verb

_WEIGHTS = {"equal": equal_weights, "inverse-variance": least_squares_weights}


@verb("merging")
def composite(
    frame: pd.DataFrame,
    /,
    within: str | Sequence[str] = "study",
    *,
    r: R,
    of: str | None = None,
    weights: str = "equal",
    by: By = None,
    **keywords: Unpack[RowOptions],
) -> pd.DataFrame:
    """Average each study's effects, with a variance that allows for their correlation.

    Parameters
    ----------
    within : str or list of str, default 'study'
        The column that says which rows belong to one study.
    r : float, list of float, str or DataFrame
        The correlation between the effects of a study: a number; a column with one value per
        study; "shared-control", for arms compared with one control group; or a matrix
        labelled by the values of `of`. A list repeats the result for each value.
    of : str, optional
        The column whose values label a matrix `r`.
    weights : {'equal', 'inverse-variance'}, default 'equal'
        Inverse-variance weights merge independent subgroups when `r` is 0, and otherwise give
        the generalised least-squares mean.
    by : str or list of str, optional
        Combine only the rows that also agree in these columns.
    {options}

    Returns
    -------
    DataFrame
        A row per study: the keys, the columns that are constant within every study, those of
        `effects`, and `n_effects`, the number of rows combined. A study keeps its sizes where
        its rows agree on them. A list of `r` values adds the key `assumed_r`.

    See Also
    --------
    collapse : Merge the raw data, before the effects are computed.
    difference : Subtract one of a study's effects from another.
    fit : Keep every effect, in a multilevel model or with robust errors.

    References
    ----------
    Borenstein et al. (2021), chapters 28 to 30.

    Examples
    --------
    >>> studies = mp.load("reading_math").meta.composite(r="correlation")
    >>> studies[["study", "effect", "variance"]].head(2).round(4)
         study  effect  variance
    0  Study 1    0.20    0.0375
    1  Study 2    0.15    0.0160
    """
    options = Options.parse(keywords)
    weights = choose("weights", weights, _WEIGHTS)
    ready, every = checked_effects(frame, options), StudyRows.of(frame, within, by)
    usable = ready.usable[every.rows]
    studies = every.where(usable)
    # A study of one row keeps that row's record.
    alone = np.zeros(len(frame), bool)
    alone[studies.first[studies.k == 1]] = True
    restored = unrounded(frame, alone)
    return Combination(
        COMPOSITE,
        studies,
        ready if restored is frame else read_effects(restored),
        measure_of_analyses(frame, every.groups, usable),
        ready.reasons[studies.first],
        _WEIGHTS[weights],
        independent=weights == "inverse-variance",
        of=None if of is None else find_column(frame, of, "of"),
    ).result(r, options)
