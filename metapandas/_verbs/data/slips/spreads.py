"""An SE in place of an SD or the reverse, and medians that make poor means."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from metapandas._measures.arms import Arms
from metapandas._measures.medians import POINTS, is_skewed
from metapandas._measures.table import rows_where
from metapandas._numerics.arrays import Floats
from metapandas._verbs.data.slips.evidence import Evidence, Finding

_LARGEST_DIFFERENCE = 3
_FAR = 3
_FEWEST_PEERS = 3
_SE_AS_SD = "Is an SE typed as an SD?"


def huge_differences(evidence: Evidence) -> Iterator[Finding]:
    sheet = evidence.sheet
    arms = Arms(*(sheet[stem + arm] for arm in "12" for stem in ("n", "mean", "sd")))
    sd = np.where(np.isnan(arms.pooled_sd), sheet["sd_pooled"], arms.pooled_sd)
    huge = np.abs(arms.mean1 - arms.mean2) > _LARGEST_DIFFERENCE * sd
    problem = f"The means are more than {_LARGEST_DIFFERENCE} SDs apart. {_SE_AS_SD}"
    yield Finding("sd1", huge & (arms.sd1 <= arms.sd2), problem)
    yield Finding("sd2", huge & (arms.sd1 > arms.sd2), problem)
    yield Finding("sd_pooled", huge & np.isnan(arms.sd1 + arms.sd2), problem)
    for role, measure in [("reported", evidence.reported_measure), ("effect", evidence.measure)]:
        standardized = rows_where(measure, lambda m: m.standardized)
        more = standardized & (np.abs(sheet[role]) > _LARGEST_DIFFERENCE) & ~huge
        problem = f"The standardized difference is beyond ±{_LARGEST_DIFFERENCE}."
        yield Finding(role, more, f"{problem} Was an SE taken for an SD?")
        huge = huge | more


def outlying_spreads(evidence: Evidence) -> Iterator[Finding]:
    sheet = evidence.sheet
    # Outside these measures a study may use other units, which scale its mean along with its SD.
    same_units = rows_where(evidence.measure, lambda m: m.in_outcome_units)
    for sample in ("1", "2", "", "_diff"):
        sd_role, se_role = "sd" + sample, "se" + sample
        if sd_role not in sheet and not (sample.isdigit() and se_role in sheet):
            continue
        given = ~np.isnan(sheet[sd_role])
        implied = sheet[se_role] * np.sqrt(sheet["n" + sample]) if sample.isdigit() else np.nan
        sd = _relative(evidence, np.where(given, sheet[sd_role], implied))
        mean = _relative(evidence, np.abs(sheet["mean" + sample]))
        yield Finding(
            sd_role,
            given & (sd < 1 / _FAR) & (same_units | ~(mean < 2 * sd)),
            f"{sd_role} is under a third of the median across studies. {_SE_AS_SD}",
        )
        yield Finding(
            se_role,
            ~given & (sd > _FAR) & (same_units | ~(mean > sd / 2)),
            f"{se_role} implies an SD over three times the median across studies. "
            "Is an SD typed as an SE?",
        )


def _relative(evidence: Evidence, values: Floats) -> Floats:
    enough = evidence.among_peers(values, "count") >= _FEWEST_PEERS
    return np.where(enough, values / evidence.among_peers(values, "median"), np.nan)


def doubtful_medians(evidence: Evidence) -> Iterator[Finding]:
    sheet = evidence.sheet
    for arm in (arm for arm in "12" if "median" + arm in sheet):
        median, points = "median" + arm, [point + arm for point in POINTS]
        disordered = np.zeros(sheet.size, bool)
        for low, high in [*pairwise(points), *pairwise(points[::2])]:
            above = (sheet[low] > sheet[high]) & ~disordered
            yield Finding(low, above, f"{low} is above {high}.")
            disordered |= above
        in_use = np.isnan(sheet["mean1"] + sheet["mean2"]) & np.isnan(sheet["reported"])
        yield Finding(
            median,
            is_skewed(sheet["n" + arm], *(sheet[point] for point in points)) & in_use & ~disordered,
            f"{median} is far from the middle of its quartiles or range. The data are skewed, so "
            "a mean and an SD estimated from them are unreliable.",
        )
