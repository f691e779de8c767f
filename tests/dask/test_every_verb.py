"""Each verb's sample call, and each family of models, gives on Dask what it gives in pandas."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp
from metapandas._errors import collecting
from tests.contracts import verb_calls
from tests.dask.frames import assert_same_analyses, lazy

OUTCOMES = pd.DataFrame([[1, 0.4], [0.4, 1]], ["high", "low"], ["high", "low"])
PAIRS = [f"P{pair:02}" for pair in range(18)]
KINSHIP = pd.DataFrame(0.7 * np.eye(18) + 0.3, PAIRS, PAIRS)


def assert_as_in_pandas(name, **keywords):
    table = verb_calls.CALLS[name].table()
    table = table.astype(dict.fromkeys(table.select_dtypes("integer"), float))
    with collecting():
        expected = verb_calls.run(name, table, by="set", **keywords)
        result = verb_calls.run(name, lazy(table, 3), by="set", **keywords)
        assert result.dtypes.to_dict() == expected.dtypes.to_dict()
        assert_same_analyses(result.compute(), expected, "set", atol=1e-7)


@pytest.mark.parametrize("name", [name for name in verb_calls.ANALYSES if "." not in name])
def test_an_analysis(name):
    assert_as_in_pandas(name)


@pytest.mark.parametrize("name", ["pool", "regress"])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "GLMM"},
        {"random": "pair/study", "cluster": "pair", "r": 0.5},
        {"random": "arm | pair", "structure": "exchangeable", "r": OUTCOMES},
        {"random": "pair", "related": {"pair": KINSHIP}},
    ],
)
def test_a_family_of_models(name, options):
    assert_as_in_pandas(name, **options)


def test_alleles_are_aligned_across_partitions():
    alleles = np.tile([["A", "G"], ["G", "A"], ["T", "C"]], (4, 1))
    table = pd.DataFrame(alleles, columns=["a1", "a2"]).assign(snp=np.arange(12) % 4, se=0.1)
    table["effect"] = np.arange(12) / 10
    result = lazy(table, 3).meta.align("a1", "a2", within="snp").compute().sort_index()
    pd.testing.assert_frame_equal(result, table.meta.align("a1", "a2", within="snp"))


def test_arms_are_paired_across_partitions():
    arms = mp.load("headache_arms").sample(frac=1, random_state=1)
    result = lazy(arms, 5).meta.pairs("treatment").compute()
    assert_same_analyses(result, arms.meta.pairs("treatment"), "study")


def test_findings_need_no_other_key_and_make_a_table():
    studies = verb_calls.CALLS["findings"].table()
    found, expected = lazy(studies).meta.findings("arm"), studies.meta.findings("arm")
    assert_same_analyses(found.compute(), expected, "outcome")
    text = found.sort_values("outcome").meta.table().compute()
    assert text.to_numpy().tolist() == expected.meta.table().to_numpy().tolist()


def test_a_warning_about_the_call_comes_once_and_at_once():
    with pytest.warns(mp.MetaWarning, match="no use for") as caught:
        result = lazy(verb_calls.CALLS["pool"].table()).meta.fail_safe(by="set", tau2="DL")
    assert len(caught) == 1
    assert len(result.compute())


def test_a_namesake_of_a_role_must_be_set_aside():
    table = lazy(mp.load("book_means").assign(measure="Beck"))
    with pytest.raises(mp.MetaError, match=r"roles\(measure=None\)"), collecting():
        table.meta.effects("g").compute()
    assert len(table.meta.roles(measure=None).meta.effects("g").compute()) == 6
