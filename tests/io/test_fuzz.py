"""Whatever the input, reading gives a frame or a MetaError. FUZZ_ROUNDS makes the run longer."""

import contextlib
import io
import os
import random
import re
import zipfile

import pandas as pd
import pytest

from metapandas import MetaError, read_studies
from tests.io.files import workbook, zipped

pytestmark = pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
PIECES = [
    *',;\t|" \n\r\0.-#=()[]{}<>/±%*\\é٣²\ufeff\x1b',
    *["", "0", "-1", "NA", "inf", "nan", "1e999", "1e-999", "1,234", "9" * 400, "Total", "se"],
    *[
        "1.502.163.867",
        "sep=",
        "true",
        "null",
        "Mean",
        "Odds Ratio",
        "O-E",
        "\n\n",
        "n=",
        "\\ud800",
    ],
]
TEXTS = {
    "plain": "T\n\nid;N1;Effect;SE\n;n;log;log\n007;1.200;0,25;0,1\nB;85;-1;NR\nTotal;1285;;\n",
    "r": '"yi" "vi" "arm"\n"1" 0.3 0.04 NA\n"2" 0.5 0.05 "b"\n',
    "two rows": "Study,Control,,Drug,\n,Mean,N,Mean,N\nA,1.5,10,2.5,11\nB,1.6,12,2.6,13\n",
    "stacked": "Pain,,\nid,effect,se\nA,1,2\nB,3,4\n,,\nSleep,,\nid,effect,se\nA,5,6\n",
    "json": '[{"study": "A", "effect": 0.1, "n": 3}, {"study": "B", "effect": "inf", "n": null}]',
    "export": (
        "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Effect Measure,Events 1,"
        "Total 1,Events 2,Total 2,Effect Estimate,CI Start,CI End,Year of study\n"
        "1,1,0,Death,DIC,Odds Ratio,17,130,30,128,0.5,0.2,0.9,\n"
        "1,1,0,A,,,5,40,10,40,0.4,0.1,1.4,2001\n"
    ),
    "rm5": (
        '<COCHRANE_REVIEW><STUDY ID="a" NAME="A" YEAR="2001"/><COMPARISON NO="1">'
        '<IV_OUTCOME NO="1" EFFECT_MEASURE="HR"><IV_DATA STUDY_ID="a" ESTIMATE="0.1" SE="0.2" '
        'EFFECT_SIZE="1.1" CI_START="0.7" CI_END="1.6"/></IV_OUTCOME><IPD_OUTCOME NO="2">'
        '<IPD_DATA STUDY_ID="a" O_E="1" VAR="2"/></IPD_OUTCOME></COMPARISON></COCHRANE_REVIEW>'
    ),
}
PACKAGE = {
    "1-data-rows.csv": "Analysis group,Analysis number,Study,Experimental cases,Experimental N,"
    "Control cases,Control N,Mean,CI start,CI end\n1,1,Abel,5,40,10,40,0.4,0.1,1.4\n",
    "1-overall-estimates-and-settings.csv": "Analysis group,Analysis number,Data type,"
    "Effect measure\n1,1,Dichotomous,Odds Ratio\n",
}
OPTIONS = [{}, {}, {"decimal": ","}, {"ragged": "keep"}, {"missing": ["0"]}, {"header_line": 2}]


def damaged(text, rng):
    tokens = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(tokens))
        piece = rng.choice(PIECES if rng.random() < 0.7 else tokens)
        tokens[start : start + rng.choice([0, 1, 1, 1, 5])] = [piece]
    return "".join(tokens)


def check(file, rng):
    with contextlib.suppress(MetaError):
        frame = read_studies(file, **rng.choice(OPTIONS))
        assert frame.columns.is_unique
        assert frame.index.equals(pd.RangeIndex(len(frame)))
        assert len(frame.meta.roles()) == len(frame)


@pytest.mark.parametrize("name", TEXTS)
def test_damaged_text(name):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        encoding = rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"])
        check(io.BytesIO(damaged(TEXTS[name], rng).encode(encoding, "replace")), rng)


def test_scraps():
    rng = random.Random(1)
    for _ in range(3 * ROUNDS):
        check(io.StringIO("".join(rng.choices(PIECES, k=rng.randint(0, 12)))), rng)
        check(io.BytesIO(rng.randbytes(rng.randint(0, 12))), rng)


def test_a_damaged_package():
    rng = random.Random(2)
    for _ in range(ROUNDS):
        name = rng.choice(list(PACKAGE))
        check(zipped(PACKAGE | {name: damaged(PACKAGE[name], rng)}), rng)


def test_a_damaged_workbook():
    rng = random.Random(3)
    rows = [["study", "n", "effect"], ["A", 3, "=1+1"], [None, 4, 0.5]]
    with zipfile.ZipFile(workbook(lambda s: s.merge_cells("A2:A3"), Data=rows)) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    for _ in range(ROUNDS // 2):
        name = rng.choice([name for name in members if "work" in name or "styles" in name])
        check(zipped(members | {name: damaged(members[name], rng)}), rng)


@pytest.mark.parametrize(
    ("cell", "roles"),
    [
        ("n = 18/53 (34.0%)", ("events", "n")),
        ("9.2 h ± 6.0 (n = 20)", ("mean", "sd", "n")),
        ("7 (IQR 5-11)", ("mean1", "sd1", "median1", "lower_quartile1", "upper_quartile1")),
        ("HR 0.9 (90% CI 0.8 to 1), p = .3", ("reported", "reported_low", "reported_high")),
    ],
)
def test_damaged_cells(cell, roles):
    rng = random.Random(cell)
    frame = pd.DataFrame({"cell": [damaged(cell, rng) for _ in range(10 * ROUNDS)]})
    values = frame.meta.split(cell=roles)[list(roles)]
    assert values.notna().any(axis=None)
    assert not values.isin([float("inf"), -float("inf")]).any(axis=None)
