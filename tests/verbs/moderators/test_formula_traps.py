"""Formulas that run without complaint elsewhere, and mean something unintended."""

import numpy as np
import pytest

import metapandas as mp


@pytest.mark.parametrize("formula", ["I(dose - dose.mean())", "C(dose > np.median(dose))"])
def test_predict_refuses_a_summary_that_new_rows_would_change(studies, formula):
    with pytest.raises(mp.MetaError, match="center"):
        studies.meta.fit(formula).predict({"dose": [2, 3]})


def test_predict_accepts_any_function_that_works_row_by_row(studies):
    new = {"dose": [2, 30]}
    clipped = studies.meta.fit("np.clip(dose, 0, 50)").predict(new)
    np.testing.assert_allclose(clipped["effect"], studies.meta.fit("dose").predict(new)["effect"])


@pytest.mark.parametrize("dtype", [bool, "boolean"])
def test_predict_never_takes_true_for_the_reference_level(studies, dtype):
    frame = studies.assign(high=(studies["dose"] > 5).astype(dtype))
    expected = frame.meta.fit("high").predict({"high": [1, 0]})["effect"]
    model = frame.meta.fit("C(high)")
    for values in ([True, False], [1, 0]):
        np.testing.assert_allclose(model.predict({"high": values})["effect"], expected)


def test_whole_numbers_do_not_overflow_in_a_transform(studies):
    formula = "C(year > 2005) + I(year**2)"
    narrow, wide = (studies.astype({"year": t}).meta.regress(formula) for t in ("int16", float))
    np.testing.assert_allclose(narrow["estimate"], wide["estimate"])


def test_a_level_that_a_transform_loses_is_not_the_reference(studies):
    with pytest.raises(mp.MetaError, match="null"):
        studies.meta.regress("C(site.map(dict(north='n', south='s')))")


@pytest.mark.parametrize("formula", ["dose + dose**2", "dose + dose ^ 2", "np.log(dose)**2"])
def test_a_power_of_one_moderator_is_refused(studies, formula):
    with pytest.raises(mp.MetaError, match=r"I\(dose\*\*2\)"):
        studies.meta.regress(formula)


def test_a_power_of_a_sum_gives_its_interactions(studies):
    terms = studies.meta.regress("(dose + year)**2 + I((dose - 1)**2)")["term"]
    assert "dose:year" in terms.tolist()
