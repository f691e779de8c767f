"""The difference between two effects of each study."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import find_column
from metapandas._frames.correlations import R
from metapandas._frames.gate import checked_effects, measure_of_analyses
from metapandas._frames.groups import By
from metapandas._frames.measure_names import NAMES
from metapandas._frames.study_rows import StudyRows, rows_with
from metapandas._measures.steps import DIFFERENCE
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Bools, Labels, Problem
from metapandas._options import Options, RowOptions
from metapandas._verbs.dependent.combined_rows import Combination
from metapandas._verbs.verb import verb


@verb("merging")
def difference(
    frame: pd.DataFrame,
    /,
    of: str,
    levels: Sequence[Hashable],
    *,
    within: str | Sequence[str] = "study",
    r: R,
    by: By = None,
    **keywords: Unpack[RowOptions],
) -> pd.DataFrame:
    """Subtract one of each study's effects from another, on the analysis scale.

    A difference of log ratios is reported as a ratio of ratios. One of means, rates, logit
    proportions or raw proportions becomes an MD, IRR, OR or RD, and one of correlations or
    arcsines becomes generic.

    Parameters
    ----------
    of : str
        The column that names each row's outcome, time point or arm.
    levels : list of two values
        The first is the effect from which the second is subtracted.
    within : str or list of str, default 'study'
        The column that says which rows belong to one study.
    r : float, list of float, str or DataFrame
        The correlation between the two effects, in any form that `composite` takes.
    by : str or list of str, optional
        Pair only the rows that also agree in these columns.
    {options}

    Returns
    -------
    DataFrame
        A row per study, as from `composite`. A study that lacks a level is excluded.

    See Also
    --------
    composite : The mean of each study's effects.

    References
    ----------
    Borenstein et al. (2021), equations 29.10 and 29.11.

    Examples
    --------
    >>> gaps = mp.load("reading_math").meta.difference("outcome", ["Reading", "Math"], r=0.5)
    >>> gaps[["study", "effect", "variance"]].head(2).round(4)
         study  effect  variance
    0  Study 1     0.2      0.05
    1  Study 2     0.1      0.02
    """
    options = Options.parse(keywords)
    name, every = find_column(frame, of, "of"), StudyRows.of(frame, within, by)
    if name in every.groups.keys:
        raise MetaError(f"``of={name!r}`` must vary within a study, so it cannot also be a key.")
    at_level = _rows_at(frame, name, levels)
    first, second = at_level.values()
    ready = checked_effects(frame, options)
    # Rows at other levels are of no concern, whether or not they could be used.
    reasons = Labels(np.where(first | second, ready.reasons.codes, -1), ready.reasons.names)
    ready = replace(ready, reasons=reasons)
    problems: list[Problem] = []
    for level, rows in at_level.items():
        found = every.count((rows & ready.usable)[every.rows])
        every.refuse(
            found > 1,
            f"A difference needs one row where {name} is {level}, but there are several in",
            f"Keep them apart with ``by=``, or first use ``composite(by={name!r}, r=...)``",
        )
        problems.append((found == 0, f"no effect where {name} is {level}"))
    usable = (ready.usable & (first | second))[every.rows]
    studies = every.where(usable)
    return Combination(
        DIFFERENCE,
        studies,
        ready,
        _measure_of_difference(measure_of_analyses(frame, every.groups, usable)),
        Labels.blank(len(studies)).overridden(problems),
        lambda *_: np.where(first[studies.rows], 1.0, -1.0),
        independent=True,
        of=name,
    ).result(r, options)


def _rows_at(frame: pd.DataFrame, name: Hashable, levels: object) -> dict[Hashable, Bools]:
    pair = [*levels] if isinstance(levels, Iterable) and not isinstance(levels, str | set) else []
    if len(pair) != 2 or pair[0] == pair[1]:
        raise MetaError(f"levels must be a list of two values of {name!r}, not {levels!r}.")
    return {level: rows_with(frame, name, [level]) for level in pair}


def _measure_of_difference(measure: Labels) -> Labels:
    places = np.array([NAMES.index(MEASURES[name].difference or name) for name in NAMES])
    return Labels(places[measure.codes], NAMES)
