"""The columns of a pooled row, which `pool`, `subgroups` and the sensitivity verbs share."""

import numpy as np

from metapandas._errors import plural, warn
from metapandas._frames.measure_names import on_reporting_scale
from metapandas._frames.tidy import Columns
from metapandas._models.base import ModelFit
from metapandas._models.results import PooledRow
from metapandas._numerics.arrays import Labels, missing


def pooled_columns(fit: ModelFit, measure: Labels, row: PooledRow | None = None) -> Columns:
    """The fit's row for each analysis. `row` stands in for its own."""
    row, studies = row or fit.pooled(), fit.studies
    mean, q_test = row.mean.columns(), row.homogeneity
    return {
        "model": Labels.constant(fit.model.name, len(studies)),
        "method": row.method,
        "measure": measure,
        "k": studies.k.astype(np.int64),
        "n": missing(len(studies)) if studies.subjects is None else studies.sum(studies.subjects),
        **on_reporting_scale(measure, mean | {"pi_low": row.pi_low, "pi_high": row.pi_high}),
        **{name: mean[name] for name in ("effect", "se", "variance", "statistic", "df", "p_value")},
        **{"tau2": row.tau2, "tau": np.sqrt(row.tau2), "i2": row.i2},
        **{"q": q_test.q, "q_df": q_test.df, "q_p_value": q_test.p_value},
        "status": row.status,
    }


def warn_of_narrow_intervals(count: int) -> None:
    """The adjustment rewards studies that agree by chance with too short an interval."""
    if count:
        warn(
            "The Knapp-Hartung interval is narrower than the fixed-effect one in "
            f"{plural(count, 'analysis', 'analyses')}, as the studies agree more than chance "
            'would have them. ``test="knha_floor"`` prevents this.'
        )
