"""Rows that say one thing in their columns, and another in their effect."""

from collections.abc import Iterator

import numpy as np

from metapandas._frames import caveats
from metapandas._frames.history import read_history
from metapandas._frames.outdated import outdated_rows
from metapandas._measures.counts import TABLE
from metapandas._measures.route import is_matched
from metapandas._verbs.data.slips.evidence import Evidence, Finding


def ignored_adjustments(evidence: Evidence) -> Iterator[Finding]:
    frame, ready = evidence.frame, ~np.isnan(evidence.sheet["effect"])
    reversed_, clustered = caveats.ignored_adjustments(frame, read_history(frame))
    ignored = "is ignored on a ready-made effect."
    yield Finding("direction", ready & reversed_, f"direction {ignored} Reverse the effect itself.")
    problem = f"icc {ignored} Multiply its variance by the design effect."
    yield Finding("icc", ready & clustered, problem)


def outdated_effects(evidence: Evidence) -> Iterator[Finding]:
    problem = (
        "The row's inputs no longer give its effect. Call effects again, or blank computed_from "
        "if the edit is meant."
    )
    yield Finding("effect", outdated_rows(evidence.frame), problem)


def unmatched_pairs(evidence: Evidence) -> Iterator[Finding]:
    """Signs of a matched study whose correlation goes unused, or is taken for the effect."""
    sheet, route = evidence.sheet, evidence.route
    problem = "The groups are matched, but counts are analysed as if they were independent."
    yield Finding("paired_r", is_matched(sheet) & route.among(TABLE), problem)
    converted = route.among(*(name for name in route.names if name.startswith("r and n (")))
    beside_means = np.isfinite(sheet["r"] + sheet["mean1"] + sheet["mean2"] + sheet["n"])
    problem = "r is taken for the effect. If it correlates the two measurements, name it paired_r."
    yield Finding("r", converted & beside_means, problem)
