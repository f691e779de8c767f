import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metapandas as mp


@pytest.mark.parametrize(
    "formula",
    ["`mean dose` + design", "mean dose + design", ["mean dose", "design"], "~ mean dose + design"],
)
def test_ways_to_name_moderators(studies, formula):
    table = studies.rename(columns={"dose": "mean dose"}).meta.regress(formula)
    assert table["term"][1] == "mean dose"
    assert_allclose(table["estimate"], studies.meta.regress("dose + design")["estimate"])


def test_a_column_name_is_a_formula_whatever_it_holds(studies):
    table = studies.rename(columns={"dose": "dose (mg/kg)"}).meta.regress("dose (mg/kg)")
    assert table["term"].tolist() == ["Intercept", "dose (mg/kg)"]


def test_the_reference_level_can_be_chosen(studies):
    means = studies.meta.regress("0 + design")["estimate"]
    chosen = studies.meta.regress("C(design, contr.treatment('trial'))")["estimate"]
    assert_allclose(chosen, [means[2], means[0] - means[2], means[1] - means[2]])
    studies["design"] = pd.Categorical(studies["design"], ["trial", "other", "cohort", "cross"])
    assert_allclose(studies.meta.regress("design")["estimate"], chosen)


@pytest.mark.parametrize("dtype", ["int16", "Int64", "int64[pyarrow]", object, str])
def test_numbers_of_any_dtype_are_numbers(studies, dtype):
    formula = "year + I(year**2)"
    table = studies.astype({"year": dtype}).meta.regress(formula)
    assert_allclose(table["estimate"], studies.meta.regress(formula)["estimate"])


@pytest.mark.parametrize("spoil", [lambda x: x.where(x.index != 5, "NR"), lambda x: x + ",5"])
def test_numbers_spoilt_by_text_do_not_become_levels(studies, spoil):
    studies["year"] = spoil(studies["year"].astype(str))
    with pytest.raises(mp.MetaError, match="'year' looks numeric, but holds text"):
        studies.meta.regress("year")
    assert len(studies.meta.regress("C(year)")) == studies["year"].nunique()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("dosage", {}, "Did you mean 'dose'"),
        ("np.log(dosage)", {}, "Did you mean 'dose'"),
        ("dose +", {}, "Cannot read the formula"),
        ("year ~ dose", {}, "only moderators"),
        ("dose + (1 | site)", {}, "random="),
        ("np.log(dose - 5)", {}, "not a finite number"),
        ("C(dose) + year", {}, "61 coefficients and 60 studies"),
        ("dose", {"method": "MH"}, "inverse-variance"),
        ("dose", {"permutations": -1}, "whole number"),
        ("0 + design", {"permutations": 9}, "needs an intercept"),
    ],
)
def test_wrong_calls(studies, formula, options, message):
    with pytest.raises(mp.MetaError, match=message):
        studies.meta.regress(formula, **options)


def test_dates_are_refused(studies):
    studies["date"] = np.datetime64("2020-01-01") + np.arange(60)
    with pytest.raises(mp.MetaError, match="Turn it into numbers"):
        studies.meta.regress("date")
