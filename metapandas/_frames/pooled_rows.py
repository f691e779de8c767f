"""The columns of a pooled row, which `pool`, `subgroups` and the sensitivity verbs share."""

import numpy as np

from metapandas._errors import plural, warn
from metapandas._frames.measure_names import on_reporting_scale
from metapandas._frames.tidy import Columns
from metapandas._models.inference import is_narrower
from metapandas._models.univariate.pooling import Estimates, Pooling
from metapandas._numerics.arrays import Labels, missing

_ON_ANALYSIS_SCALE = (
    *("effect", "se", "variance", "statistic", "df", "p_value"),
    *("tau2", "tau", "i2", "q", "q_df", "q_p_value"),
)


def pooled_columns(
    pooling: Pooling, model: str, measure: Labels, estimates: Estimates | None = None
) -> Columns:
    """One model's row for each analysis. `estimates` stands in for the model's own."""
    estimates = estimates or pooling.estimates(model)
    studies, values = pooling.studies, estimates.values
    known = studies.subjects
    return {
        "model": Labels.constant(model, len(studies)),
        "method": estimates.method,
        "measure": measure,
        "k": studies.k.astype(np.int64),
        "n": missing(len(studies)) if known is None else studies.sum(known),
        **on_reporting_scale(measure, values),
        **{name: values[name] for name in _ON_ANALYSIS_SCALE},
        "status": estimates.status,
    }


def warn_if_knapp_hartung_narrows(*poolings: Pooling) -> None:
    """The adjustment rewards studies that agree by chance with too short an interval."""
    count = 0
    for pooling in poolings:
        if pooling.settings.test == "knha" and "tau2" in pooling.sums:
            random = pooling.estimates("random").values
            narrower = is_narrower(random, pooling.sums["fixed_variance"], pooling.settings)
            count += int(np.count_nonzero(narrower & (pooling.studies.k > 1)))
    warn_of_narrow_intervals(count)


def warn_of_narrow_intervals(count: int) -> None:
    if count:
        warn(
            "The Knapp-Hartung interval is narrower than the fixed-effect one in "
            f"{plural(count, 'analysis', 'analyses')}, as the studies agree more than chance "
            'would have them. test="knha_floor" prevents this.'
        )
