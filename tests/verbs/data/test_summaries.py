"""`run_summary` and `data_summary`."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

SHEET = pd.DataFrame(
    {
        "study": list("ABCDE"),
        "site": ["north", "east", "north", None, "north"],
        "events1": [0, 5, 0, 2, 30],
        "n1": [10, 20, 15, 25, 20],
        "events2": [4, 8, 0, 5, 3],
        "n2": [10, 20, 15, 25, 20],
    }
)


@pytest.fixture
def studies():
    with pytest.warns(mp.MetaWarning, match="2 of 5 rows"):
        return SHEET.meta.effects("RR")


def test_run_summary_counts_rows_subjects_and_reasons(studies):
    assert studies.meta.run_summary().iloc[0].to_dict() == {
        "rows": 5,
        "analysed": 3,
        "excluded": 2,
        "adjusted": 1,
        "subjects": 110,
        "measure": "RR",
        "reasons": "1: events1 is above n1; 1: no events in either arm",
    }


def test_run_summary_by_group(studies):
    result = studies.meta.run_summary(by="site")
    assert result["analysed"].tolist() == [1, 1, 1]
    assert result["subjects"].tolist() == [40, 20, 50]
    assert result["reasons"].notna().tolist() == [False, True, False]


def test_subjects_are_unknown_without_sizes():
    assert mp.load("tutoring").meta.run_summary()["subjects"].isna().all()


def test_data_summary_totals_the_rows_analysed(studies):
    result = studies.meta.data_summary()
    assert result["study"].dropna().tolist() == list("ABCDE")
    total = result.query("total").iloc[0]
    assert total[["k", "events1", "n1", "events2", "n2"]].tolist() == [3, 7, 55, 17, 55]
    assert total["risk1"] == pytest.approx(7 / 55)
    assert total[["estimate", "odds_ratio", "risk_ratio"]].isna().all()


def test_data_summary_sets_three_measures_side_by_side(studies):
    row = studies.meta.data_summary().iloc[1]
    expected = [5 * 12 / (15 * 8), 5 / 8, -3 / 20]
    assert row[["odds_ratio", "risk_ratio", "risk_difference"]].tolist() == pytest.approx(expected)


def test_each_subgroup_is_followed_by_its_total(studies):
    result = studies.meta.data_summary("site")
    assert "".join(result["study"].fillna("-")) == "B-ACE-D--"
    assert result.query("total")["n1"].tolist() == [20, 10, 25, 55]


def test_total_means_are_weighted_by_size():
    means = mp.load("book_means")
    total = means.meta.effects("g").meta.data_summary().iloc[-1]
    assert total["mean1"] == pytest.approx(np.average(means["mean1"], weights=means["n1"]))


def test_data_summary_has_the_same_columns_for_all_data(studies):
    others = [SHEET, mp.load("tutoring"), mp.load("book_correlations").meta.effects("r")]
    for other in others:
        pd.testing.assert_series_equal(
            other.meta.data_summary().dtypes, studies.meta.data_summary().dtypes
        )
