"""Warns where the methods for publication bias mislead (Borenstein et al., 2021, chapter 35)."""

import numpy as np

from metapandas._errors import plural, warn
from metapandas._frames.gate import Analyses
from metapandas._measures.table import rows_where
from metapandas._numerics.arrays import Bools, Problem

ENOUGH_STUDIES = 10
ENOUGH_SE_RATIO = 1.5


def funnel_caveats(analyses: Analyses) -> list[Problem]:
    """For the methods that relate the effects to the sizes of the studies."""
    studies = analyses.studies
    largest = studies.reduce(np.maximum, studies.variance, 0)
    smallest = studies.reduce(np.minimum, studies.variance, 0)
    return [
        (
            (studies.k > 0) & (studies.k < ENOUGH_STUDIES),
            f"With fewer than {ENOUGH_STUDIES} studies, asymmetry cannot be told from chance",
        ),
        (
            (studies.k > 1) & (largest / ENOUGH_SE_RATIO**2 < smallest),
            "The studies are of similar size (the largest standard error is under "
            f"{ENOUGH_SE_RATIO} times the smallest), so a small-study effect cannot show",
        ),
        prevalence_caveat(analyses),
    ]


def prevalence_caveat(analyses: Analyses) -> Problem:
    return (
        rows_where(analyses.measure, lambda m: m.null is None) & (analyses.studies.k > 0),
        "A prevalence, or another summary of one group, has no significance test on which "
        "publication could depend, so the methods for publication bias do not apply",
    )


def warn_of(analyses: Analyses, caveats: list[Problem]) -> None:
    """One warning for all the caveats that apply."""
    found = [f"{text}{_place(analyses, some)}." for some, text in caveats if some.any()]
    if found:
        warn(" ".join(found))


def _place(analyses: Analyses, some: Bools) -> str:
    if not analyses.groups.keys:
        return ""
    count, first = plural(int(some.sum()), "analysis", "analyses"), int(some.argmax())
    return f" ({count} of {len(some)}, first{analyses.groups.describe(first)})"
