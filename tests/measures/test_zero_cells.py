"""Each zero-cell option, against the formula worked by hand."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

TABLES = pd.DataFrame({"events1": [0, 3, 0], "n1": 10, "events2": [4, 6, 0], "n2": 30})
SINGLE = TABLES[:2]


@pytest.mark.parametrize(
    ("options", "added1", "added2"),
    [
        ({}, [0.5, 0], [0.5, 0]),
        ({"correction": 0.1}, [0.1, 0], [0.1, 0]),
        ({"correct": "all"}, [0.5, 0.5], [0.5, 0.5]),
        ({"correct": "treatment-arm"}, [0.25, 0], [0.75, 0]),
    ],
)
def test_corrections(options, added1, added2):
    result = SINGLE.meta.effects("OR", **options)
    a, b, c, d = np.array([[0, 3], [10, 7], [4, 6], [26, 24]]) + np.array(
        [added1, added1, added2, added2]
    )
    np.testing.assert_allclose(result["estimate"], a * d / (b * c))
    np.testing.assert_allclose(result["variance"], 1 / a + 1 / b + 1 / c + 1 / d)
    assert (result["added1"].tolist(), result["added2"].tolist()) == (added1, added2)
    assert result["adjusted"].tolist() == [added > 0 for added in added1]


def test_a_double_zero_table_can_be_kept():
    assert TABLES.meta.effects("RR", double_zero="keep")["estimate"][2] == pytest.approx(31 / 11)


def test_a_risk_difference_is_corrected_in_its_variance_only():
    plain, corrected = TABLES.meta.effects("RD"), TABLES.meta.effects("RD", correct_effect=True)
    np.testing.assert_allclose(plain["effect"], [-4 / 30, 0.1, 0])
    np.testing.assert_allclose(corrected["effect"], [0.5 / 11 - 4.5 / 31, 0.1, 0.5 / 11 - 0.5 / 31])
    assert plain["variance"][0] == pytest.approx(0.5 * 10.5 / 11**3 + 4.5 * 26.5 / 31**3)


def test_mantel_haenszel_pools_raw_cells_unless_told():
    studies = SINGLE.meta.effects("OR")
    raw, corrected = (
        studies.meta.pool(method="MH", mh_cells=cells)["estimate"][0]
        for cells in ("raw", "corrected")
    )
    assert raw == pytest.approx(3 * 24 / (10 * 4 + 7 * 6))
    assert corrected == pytest.approx(
        (0.5 * 26.5 / 42 + 3 * 24 / 40) / (10.5 * 4.5 / 42 + 7 * 6 / 40)
    )


def test_uncorrected_zeros_stay_out_of_mantel_haenszel_with_a_warning():
    with pytest.warns(mp.MetaWarning, match="a zero count that is not corrected"):
        studies = SINGLE.meta.effects("OR", correct="none")
    with pytest.warns(mp.MetaWarning, match="uncorrected zero stay excluded"):
        assert studies.meta.pool(method="MH")["k"].tolist() == [1, 1]


def test_a_mantel_haenszel_ratio_of_zero_is_missing_with_its_reason():
    with pytest.warns(mp.MetaWarning, match="Continuity corrections make up"):
        fixed = SINGLE.assign(events1=0).meta.effects("OR").meta.pool(method="MH").iloc[0]
    assert np.isnan(fixed["estimate"])
    assert "0 or infinite" in fixed["status"]


@pytest.mark.parametrize(
    ("measure", "preset", "df"), [("OR", None, 1), ("RD", None, 2), ("RD", "metafor", 1)]
)
def test_which_double_zero_tables_enter_q(measure, preset, df):
    studies = TABLES.meta.effects(measure, double_zero="keep")
    assert studies.meta.pool(method="MH", preset=preset)["q_df"][0] == df
