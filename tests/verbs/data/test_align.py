"""Turning the effects of a genetic variant to one allele."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from metapandas import MetaError, MetaWarning


def cohorts(*alleles, **columns):
    pairs = pd.DataFrame([pair.split("/") for pair in alleles], columns=["a1", "a2"])
    return pairs.assign(snp="rs1", **(columns or {"effect": 0.1, "se": 0.05}))


def aligned(frame, **options):
    return frame.meta.align("a1", "a2", within="snp", **options)


def test_swapped_alleles_no_longer_cancel():
    frame = cohorts("T/C", "C/T", "T/C", effect=[0.1, -0.12, 0.08], se=[0.02, 0.03, 0.04])
    pooled = aligned(frame).meta.pool(by="snp", model="fixed")
    assert_allclose(pooled[["estimate", "se"]], [[0.10229508196721, 0.01536442559195]])  # metafor


def test_case_strand_frequency_and_a_second_call():
    frame = cohorts("T/C", "c/t", "A/G", "G/A").assign(eaf=0.2).set_axis([9, 9, 3, 1])
    before, result = frame.copy(), aligned(frame, frequency="eaf")
    pd.testing.assert_frame_equal(frame, before)
    assert result.index.tolist() == [9, 9, 3, 1]
    assert result["effect"].tolist() == [0.1, -0.1, 0.1, -0.1]
    assert result["eaf"].tolist() == [0.2, 0.8, 0.2, 0.8]
    assert set(result["a1"] + result["a2"]) == {"TC"}
    pd.testing.assert_frame_equal(aligned(result, frequency="eaf"), result)


def test_each_variant_has_its_own_first_row():
    frame = cohorts("T/C", "C/T", "C/T", "AT/-", "T/C", "-/AT").assign(snp=[1, 2, 1, 3, 2, 3])
    assert np.sign(aligned(frame)["effect"]).tolist() == [1, 1, -1, 1, -1, -1]


def test_ambiguous_strands_are_taken_as_one():
    with pytest.warns(MetaWarning, match=r"1 variant \(rs1\)"):
        assert aligned(cohorts("A/T", "T/A", "A/T"))["effect"].tolist() == [0.1, -0.1, 0.1]


@pytest.mark.parametrize(
    ("alleles", "reason"),
    [
        ("T/G", "not those"),
        ("A/T", "not those"),
        ("TA/C", "not those"),
        ("T/T", "same"),
        ("T/NA", "missing"),
    ],
)
def test_a_row_that_does_not_match_is_excluded(alleles, reason):
    frame = cohorts("T/C", alleles, "C/T")
    with pytest.warns(MetaWarning, match=reason):
        result = aligned(frame)
    assert result["excluded"].notna().tolist() == [False, True, False]
    assert result["a2"][1] == frame["a2"][1]
    assert result.meta.pool()["k"][0] == 2
    assert result.meta.effects()["excluded"][1] == result["excluded"][1]
    with pytest.raises(MetaError, match=reason):
        aligned(frame, errors="raise")


def test_computed_effects_stay_turned_in_any_order():
    frame = cohorts("T/C", "C/T", reported=[2, 0.5], reported_low=[1, 0.2], reported_high=[4, 1.25])
    after = aligned(frame.meta.effects("OR"))
    for result in (after, after.meta.effects("OR"), aligned(frame).meta.effects("OR")):
        assert_allclose(result[["estimate", "ci_low", "ci_high"]], [[2, 1, 4], [2, 0.8, 5]])
        assert_allclose(result.meta.pool()["estimate"], 2)


def test_the_direction_of_a_p_value_is_turned():
    frame = cohorts("T/C", "C/T", reported_p=0.05, direction=[1, -1])
    assert aligned(frame)["direction"].tolist() == [1, 1]


def test_a_reason_of_the_users_own_stays():
    frame = cohorts("T/C", "C/T").assign(excluded=["failed QC", None])
    assert aligned(frame)["excluded"][0] == "failed QC"


def test_effects_must_be_mapped_first():
    with pytest.raises(MetaError, match="needs effects"):
        aligned(cohorts("T/C", BETA=0.1))
