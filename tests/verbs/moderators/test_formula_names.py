"""A column's name may come from a file: it is never run, and it never stops a regression."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metapandas as mp

NAMES = [
    "dose` + I(dose + 0*open('marker','w').write('x')) + `dose",
    *("dose µg", "µg", "class", "1", "0", "np", "C", "g", "log", "_column0_", "a:b", "a~b | c"),
    *("it's", 'the "dose"', "{x}", "a`b", "back\\slash", "line\nbreak", " padded "),
]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_is_a_moderator(studies, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = studies.assign(**{name: studies["dose"]})
    listed = frame.meta.regress([name])
    assert listed["term"].tolist() == ["Intercept", name]
    assert_allclose(listed["estimate"], studies.meta.regress("dose")["estimate"])
    model = frame.meta.fit(f"np.log(`{name}`) + C(design)")
    expected = studies.meta.fit("np.log(dose) + C(design)")
    assert model.coefficients["term"][1] == f"np.log(`{name}`)"
    assert_allclose(model.predict(frame)["effect"], expected.predict(studies)["effect"])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "term"), [("Intercept", "`Intercept`"), (7, "7")])
def test_a_name_that_could_be_mistaken(studies, name, term):
    table = studies.rename(columns={"dose": name}).meta.regress([name])
    assert table["term"].tolist() == ["Intercept", term]


def test_one_name_with_and_without_backticks_is_one_moderator(studies):
    assert len(studies.meta.regress("dose + `dose`")) == 2


def test_a_level_outside_those_given_is_an_error_whatever_the_warning_filters(studies):
    with warnings.catch_warnings(action="ignore"):
        with pytest.raises(mp.MetaError, match="'cross' is not among the levels"):
            studies.meta.regress("C(design, levels=['trial', 'cohort'])")
        with pytest.raises(mp.MetaError, match="not among the levels"):
            studies.meta.fit("C(dose // 5)").predict({"dose": [99]})


@pytest.mark.parametrize(
    "formula",
    ["site", "0 + site", "site * dose", "C(site, contr.sum)", "C(site, contr.treatment('c'))"],
)
def test_analyses_with_other_levels_are_coded_as_they_would_be_alone(formula):
    rng = np.random.default_rng(3)
    sites = ["abc", "bcd", "cde", "ac", "ce", "abcde"]
    frame = pd.DataFrame(
        [(key, site) for key in sites for site in key * 4], columns=["key", "site"]
    ).assign(variance=0.1)
    frame[["effect", "dose"]] = rng.normal(size=(len(frame), 2))
    model = frame.meta.fit(formula, by="key")
    for key, rows in frame.groupby("key"):
        alone, found = rows.meta.fit(formula), model.coefficients.query(f"key == {key!r}")
        assert found["term"].tolist() == alone.coefficients["term"].tolist()
        assert_allclose(found["estimate"], alone.coefficients["estimate"], rtol=1e-7)
        assert_allclose(model.predict(rows)["effect"], alone.predict(rows)["effect"], rtol=1e-7)
