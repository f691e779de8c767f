import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import metapandas as mp
from tests.verbs.sensitivity.samples import bcg

# From metafor 3.8.1: the fourth BCG trial, with the size of its dfbetas; the influential trials.
METAFOR = [
    (
        "1",
        {"test": "z"},
        [-1.451201, -0.520051, 0.2294816, 0.9651265, 0.09698747, 0.2627581, 96.56259, 0.5138134],
        [],
    ),
    (
        "1",
        {"test": "knha"},
        [-1.40878, -0.5048491, 0.2269242, 1.012712, 0.09698747, 0.2627581, 96.56259, 0.4987938],
        [],
    ),
    (
        "1",
        {"model": "fixed"},
        [-7.461261, -2.229465, 4.970514, 1.089285, 0.08196633, 0, 96.56259, 2.229465],
        [3, 5, 7],
    ),
    (
        "latitude+year",
        {"test": "z"},
        [-1.403212, -2.941496, 7.318049, 3.522432, 0.8082151, 0.09056413, 23.18365, 2.538061],
        [3],
    ),
    (
        "latitude+year",
        {"test": "knha"},
        [-1.246656, -2.613313, 5.95416, 3.858148, 0.8082151, 0.09056413, 23.18365, 2.254889],
        [3],
    ),
    (
        "allocation",
        {"model": "fixed"},
        [-8.790241, -3.679313, 13.53735, 1.175199, 0.1490804, 0, 55.09931, 2.110286],
        [3, 5, 7, 9, 10],
    ),
]


@pytest.mark.parametrize(("formula", "options", "fourth", "influential"), METAFOR)
def test_agrees_with_metafor(formula, options, fourth, influential):
    table = bcg().meta.influence(formula, **options)
    values = table.assign(dfbetas=table["dfbetas"].abs()).loc[3, "rstudent":"dfbetas"]
    assert values.tolist() == pytest.approx(fourth, rel=1e-6)
    assert np.flatnonzero(table["influential"]).tolist() == influential


@pytest.mark.parametrize("method", ["MH", "Peto"])
def test_count_methods_follow_their_own_estimate(method):
    trials, options = bcg("OR"), {"model": "fixed", "method": method}
    table, rest = trials.meta.influence(**options), trials.meta.leave_one_out(**options)
    whole = trials.meta.pool(**options).iloc[0]
    cook = (whole["effect"] - rest["effect"]) ** 2 / whole["variance"]
    np.testing.assert_allclose(table["cooks_distance"], cook)
    np.testing.assert_allclose(table["q_without"], rest["q"])
    np.testing.assert_allclose(100 * table["hat"], trials.meta.studies(**options)["weight_fixed"])


def test_the_only_study_of_a_level():
    table = bcg().drop(4).meta.influence("allocation").set_index("study")
    alone = table.loc["Stein & Aronson 1953"]
    assert alone["status"] == "a coefficient rests on this study alone"
    assert np.isnan(alone["rstudent"])
    assert alone["influential"]
    assert (table["status"] == "ok").sum() == 11


def test_a_collinear_moderator_changes_nothing():
    trials = bcg().assign(twice=lambda d: 2 * d["latitude"])
    with pytest.warns(mp.MetaWarning, match="Dropped twice"):
        table = trials.meta.influence("latitude + twice + year")
    assert_frame_equal(table, trials.meta.influence("latitude + year"), rtol=1e-7)


def test_a_regression_that_cannot_be_fitted_keeps_its_rows():
    table = bcg().meta.influence("latitude + year", by="allocation")
    assert table["status"].tolist() == ["more coefficients than studies"] * 2 + ["ok"] * 11


def test_identical_effects_under_knapp_hartung_say_why_there_is_no_diagnostic():
    same = mp.load("tutoring").assign(effect=0.3)
    statuses = same.meta.influence(test="knha")["status"]
    assert set(statuses) == {"the other studies leave no residual variance"}
