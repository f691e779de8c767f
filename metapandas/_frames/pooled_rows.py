"""The columns of a pooled row, which `pool`, `subgroups` and the sensitivity verbs share."""

from dataclasses import replace

import numpy as np

from metapandas._errors import plural, warn
from metapandas._frames.reporting_scale import null_on_analysis_scale, on_reporting_scale
from metapandas._frames.tidy import Columns
from metapandas._models.results import PooledRow
from metapandas._numerics.arrays import Labels
from metapandas._options import Options


def pooled_columns(row: PooledRow, measure: Labels, options: Options) -> Columns:
    mean, test, n, size = row.mean, row.homogeneity, row.harmonic_n, len(row.k)
    if (null := options.get("null")) is not None:
        mean = replace(mean, null=null_on_analysis_scale(null, measure, mean.variance, n))
    values = mean.columns() | {"pi_low": row.pi_low, "pi_high": row.pi_high, "null": np.zeros(size)}
    reported = on_reporting_scale(measure, values, n)
    default = reported.pop("null")
    return {
        "model": Labels.constant(row.model, size),
        "method": row.method,
        "measure": measure,
        "k": row.k.astype(np.int64),
        "n": row.subjects,
        **reported,
        **{
            name: values[name]
            for name in ("effect", "se", "variance", "statistic", "df", "p_value")
        },
        **{"tau2": row.tau2, "tau": np.sqrt(row.tau2), "i2": row.i2},
        **{"q": test.q, "q_df": test.df, "q_p_value": test.p_value},
        "status": row.status,
        "log10_p": mean.log10_p,
        "null": default if null is None else np.full(size, null),
        "k_studies": row.k_studies.astype(np.int64),
    }


def warn_of_narrow_intervals(count: int) -> None:
    """The adjustment rewards studies that agree by chance with too short an interval."""
    if count:
        warn(
            "The Knapp-Hartung interval is narrower than the fixed-effect one in "
            f"{plural(count, 'analysis', 'analyses')}, as the studies agree more than chance "
            'would have them. ``test="knha_floor"`` prevents this.'
        )
