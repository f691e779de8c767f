"""The options that no published table covers, against their definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas as mp

STUDIES = mp.load("book_counts").meta.effects("OR")


def random_row(studies=STUDIES, **options):
    return studies.meta.pool(model="random", **options).iloc[0]


def test_a_given_tau2_sets_the_weights():
    expected = np.average(STUDIES["effect"], weights=1 / (STUDIES["variance"] + 0.3))
    assert random_row(tau2=0.3)["effect"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("prediction", "distribution"),
    [("k-2", stats.t(4)), ("k-1", stats.t(5)), ("z", stats.norm), ("test", stats.t(5))],
)
def test_prediction_intervals(prediction, distribution):
    row = random_row(prediction=prediction, test="t", level=0.9)
    margin = distribution.ppf(0.95) * np.sqrt(row["tau2"] + row["variance"])
    assert row["pi_high"] == pytest.approx(np.exp(row["effect"] + margin))


def test_the_alternative_changes_the_p_value_only():
    both, less, greater = (
        random_row(alternative=side) for side in ("two-sided", "less", "greater")
    )
    assert less["p_value"] == pytest.approx(both["p_value"] / 2)
    assert greater["p_value"] == pytest.approx(1 - less["p_value"])
    pd.testing.assert_series_equal(*(row.drop(["p_value", "log10_p"]) for row in (less, both)))


def test_knapp_hartung_warns_when_it_narrows_and_the_floor_prevents_that():
    alike = pd.DataFrame({"effect": [0.49, 0.5, 0.51], "se": 0.3})
    with pytest.warns(mp.MetaWarning, match="narrower than the fixed-effect"):
        assert random_row(alike, test="knha")["se"] == pytest.approx(0.01 / np.sqrt(3))
    assert random_row(alike, test="knha_floor")["se"] == pytest.approx(0.3 / np.sqrt(3))


def test_revman_takes_the_q_of_dersimonian_laird_about_the_mantel_haenszel_estimate():
    fixed, random = STUDIES.meta.pool(preset="revman5").to_dict("records")
    weight = 1 / STUDIES["variance"]
    q = (weight * (STUDIES["effect"] - fixed["effect"]) ** 2).sum()
    assert random["tau2"] == pytest.approx(
        (q - 5) / (weight.sum() - (weight**2).sum() / weight.sum())
    )


def test_the_fixed_row_takes_i2_from_q_whatever_the_option():
    fixed, random = STUDIES.meta.pool(i2="tau2").to_dict("records")
    assert fixed["i2"] == pytest.approx(100 * (1 - 5 / fixed["q"]))
    s2 = STUDIES.meta.heterogeneity()["s2"][0]
    assert random["i2"] == pytest.approx(100 * random["tau2"] / (random["tau2"] + s2))


def test_a_keyword_wins_over_its_preset_in_any_letter_case():
    pd.testing.assert_frame_equal(
        STUDIES.meta.pool(preset="BORENSTEIN", tau2="reml"), STUDIES.meta.pool()
    )


def test_the_average_variance_of_raw_correlations():
    table = mp.load("book_correlations")
    mean = np.average(table["r"], weights=table["n"])
    result = table.meta.effects("r_raw", variance="average")
    np.testing.assert_allclose(result["variance"], (1 - mean**2) ** 2 / (table["n"] - 1))


def test_revman_variance_of_g():
    table = mp.load("book_means")
    book, revman = table.meta.effects("g"), table.meta.effects("g", preset="revman5")
    n1, n2, g = table["n1"], table["n2"], book["effect"]
    np.testing.assert_allclose(revman["effect"], g)
    np.testing.assert_allclose(revman["variance"], 1 / n1 + 1 / n2 + g**2 / (2 * (n1 + n2 - 3.94)))


@pytest.mark.parametrize("preset", ["revman5", "ncss"])
def test_greenland_robins_variance_of_a_risk_difference(preset):
    table = mp.load("book_counts").assign(n2=[80, 35, 120, 350, 60, 50])
    a, n1, c, n2 = table[["events1", "n1", "events2", "n2"]].to_numpy(float).T
    terms = (a * (n1 - a) * n2**3 + c * (n2 - c) * n1**3) / (n1 * n2 * (n1 + n2) ** 2)
    fixed = table.meta.effects("RD").meta.pool(model="fixed", preset=preset)
    assert fixed["variance"][0] == pytest.approx(terms.sum() / (n1 * n2 / (n1 + n2)).sum() ** 2)
