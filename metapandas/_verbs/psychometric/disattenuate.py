"""Corrects each study's correlation for unreliability and restriction of range."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_labels, read_sheet, refuse_overwriting
from metapandas._frames.exclusions import name_rows, report_exclusions
from metapandas._frames.measure_names import read_measures, same_measure
from metapandas._frames.ready_made import has_effects, is_from_effects, read_effects
from metapandas._frames.role_names import ARTIFACT_ROLES
from metapandas._frames.tidy import with_columns
from metapandas._measures.correlations import RAW
from metapandas._measures.route import Effects
from metapandas._measures.routing import Computed
from metapandas._options import Options, RowOptions
from metapandas._verbs.effects.effects import DERIVED_COLUMNS, computed_columns
from metapandas._verbs.psychometric.artifacts import artifact_problems, artifacts_of, warn_of_doubts
from metapandas._verbs.verb import verb

_CORRECTED = "corrected for artifacts"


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
    sheet, before = read_sheet(frame, ARTIFACT_ROLES), read_effects(frame)
    computed, errors = Computed(len(frame)), options.get("errors")
    with np.errstate(all="ignore"):
        ready = before.excluding(artifact_problems(sheet, before.effect))
        report_exclusions(frame, ready.unreported(errors), errors)
        usable = ready.usable
        warn_of_doubts(frame, sheet, ready.effect, usable)
        r, artifacts = ready.effect[usable], artifacts_of(sheet.where(usable)).filled()
        variance = ready.variance[usable] * artifacts.slope(r) ** 2
    computed.record(usable, _CORRECTED, Effects(r / artifacts.multiplier(r), variance))
    computed.exclude(~usable, ready.reasons[~usable].problems())
    return with_columns(
        frame, computed_columns(computed, same_measure(RAW.name, len(frame)), options)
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
    if (twice := read_labels(frame, "computed_from").among(_CORRECTED)).any():
        raise MetaError(
            f"These rows are corrected already: {name_rows(frame, twice)}. "
            "Start again from the frame that has their observed correlations."
        )
    if not is_from_effects(frame):
        refuse_overwriting(frame, DERIVED_COLUMNS, "disattenuate")
