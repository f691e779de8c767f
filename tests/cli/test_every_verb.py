"""Each verb's sample call, and each family of models, gives in a shell what it gives in Python."""

import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapandas as mp
from metapandas._cli.commands import flag_of
from metapandas._errors import collecting
from tests.contracts import verb_calls

VERBS = [
    name for name in verb_calls.FRAME_VERBS if "." not in name and name not in ("roles", "split")
]
NETWORK = "load headache_arms | pairs - treatment | network - placebo --measure OR"


def words_of(value):
    return [str(one) for one in value] if isinstance(value, list) else [str(value)]


def assert_as_in_python(run, name, flags="", **keywords):
    call = verb_calls.CALLS[name]
    (table := call.table().reset_index(drop=True)).to_parquet("in.parquet")
    words = [word for value in call.arguments for word in words_of(value)]
    words += [word for n, value in call.keywords.items() for word in [flag_of(n), *words_of(value)]]
    done = run(f"{name} in.parquet {shlex.join(words)} {flags} -o out.parquet")
    assert done.status == 0, done.err
    with collecting():
        verb_calls.run(name, table, **keywords).to_parquet("expected.parquet", index=False)
    pd.testing.assert_frame_equal(*map(pd.read_parquet, ["out.parquet", "expected.parquet"]))


@pytest.mark.parametrize("name", VERBS)
def test_a_verb(run, name):
    assert_as_in_python(run, name)


def test_the_families_of_models(run):
    outcomes = pd.DataFrame([[1, 0.4], [0.4, 1]], ["high", "low"], ["high", "low"])
    pairs = [f"P{pair:02}" for pair in range(18)]
    kinship = pd.DataFrame(0.5 * np.eye(18) + 0.5, pairs, pairs)
    outcomes.to_csv("r.csv"), kinship.to_csv("kin.csv")
    for flags, options in {
        "--method GLMM --glmm fixed-study": {"method": "GLMM", "glmm": "fixed-study"},
        "--random pair/study --r 0.5 --null 2": {"random": "pair/study", "r": 0.5, "null": 2},
        "--random 'arm|pair' --r r.csv": {"random": "arm | pair", "r": outcomes},
        "--random pair --related pair=kin.csv": {"random": "pair", "related": {"pair": kinship}},
    }.items():
        assert_as_in_python(run, "pool", flags, **options)
    assert "would replace" in run("pool in.parquet --related pair=kin.csv -o kin.csv").err


def test_a_column_is_set_aside(run):
    sheet = "effect,variance,se\n1,1,7\n3,1,7\n"
    assert run("pool - --role se=", sheet).table["effect"].tolist() == [2, 2]


def test_the_parts_of_a_network(run):
    pairs = mp.load("headache_arms").meta.pairs("treatment")
    model = pairs.meta.effects("OR").meta.network("placebo")
    assert run(NETWORK).table["effect"].tolist() == model.estimates["effect"].tolist()
    league = run(f"{NETWORK} --part league").table.set_index("treatment")
    assert league.loc["drug B", "placebo"] == model.league.loc["drug B", "placebo"]
    ranks = run(f"{NETWORK} --part ranks --better lower").table
    assert ranks["treatment"].tolist() == model.ranks("lower")["treatment"].tolist()
    assert "drug E" in run(f"{NETWORK} --part explain --better higher").out
    assert "<table" in run(f"{NETWORK} --part report --no-plots --format html").out
    for part in ("graph", "league"):
        assert "Headache" in run(f"{NETWORK} --part {part} --title Headache --format svg").out
    assert "--better is for --part ranks" in run(f"{NETWORK} --better lower").err
    assert "--better higher" in run(f"{NETWORK} --part ranks").err


def test_a_reference_may_be_a_number_or_text(run):
    sheet = "study,treatment1,treatment2,effect,se\nA,10,{},1,1\nB,10,{},2,1\n"
    for reference, other, effects in [(10, 20, [-1, -2]), (0, "20 mg", [1, -1])]:
        table = run(f"network - {reference}", sheet.format(0, other)).table
        assert table["effect"].tolist() == pytest.approx(effects)


@pytest.mark.parametrize("command", ["subgroups - arm", "explain - --subgroup arm"])
def test_labels_stay_text_in_documents(run, command):
    labels = ["<b>x</b>", r"\input{y}"] * 3
    sheet = mp.load("book_means").assign(arm=labels).to_csv(index=False)
    for form in ("md", "tex", "docx"):
        assert run(f"{command} --measure g -o out.{form}", sheet).status == 0
    assert "<b>" not in Path("out.md").read_text("utf-8").replace(r"\<", "")
    assert r"\input" not in Path("out.tex").read_text("utf-8")
    assert b"&lt;b&gt;x" in zipfile.ZipFile("out.docx").read("word/document.xml")
