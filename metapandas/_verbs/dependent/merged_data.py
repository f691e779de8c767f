"""The raw data of a study's whole sample, from those of its subgroups or arms."""

import numpy as np

from metapandas._frames.role_names import RAW_ROLES
from metapandas._frames.study_rows import StudyRows
from metapandas._measures.counts import arm_size
from metapandas._measures.merging import merge_samples
from metapandas._measures.route import is_matched
from metapandas._measures.sheet import Sheet
from metapandas._numerics.arrays import Bools, Floats

STEMS = ("n", "events", "nonevents", "time", "mean", "sd", "se")
_SAMPLES = ("1", "2", "", "_diff")
_STANDARD_ERRORS = {"1": "se1", "2": "se2", "": "mean_se"}
ADDITIVE = ("tp", "fp", "fn", "tn", "o_minus_e", "o_minus_e_variance")
MERGED = [
    *(role for stem in STEMS for sample in _SAMPLES if (role := stem + sample) in RAW_ROLES),
    *("mean_se", *ADDITIVE),
]


def merged_data(studies: StudyRows, sheet: Sheet) -> dict[str, Floats]:
    """Counts are summed, and means and SDs become those of the merged sample."""
    merged = {role: studies.sum(sheet[role]) for role in MERGED if role in sheet}
    for sample in _SAMPLES:
        in_arm = sample in ("1", "2")
        own = arm_size(sheet, sample) if in_arm else sheet["n"]
        n, sd = _either(own, sheet["n"]), sheet["sd" + sample]
        if se := _STANDARD_ERRORS.get(sample):
            sd = _either(sd, sheet[se] * np.sqrt(n))
        total, mean, sd = merge_samples(studies, n, sheet["mean" + sample], sd)
        merged |= {"mean" + sample: mean, "sd" + sample: sd}
        if se:
            merged[se] = sd / np.sqrt(total)
        if in_arm:
            merged["n" + sample] = studies.sum(own)
    return merged | _paired(studies, sheet, merged)


def _either(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def is_paired(sheet: Sheet) -> Bools:
    one_size = np.isfinite(sheet["n"]) & np.isnan(sheet["n1"]) & np.isnan(sheet["n2"])
    return is_matched(sheet) | (one_size & np.isfinite(sheet["paired_r"]))


def _paired(studies: StudyRows, sheet: Sheet, merged: dict[str, Floats]) -> dict[str, Floats]:
    """Matched subgroups merge through their difference scores, which give a new `paired_r`.

    Subgroups whose means differ spread both scores alike, so the whole sample's correlation is not
    theirs. Borenstein et al. (2021), chapter 4, relate the three SDs to the correlation.
    """
    paired, n, r = ~studies.any(~is_paired(sheet)), sheet["n"], sheet["paired_r"]
    within = _either(sheet["sd_pooled"], sheet["sd_diff"] / np.sqrt(2 * (1 - r)))
    sd1, sd2 = (_either(sheet[f"sd{arm}"], sheet[f"se{arm}"] * np.sqrt(n)) for arm in "12")
    sd1, sd2 = _either(sd1, _either(sd2, within)), _either(sd2, _either(sd1, within))
    change = _either(sheet["mean_diff"], sheet["mean1"] - sheet["mean2"])
    spread = _either(sheet["sd_diff"], np.sqrt(sd1**2 + sd2**2 - 2 * r * sd1 * sd2))
    _, change, spread = merge_samples(studies, n, change, spread)
    sd1, sd2 = (
        merge_samples(studies, n, sheet[f"mean{arm}"], sd)[2] for arm, sd in [(1, sd1), (2, sd2)]
    )
    whole = np.where(paired, np.minimum((sd1**2 + sd2**2 - spread**2) / (2 * sd1 * sd2), 1), np.nan)
    shared, differs = studies.shared_value(r)
    studies.refuse(
        differs & np.isnan(whole),
        "Rows that differ in paired_r cannot be merged without the means of both scores, in",
        "Give them one value, keep them apart with ``by=``, or use composite instead",
    )
    return {
        "paired_r": _either(whole, shared),
        "mean_diff": np.where(paired, change, merged["mean_diff"]),
        "sd_diff": np.where(paired, spread, merged["sd_diff"]),
    }
