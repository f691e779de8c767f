"""Warnings about rows that can be pooled, but whose pooled result may mislead."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metapandas._errors import listing, warn
from metapandas._frames.columns import column, factorize, is_true, read_labels
from metapandas._frames.exclusions import name_rows, name_rows_at
from metapandas._frames.ready_made import is_pooled_result
from metapandas._measures.counts import UNCORRECTED_ZERO
from metapandas._numerics.arrays import Bools, Ints

if TYPE_CHECKING:
    from metapandas._frames.gate import Analyses

_FALSE = ("False", "FALSE", "false", "0", "0.0")


def warn_of_repeated_studies(analyses: Analyses) -> None:
    if "study" not in analyses.frame.columns:
        return
    codes, labels = factorize(column(analyses.frame, "study"))
    if len(labels) == len(codes):
        return
    codes = codes[analyses.rows]
    pairs = np.sort((analyses.studies.owner * len(labels) + codes)[codes >= 0])
    repeated = np.unique(pairs[1:][pairs[1:] == pairs[:-1]] % max(len(labels), 1))
    if len(repeated):
        warn(
            f"Some studies have several rows in one analysis ({listing(labels[repeated[:6]], 5)}), "
            "which are pooled as if independent. If they share subjects, combine them with "
            "composite, difference or collapse, or use ``fit(random=...)`` or "
            '``fit(cluster="study")``.'
        )


def warn_of_subgroup_only_rows(analyses: Analyses) -> None:
    """An analysis that lies within one subgroup is where these rows belong."""
    frame = analyses.frame
    if "in_overall" not in frame.columns:
        return
    outside = read_labels(frame, "in_overall").among(*_FALSE)
    mixed = _varies(analyses, outside)
    if "subgroup" in frame.columns:
        mixed &= _varies(analyses, read_labels(frame, "subgroup").codes)
    if mixed.any():
        rows = analyses.rows[analyses.studies.broadcast(mixed) & outside[analyses.rows]]
        warn(
            "A total includes rows that the review counts only in their subgroup "
            f"({name_rows_at(frame, rows)}). For the review's own totals, leave them out "
            'with ``df.query("in_overall")``.'
        )


def warn_of_summaries_pooled_twice(analyses: Analyses) -> None:
    if not is_pooled_result(analyses.frame):
        return
    models = read_labels(analyses.frame, "model")
    both = _varies(analyses, models.among("fixed")) & _varies(analyses, models.among("random"))
    if (both | _varies(analyses, is_true(analyses.frame, "overall"))).any():
        warn(
            "These pooled rows count the same studies twice, as a fixed and a random row or as a "
            "subgroup and its total. Keep one kind, as in ``df.query(\"model == 'random'\")``."
        )


def warn_of_lost_tables(analyses: Analyses) -> None:
    frame, lost = analyses.frame, analyses.excluded.among(UNCORRECTED_ZERO)
    if lost.any():
        warn(
            f"Tables with an uncorrected zero stay excluded ({name_rows(frame, lost)}), although "
            'Mantel-Haenszel and Peto could use them. Call effects with ``correct="zero"``: by '
            "default both methods pool the raw counts all the same."
        )


def _varies(analyses: Analyses, per_row: Ints | Bools) -> Bools:
    """Whether the studies of each analysis differ in this."""
    values, studies = per_row[analyses.rows].astype(np.intp), analyses.studies
    return studies.reduce(np.maximum, values, 0) > studies.reduce(np.minimum, values, 0)
