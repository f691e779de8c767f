"""Corrects each study's correlation for unreliability and restriction of range."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_sheet
from metapandas._frames.exclusions import name_rows, report_exclusions
from metapandas._frames.gate import checked_effects
from metapandas._frames.history import CORRECTED
from metapandas._frames.measure_names import read_measures, same_measure
from metapandas._frames.ready_made import has_effects
from metapandas._frames.tidy import with_columns
from metapandas._frames.unrounded import unrounded
from metapandas._measures.artifacts import ARTIFACT_ROLES, disattenuated
from metapandas._measures.computed import Computed
from metapandas._measures.correlations import RAW
from metapandas._measures.steps import DISATTENUATE
from metapandas._options import Options, RowOptions
from metapandas._verbs.effects.stored_effects import StoredEffects
from metapandas._verbs.effects.written import computed_columns, refuse_own_columns
from metapandas._verbs.psychometric.artifacts import warn_of_doubts
from metapandas._verbs.verb import verb


@verb("per study")
def disattenuate(frame: pd.DataFrame, /, **keywords: Unpack[RowOptions]) -> pd.DataFrame:
    """Correct each study's `r_raw` for unreliability and restriction of range.

    It reads the same artifacts as `psychometric`. Any verb can then analyse the result.

    Parameters
    ----------
    {options}

    Returns
    -------
    DataFrame
        The frame, with `effect`, `variance`, `se`, `estimate` and its limits corrected.

    See Also
    --------
    psychometric : Correct and pool in one call, with the weights of Hunter and Schmidt.

    References
    ----------
    Hunter and Schmidt (2004); Borenstein et al. (2021), chapter 43.

    Examples
    --------
    >>> studies = mp.load("work_sample").meta.roles(reliability_y="criterion_reliability")
    >>> studies.meta.effects("r_raw").meta.disattenuate()[["r", "estimate"]].head(2).round(3)
          r  estimate
    0  0.24     0.277
    1  0.11     0.127
    """
    options = Options.parse(keywords)
    _refuse_unsuitable(frame)
    before, errors = checked_effects(frame, options), options.get("errors")
    sheet, measure = read_sheet(frame, ARTIFACT_ROLES), same_measure(RAW.name, len(frame))
    stored, every = StoredEffects(unrounded(frame), sheet, measure), np.ones(len(frame), bool)
    if (twice := stored.before.has(DISATTENUATE)).any():
        raise MetaError(
            f"These rows are corrected already: {name_rows(frame, twice)}. "
            "Start again from the frame that has their observed correlations."
        )
    computed = Computed.empty(len(frame))
    with np.errstate(all="ignore"):
        computed.record(every, CORRECTED, disattenuated(stored.read(every), sheet))
        ready = before.excluding(computed.excluded.problems())
        report_exclusions(frame, ready.unreported(errors), errors)
        warn_of_doubts(frame, sheet, ready.effect, ready.usable)
    history = stored.before.then(DISATTENUATE, using=" ".join(sheet))
    return with_columns(
        frame,
        computed_columns(frame, computed, measure, options.get("level"), history, stored.before),
    )


def _refuse_unsuitable(frame: pd.DataFrame) -> None:
    if not has_effects(frame) or not read_measures(frame).among(RAW.name).all():
        raise MetaError(
            'disattenuate corrects untransformed correlations. Call ``df.meta.effects("r_raw")`` '
            "first."
        )
    if not any(role in frame.columns for role in ARTIFACT_ROLES):
        raise MetaError(
            f"disattenuate needs at least one of {listing(ARTIFACT_ROLES)}. Map it with "
            f'``df.meta.roles(reliability_y="...")``; this frame has: {listing(frame.columns, 20)}.'
        )
    refuse_own_columns(frame, "disattenuate")
