"""What `effects` and `convert` do where a row could be read in more than one way."""

import io
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

COUNTS = {"events1": 10, "n1": 50, "events2": 20, "n2": 50}
INTERVAL = {"reported": 0.8, "reported_low": 0.64, "reported_high": 1.0}


def first(measure, row, **options):
    return pd.DataFrame([row]).meta.effects(measure, **options).iloc[0]


@pytest.mark.parametrize(
    ("measure", "row", "reason"),
    [
        ("HR", INTERVAL | {"reported": 1.1}, "outside its own interval"),
        ("HR", INTERVAL | {"reported_low": -0.1}, "reported_low is not positive"),
        ("HR", INTERVAL | {"reported_level": 95}, "not a fraction"),
        ("HR", {"reported": 1, "reported_p": 0.5}, "at the null value"),
        ("HR", {"reported": 2, "reported_p": "<0.001"}, "holds text"),
        ("RR", INTERVAL | {"reported_measure": "HR"}, "reported holds HR, not RR"),
        ("g", {"reported_p": 0.03, "n1": 9, "n2": 9, "direction": None}, "direction is missing"),
        ("OR", COUNTS | {"icc": 0.1}, "without cluster_size"),
        ("OR", COUNTS | {"cluster_size": 12}, "without icc"),
        ("OR", COUNTS | {"direction": 2}, "neither 1 nor -1"),
        ("r", {"reported_t": 2.5, "n": 20, "paired_r": 0.5}, "matched means"),
    ],
)
def test_exclusions(measure, row, reason):
    with pytest.warns(mp.MetaWarning, match=reason):
        result = first(measure, row)
    assert reason in result.excluded
    assert np.isnan([result.effect, result.variance]).all()


def test_data_with_a_sign_come_before_a_p_value():
    tested = {"reported_p": 0.03, "direction": 1, "n1": 50, "n2": 50}
    medians = {"min1": 1, "median1": 4, "max1": 7, "min2": 2, "median2": 5, "max2": 8}
    assert first("g", tested | medians).effect < 0
    assert first("g", tested | COUNTS, convert=True).effect < 0
    assert first("g", tested).effect > 0


def test_reported_measure_survives_another_call_and_a_file():
    as_d = pd.DataFrame([{"reported": 0.5, "n1": 10, "n2": 10}]).meta.effects("d")
    again = pd.read_csv(io.StringIO(as_d.to_csv(index=False))).meta.effects("g").iloc[0]
    assert again.reported_measure == "d"
    assert again.effect == pytest.approx(0.5 * (1 - 3 / 71))


def test_ready_made_rows_ignore_direction_and_icc():
    given = {"effect": 0.4, "variance": 0.1, "direction": -1, "icc": 0.1, "cluster_size": 9}
    with pytest.warns(mp.MetaWarning, match="is not applied to a ready-made") as caught:
        row = first("g", given)
    assert [str(one.message).split()[0] for one in caught] == ["direction", "icc"]
    assert (row.effect, row.variance, row.computed_from) == (0.4, 0.1, "ready-made")


def test_mantel_haenszel_follows_direction_and_the_design_effect():
    other = {"events1": 7, "n1": 40, "events2": 9, "n2": 45}
    adjusted = [COUNTS | {"direction": -1, "icc": 0.1, "cluster_size": 11}, other]
    by_hand = [{"events1": 10, "n1": 25, "events2": 5, "n2": 25}, other]
    found, expected = (
        pd.DataFrame(rows).meta.effects("OR").meta.pool(method="MH", model="fixed").iloc[0]
        for rows in (adjusted, by_hand)
    )
    assert (found.effect, found.se) == pytest.approx((expected.effect, expected.se))


@pytest.mark.parametrize(("source", "target"), [*permutations(["OR", "d", "g", "r", "r_raw"], 2)])
def test_conversions_invert_and_follow_the_delta_method(source, target):
    step = 1e-6
    frame = pd.DataFrame({"effect": [0.4, 0.4 - step, 0.4 + step], "variance": 0.02})
    moved = frame.assign(measure=source, n1=12, n2=30).meta.convert(target)
    slope = (moved["effect"][2] - moved["effect"][1]) / (2 * step)
    assert moved["variance"][0] == pytest.approx(0.02 * slope**2)
    back = moved.meta.convert(source).iloc[0]
    assert (back.effect, back.variance) == pytest.approx((0.4, 0.02))


def test_an_old_effect_is_never_relabelled_or_overwritten():
    odds = pd.DataFrame([{"measure": "OR", "effect": 0.4, "variance": 0.1}])
    with pytest.raises(mp.MetaError, match="convert=True"):
        odds.meta.effects("d")
    with pytest.raises(mp.MetaError, match="overwrite your own column 'effect'"):
        odds.assign(**COUNTS).meta.effects("OR")
    with pytest.raises(mp.MetaError, match="these rows have RR"):
        odds.assign(measure="RR").meta.convert("d")
