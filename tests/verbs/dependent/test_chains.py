"""What the merging verbs hand on to the verbs after them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metapandas as mp

ARMS = pd.DataFrame(
    {"study": list("AABBC"), "n1": [10, 12, 10, 10, 8], "n2": 90, "mean1": 1.0, "mean2": 0.0}
).assign(sd1=1.0, sd2=1.0)


def test_a_study_keeps_its_sizes_whatever_the_others_do():
    merged = ARMS.meta.effects("d").meta.composite(r=0.5)
    assert_allclose(merged["n1"], [np.nan, 10, 8])
    assert_allclose(merged.meta.convert("r")["estimate"][1], 1 / np.sqrt(1 + 100**2 / 900))


def test_a_single_row_keeps_its_t_interval():
    effects = ARMS.meta.effects("MD", variance="pooled")
    merged = effects.meta.composite(r=0.5)
    assert_allclose(merged["effect_df"], [np.nan, np.nan, 96])
    assert_allclose(merged["ci_low"][2], effects["ci_low"][4])


def test_a_correction_is_not_applied_again_after_a_composite():
    sheet = pd.DataFrame(
        {"study": list("AAB"), "r": [0.2, 0.4, 0.4], "n": 80, "reliability_y": 0.64}
    )
    merged = sheet.meta.effects("r_raw").meta.disattenuate().meta.composite(r=0.5)
    assert merged["effect_steps"].str.contains(r"disattenuate.*composite\(r=0.5").all()
    assert_allclose(merged["estimate"], [0.375, 0.5])
    with pytest.raises(mp.MetaError, match="already"):
        merged.meta.disattenuate()


def test_a_users_reason_for_exclusion_survives():
    effects = ARMS.meta.effects("d")
    effects.loc[4, "excluded"] = "retracted"
    with pytest.warns(mp.MetaWarning, match="Left out 1 of"):
        merged = effects.meta.composite(r=0.5).meta.effects("d")
    assert merged["excluded"].fillna("").tolist() == ["", "", "retracted"]


def test_a_freeman_tukey_composite_is_back_transformed_with_its_own_n():
    rows = pd.DataFrame({"study": list("AAB"), "events": 1, "n": 50}).meta.effects("proportion_ft")
    assert_allclose(rows.meta.composite(r=0.5)["estimate"], 0.02)


def test_labels_that_look_alike_are_not_kept_apart_in_silence():
    sheet = ARMS.assign(study=["A", "a ", "B", "B", "C"])
    for merge in (sheet.meta.effects("d").meta.composite, sheet.meta.collapse):
        with pytest.warns(mp.MetaWarning, match="'A' and 'a '"):
            merge(**{"r": 0.5} if merge.__name__ == "composite" else {})


def test_composite_warns_of_an_outdated_effect():
    effects = ARMS.meta.effects("d")
    effects.loc[0, "mean1"] = 3
    with pytest.warns(mp.MetaWarning, match="effects"):
        effects.meta.composite(r=0.5)


@pytest.fixture
def pairs():
    """Two subgroups of one trial, whose levels and correlations differ."""
    rng = np.random.default_rng(0)
    group = np.repeat([0, 1], [12, 20])
    before = rng.normal(10 + 15 * group, 3)
    people = pd.DataFrame(
        {"before": before, "after": before + rng.normal(2 + group, 1 + 2 * group)}
    )

    def row(some):
        after, before = some["after"], some["before"]
        means = {
            "mean1": after.mean(),
            "mean2": before.mean(),
            "mean_diff": (after - before).mean(),
        }
        sds = {"sd1": after.std(), "sd2": before.std(), "sd_diff": (after - before).std()}
        return {"study": "A", "n": len(some), **means, **sds, "paired_r": after.corr(before)}

    return pd.DataFrame([row(some) for _, some in people.groupby(group)]), pd.DataFrame(
        [row(people)]
    )


@pytest.mark.parametrize("without", [[], ["mean_diff", "sd_diff"]])
@pytest.mark.parametrize("sized", [False, True])
def test_matched_subgroups_merge_into_the_whole_sample(pairs, without, sized):
    parts, whole = (frame.drop(columns=without) for frame in pairs)
    if sized:
        parts, whole = (frame.assign(n1=frame["n"], n2=frame["n"]) for frame in (parts, whole))
    pd.testing.assert_frame_equal(parts.meta.collapse(), whole, check_dtype=False)


def test_difference_scores_alone_need_one_correlation(pairs):
    parts, whole = (frame[["study", "n", "mean_diff", "sd_diff", "paired_r"]] for frame in pairs)
    with pytest.raises(mp.MetaError, match="differ in paired_r"):
        parts.meta.collapse()
    merged = parts.assign(paired_r=0.5).meta.collapse()
    pd.testing.assert_frame_equal(merged, whole.assign(paired_r=0.5), check_dtype=False)


def test_matched_and_independent_rows_do_not_merge(pairs):
    mixed = pairs[0].assign(n1=[12, 20], n2=[12, 20], paired_r=[0.5, np.nan])
    with pytest.warns(mp.MetaWarning, match="some rows are matched and others not"):
        assert mixed.meta.collapse()["mean1"].isna().all()


def test_collapse_merges_arms_and_diagnostic_tables():
    arms = pd.DataFrame(
        {"study": "A", "treatment": list("xxy"), "events": [1, 2, 4], "n": 10, "items": 5}
    )
    merged = arms.meta.collapse(["study", "treatment"])
    assert merged[["events", "n", "items"]].to_numpy().tolist() == [[3, 20, 5], [4, 10, 5]]
    tables = pd.DataFrame({"study": "A", "tp": [1, 2], "fp": [3, 4], "fn": [5, 6], "tn": [7, 8]})
    assert tables.meta.collapse().iloc[0, 1:].tolist() == [3, 7, 11, 15]


def test_summarize_points_a_row_per_arm_to_pairs():
    arms = pd.DataFrame(
        {"study": list("AABB"), "arm": list("tctc"), "events": [1, 2, 3, 4], "n": 9}
    )
    with pytest.raises(mp.MetaError, match=r"pairs\('arm'"):
        arms.meta.summarize(study="study", arm="arm", outcome="events", treated="t")
