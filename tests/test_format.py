import math

import pytest

from metapandas import _format


@pytest.mark.parametrize(
    ("values", "null", "expected"),
    [
        ([0.4894, 0.3441, 0.6962], 1, ["0.49", "0.34", "0.70"]),
        ([0.63, 0.39, 0.9962], 1, ["0.63", "0.39", "0.996"]),
        ([0.049, 0.00293, 0.8234], 1, ["0.049", "0.0029", "0.82"]),
        ([-0.5, -1.0, 0.0004], 0, ["-0.50", "-1.00", "0.0004"]),
        ([120.412, 120.351, 120.473], None, ["120.412", "120.351", "120.473"]),
        ([3512.3, 2100.9, 4923.7], 0, ["3512", "2101", "4924"]),
        ([2.5e-12, 1.0e-12, 4.0e-12], 0, ["2.5e-12", "1.0e-12", "4.0e-12"]),
        ([1.0, 0.0, math.inf], 1, ["1.00", "0.00", "∞"]),
    ],
)
def test_an_interval_keeps_its_meaning(values, null, expected):
    assert _format.aligned(values, null) == expected


@pytest.mark.parametrize(
    ("p", "expected"),
    [(0.0, "p < 0.001"), (0.001, "p = 0.001"), (0.04996, "p = 0.04996"), (0.0503, "p = 0.0503")],
)
def test_a_p_value_stays_on_its_side_of_five_percent(p, expected):
    assert _format.p_equals(p) == expected


@pytest.mark.parametrize(
    ("share", "expected"), [(0, "0%"), (0.2, "<1%"), (41.6, "42%"), (99.7, ">99%"), (100, "100%")]
)
def test_all_and_none_are_not_reached_by_rounding(share, expected):
    assert _format.percent(share, 0) == expected


@pytest.mark.parametrize("p", [0.049996, 0.0499999999, 0.050004, 0.0500000001])
def test_no_form_of_a_p_value_reads_as_five_percent(p):
    for text in (_format.p_value(p), _format.cell(p, "q_p_value")):
        is_below = text[0] == "<" or (text[0] != ">" and float(text) < 0.05)
        is_above = text[0] == ">" or (text[0] != "<" and float(text) > 0.05)
        assert (is_below, is_above) == (p < 0.05, p > 0.05)


@pytest.mark.parametrize(
    ("value", "expected"),
    [(13.0, "13"), (0.5, "0.5000"), (12345.6, "12346"), (2e-30, "2.000e-30"), (math.nan, "")],
)
def test_a_cell_has_four_significant_digits_or_its_whole_part(value, expected):
    assert _format.cell(value) == expected


def test_a_far_limit_does_not_take_the_digits_of_its_estimate():
    assert _format.evenly([0.133, 0, 164.557], 3) == ["0.133", "0.000", "164.557"]
