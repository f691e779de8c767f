"""Cells that hold several numbers."""

import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from metapandas import MetaError, MetaWarning

COUNTS = ("events1", "n1")
MEANS = ("mean1", "sd1")
INTERVAL = ("reported", "reported_low", "reported_high")
QUARTILES = ("median1", "lower_quartile1", "upper_quartile1")


def values(cells, roles, **options):
    frame = pd.DataFrame({"cell": cells}).meta.split(cell=roles, **options)
    return frame[list(roles)].to_numpy().tolist()


@pytest.mark.parametrize(
    ("cell", "roles", "expected"),
    [
        ("18/53 (34%)", COUNTS, [18, 53]),
        ("34% (18/53)", COUNTS, [18, 53]),
        ("18 of 53", COUNTS, [18, 53]),
        ("0/84 (0%)", COUNTS, [0, 84]),
        ("67/885 (7.6%) infiltration", COUNTS, [67, 885]),
        ("1,505/88,391", COUNTS, [1505, 88391]),
        ("1.505 / 88.391 (1,7 %)", COUNTS, [1505, 88391]),
        ("30/12.5", ("events1", "time1"), [30, 12.5]),
        ("20 (23.8%): failure", ("events1",), [20]),
        ("9.2 ± 6.0", MEANS, [9.2, 6]),
        ("9.2±6.0 days (LC)", MEANS, [9.2, 6]),
        ("20 (4.3)", MEANS, [20, 4.3]),
        ("26,9 ± 6,0", MEANS, [26.9, 6]),
        ("−1.5 +/- 0.25", MEANS, [-1.5, 0.25]),
        ("1,234 ± 56.5", MEANS, [1234, 56.5]),
        ("23.5h mean (SD 33.8)", MEANS, [23.5, 33.8]),
        ("5.2% (1.1%)", MEANS, [5.2, 1.1]),
        ("20 (SE 4.3)", ("mean1", "se1"), [20, 4.3]),
        ("9.2 ± 6.0 (n=20)", (*MEANS, "n1"), [9.2, 6, 20]),
        ("HR 0.91 (0.87-0.95)", INTERVAL, [0.91, 0.87, 0.95]),
        ("OR = 0,91 [95% CI: 0,87; 0,95]", INTERVAL, [0.91, 0.87, 0.95]),
        ("0.91, 95% CI 0.87 to 0.95, P < .001", INTERVAL, [0.91, 0.87, 0.95]),
        ("-0.3 (-0.5--0.2)", INTERVAL, [-0.3, -0.5, -0.2]),
        ("0.9 (0.8,1.1; p=0.3)", (*INTERVAL, "reported_p"), [0.9, 0.8, 1.1, 0.3]),
        ("RR 2 (90% CI 1–4)", ("measure", *INTERVAL, "reported_level"), ["RR", 2, 1, 4, 0.9]),
        ("0.87-0.95", INTERVAL[1:], [0.87, 0.95]),
        ("47.1h median (IQR 24.2-77.0)", QUARTILES, [47.1, 24.2, 77]),
        ("3 (interquartile range 1-5)", QUARTILES, [3, 1, 5]),
        ("p = 0.03", ("reported_p",), [0.03]),
        (3e-120, ("reported_p",), [3e-120]),
        (1.234, ("mean1",), [1.234]),
        (20.0, ("events1",), [20]),
    ],
)
def test_a_cell_that_fits(cell, roles, expected):
    assert values([cell], roles) == [expected]


@pytest.mark.parametrize(
    ("cell", "roles", "reason"),
    [
        ("20 (23.8%)", COUNTS, "not of the form"),
        ("20 (53)", COUNTS, "not of the form"),
        ("53/18", COUNTS, "less than its events"),
        ("18/53 (43%)", COUNTS, "give 33.96%"),
        ("1.5/53", COUNTS, "not a count"),
        ("3/4/2020", COUNTS, "not of the form"),
        ("18/53 vs 9/51", COUNTS, "not of the form"),
        ("20 (4.3%)", MEANS, "percentage"),
        ("20 (SE 4.3)", MEANS, "says 'se'"),
        ("20 ± 4 (SEM)", MEANS, "says 'sem'"),
        ("20 (Q 4.3)", MEANS, "not of the form"),
        ("median 20 (4)", MEANS, "says 'median'"),
        ("20 (4-30)", MEANS, "not of the form"),
        ("12 h ± 30 min", MEANS, "different units"),
        ("5 (2) decrease", MEANS, "says 'decrease'"),
        ("20 ± -4", MEANS, "negative"),
        ("1,234 ± 2,345", MEANS, "decimal="),
        ("<5 ± 2", MEANS, "not of the form"),
        ("0.91 (0.95-0.87)", INTERVAL, "wrong order"),
        ("1.91 (0.87-0.95)", INTERVAL, "outside"),
        ("2 (1,2,3)", INTERVAL, "just one way"),
        ("-0.3 (-0.5 -0.2)", INTERVAL, "just one way"),
        ("2 (90% CI 1-4)", INTERVAL, "reported_level"),
        ("RD -2.4% (95% CI -14.9 to 10.2)", INTERVAL, "percent"),
        ("219h median (95%CI 142-312)", QUARTILES, "says 'ci'"),
        ("3 (range 1-5)", QUARTILES, "says 'range'"),
        ("OR 2.1 (0.3)", ("effect", "se"), "reporting scale"),
        ("<0.001", ("reported_p",), "not an exact p-value"),
        ("0.000", ("reported_p",), "not an exact p-value"),
        ("NS", ("reported_p",), "not of the form"),
    ],
)
def test_a_cell_that_does_not_fit_is_reported(cell, roles, reason):
    with pytest.warns(MetaWarning, match=reason):
        assert np.isnan(values([cell], roles)).all()
    with pytest.raises(MetaError, match=re.escape(cell)):
        values([cell], roles, errors="raise")


def test_missing_cells_are_no_fault():
    assert np.isnan(values(["NR", "", None, "-", np.nan], COUNTS)).all()


def test_the_column_or_the_option_settles_a_comma():
    assert values(["1,234 ± 2,345", "1,5 ± 2"], MEANS)[0] == [1.234, 2.345]
    assert values(["1,234 ± 2,345"], MEANS, decimal=".") == [[1234, 2345]]


@pytest.mark.parametrize(
    ("cells", "roles"),
    [(["9 ± 6 days", "30 ± 5 h"], MEANS), (["HR 2 (1-4)", "OR 2 (1-4)"], INTERVAL)],
)
def test_mixed_units_are_named(cells, roles):
    with pytest.warns(MetaWarning, match="different units or measures"):
        values(cells, roles)


def test_the_frame_is_kept_and_empty_roles_are_filled():
    frame = pd.DataFrame({"drug arm": ["1/10", None], "n1": [np.nan, 30]}, index=[5, 5])
    before = frame.copy()
    result = frame.meta.split({"drug arm": COUNTS})
    pd.testing.assert_frame_equal(frame, before)
    assert result["n1"].tolist() == [10, 30]
    assert result.index.tolist() == [5, 5]
    pd.testing.assert_frame_equal(result.meta.split(**{"drug arm": COUNTS}), result)
    with pytest.raises(MetaError, match="already has values"):
        frame.assign(n1=11).meta.split({"drug arm": COUNTS})


def test_a_column_named_after_its_role_keeps_its_text():
    result = pd.DataFrame({"events1": ["1/10"]}).meta.split(events1=COUNTS)
    assert result.loc[0].to_dict() == {"events1": 1, "events1_text": "1/10", "n1": 10}


def test_an_empty_frame_gets_its_columns():
    assert pd.DataFrame({"cell": []}).meta.split(cell=COUNTS)["n1"].dtype == float


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({}, "Name a column"),
        ({"cel": COUNTS}, "Did you mean 'cell'"),
        ({"cell": ("event1", "n1")}, "not a role"),
        ({"cell": ("events1", "n2")}, "knows no cell"),
        ({"cell": ("n1", "n1")}, "twice"),
    ],
)
def test_a_wrong_call(request_, message):
    with pytest.raises(MetaError, match=message):
        pd.DataFrame({"cell": ["1/2"]}).meta.split(**request_)


def written(value, rng, mark):
    return f"{value:.2f}".replace(".", mark).replace("-", rng.choice("-−–"))


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("seed", range(3))
def test_whatever_is_written_is_read_back(seed, mark):
    rng = random.Random(seed)
    cases = {COUNTS: {}, MEANS: {}, INTERVAL: {}}
    for _ in range(300):
        gap = rng.choice(["", " ", "\xa0"])
        n = rng.randint(1, 10 ** rng.randint(1, 7))
        events, group = rng.randint(0, n), rng.choice(["", {".": ",", ",": "."}[mark], " ", "'"])
        percent = rng.choice(["", f"{gap}({written(100 * events / n, rng, mark)}{gap}%)"])
        cases[COUNTS][f"{events:,}{gap}/{gap}{n:,}".replace(",", group) + percent] = [events, n]

        numbers = sorted(rng.randint(-99_999, 99_999) / 100 for _ in range(3))
        low, middle, high = (written(number, rng, mark) for number in numbers)
        form = rng.choice(["{} ± {}", "{}±{} kg", "{} ({})", "{} (SD {})", "{} +/- {}"])
        spread = abs(numbers[0])
        cases[MEANS][form.format(middle, written(spread, rng, mark))] = [numbers[1], spread]

        between = rng.choice(["-", "–", " - ", " to ", ", ", "; "])
        form = rng.choice(["{} ({})", "MD {} [{}]", "{} (95% CI {})", "{}; 95% CI: {}"])
        cases[INTERVAL][form.format(middle, low + between + high)] = [numbers[1], *numbers[::2]]
    for roles, expected in cases.items():
        assert values(list(expected), roles) == list(expected.values())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("cell", "roles"), [("18/53", COUNTS), ("9.2 ± 6.0", MEANS), ("0.91 (0.87-0.95)", INTERVAL)]
)
def test_a_damaged_cell_is_read_whole_or_not_at_all(seed, cell, roles):
    rng = random.Random(seed)
    cells = []
    for _ in range(1000):
        letters = list(cell)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(letters))
            letters[place : place + rng.randint(0, 1)] = rng.choice("19 .,-±/()<x²٣")
        cells.append("".join(letters))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MetaWarning)
        rows = values(cells, roles)
    read = {text: row for text, row in zip(cells, rows, strict=True) if not np.isnan(row).all()}
    assert 0 < len(read) < len(set(cells))
    for text, row in read.items():
        digits = "".join(f"{value:.10f}" for value in row)
        assert re.sub("[^1-9]", "", digits) == re.sub("[^1-9]", "", text), text
        assert "<" not in text


MIXED = ("mean1", "sd1", "median1", "lower_quartile1", "upper_quartile1")


@pytest.mark.parametrize("roles", [MIXED, [MIXED[:2], MIXED[2:]]])
def test_one_call_reads_a_column_of_means_and_medians(roles):
    sheet = pd.DataFrame({"stay": ["9.8 (4.2)", "7 (IQR 5-11)", "NR"]}).meta.split(stay=roles)
    assert sheet[list(MIXED)].fillna(-1).to_numpy().tolist() == [
        [9.8, 4.2, -1, -1, -1],
        [-1, -1, 7, 5, 11],
        [-1] * 5,
    ]


def test_a_cell_that_fits_two_forms_is_not_guessed():
    sheet = pd.DataFrame({"stay": ["7 (range 1-30)", "7 (IQR 5-11) (n=9)", "7 (5-11)"]})
    with pytest.warns(MetaWarning, match="1 cell.*does not say whether"):
        result = sheet.meta.split(stay=(*MIXED, "min1", "max1", "n1"))
    assert result[["median1", "max1", "upper_quartile1", "n1"]].fillna(-1).to_numpy().tolist() == [
        [7, 30, -1, -1],
        [7, -1, 11, 9],
        [-1] * 4,
    ]


@pytest.mark.parametrize(
    ("cell", "roles", "expected"),
    [
        (".31**", ("r",), [0.31]),
        ("-.05 †", ("r",), [-0.05]),
        (".31** (n = 50)", ("r", "n"), [0.31, 50]),
        ("n=30/108", COUNTS, [30, 108]),
        ("n = 41/200 (20.5%)", COUNTS, [41, 200]),
        ("0.9 (0.8-1.1)*", INTERVAL, [0.9, 0.8, 1.1]),
    ],
)
def test_marks_around_the_numbers(cell, roles, expected):
    assert values([cell], roles) == [expected]


@pytest.mark.parametrize(("form", "roles"), [("{}/{}", COUNTS), ("{} ({})", MEANS)])
@pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")
def test_bare_cells_are_read_as_padded_ones_are(form, roles):
    numbers = ["0", "7", "12", "007", "1.5", "1.234", "-3", "0.12345"]
    cells = [form.format(a, b) for a in numbers for b in numbers]
    np.testing.assert_array_equal(values(cells, roles), values([f" {c}" for c in cells], roles))


def test_arr_is_not_taken_for_a_risk_ratio():
    with pytest.warns(MetaWarning, match="absolute risk reduction"):
        assert np.isnan(values(["ARR 0.05 (0.01-0.09)"], INTERVAL)).all()
