import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import metapandas as mp
from tests.dask.frames import assert_same_analyses, lazy, trials

CALLS = {
    "pool": {"preset": "ncss"},
    "studies": {},
    "run_summary": {},
    "data_summary": {"subgroup": "site"},
    "contrasts": {"column": "site", "adjust": "holm"},
    "regress": {"formula": "center(dose) + site", "permutations": 20, "seed": 1},
    "trim_and_fill": {},
    "check": {},
}


@pytest.mark.parametrize("verb", CALLS)
def test_a_verb_equals_that_of_pandas(verb):
    frame = trials()
    if verb == "trim_and_fill":
        # Imputed rows have no counts, so plain integers would not keep their dtype.
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("integer"), float))
    result = getattr(lazy(frame).meta.effects("OR").meta, verb)(by="drug", **CALLS[verb])
    expected = getattr(frame.meta.effects("OR").meta, verb)(by="drug", **CALLS[verb])
    assert result.dtypes.to_dict() == expected.dtypes.to_dict()
    assert_same_analyses(result.compute(), expected, "drug")


KEYS = {
    "missing floats": [1.5, np.nan, 2.5],
    "signed zeros": [0.0, -0.0, 1.0],
    "nullable integers": pd.array([1, None, 2], "Int64"),
    "two kinds of missing": np.array(["a", None, np.nan], object),
    "equal numbers": np.array([1, 1.0, 2], object),
    "categories": pd.Categorical(["z", None, "a"], ["z", "unused", "a"]),
    "dates": pd.to_datetime(["2020-01-01", None, "2021-01-01"]),
    "flags": [True, False, True],
}


@pytest.mark.parametrize("kind", KEYS)
def test_keys_group_as_in_pandas(kind):
    """Each value fills partitions of its own, so none is merged with its equal beforehand."""
    key = pd.Series(KEYS[kind]).repeat(40).reset_index(drop=True)
    frame = trials().meta.effects("RR").assign(key=key)
    result = lazy(frame, 6).meta.pool(by=["key", "site"]).compute()
    assert_same_analyses(result, frame.meta.pool(by=["key", "site"]), ["key", "site"])


def test_a_key_may_have_unknown_categories():
    frame = trials().meta.effects("RR")
    result = lazy(frame, 8).astype({"drug": "category"}).meta.pool(by="drug").compute()
    result["drug"] = result["drug"].astype(frame["drug"].dtype)
    assert_same_analyses(
        result.fillna({"drug": "?"}), frame.fillna({"drug": "?"}).meta.pool(by="drug"), "drug"
    )


def test_a_key_may_be_the_index():
    frame = trials().meta.effects("RR").set_index("site")
    assert_same_analyses(
        lazy(frame).meta.pool(by="site").compute(), frame.meta.pool(by="site"), "site"
    )


def test_rows_keep_their_order_and_index_within_an_analysis():
    frame = trials().meta.effects("RR").sample(frac=1, random_state=1).drop(columns="study")
    result = lazy(frame, 7).meta.cumulative(by="site").compute()
    assert_same_analyses(result, frame.meta.cumulative(by="site"), "site")
    weighted = lazy(frame, 7).meta.studies(by="site").compute()
    pd.testing.assert_frame_equal(weighted.loc[frame.index], frame.meta.studies(by="site"))


def test_no_rows_give_no_rows():
    frame = trials().meta.effects("RR")
    result = lazy(frame).query("dose > 99").meta.pool(by="drug").compute()
    assert result.empty
    assert list(result) == list(frame.meta.pool(by="drug"))


def test_per_row_verbs_keep_rows_order_and_divisions():
    def prepared(frame):
        named = frame.meta.roles(events1="deaths", direction=-1)
        return (
            named.meta.split(control=("events2", "n2"), decimal=".")
            .meta.effects("OR")
            .meta.convert("g")
        )

    frame = trials().rename(columns={"events1": "deaths"})
    frame["control"] = frame.pop("events2").astype(str) + "/" + frame.pop("n2").astype(str)
    source = dd.from_pandas(frame, npartitions=3)
    assert prepared(source).divisions == source.divisions
    pd.testing.assert_frame_equal(prepared(source).compute(), prepared(frame))


def test_each_row_may_have_its_own_measure():
    frame = pd.concat(
        [mp.load("book_means").assign(measure="g"), mp.load("book_counts").assign(measure="OR")],
        ignore_index=True,
    )
    result, expected = lazy(frame, 2).meta.effects().compute(), frame.meta.effects()
    pd.testing.assert_frame_equal(result[list(expected)], expected)


def test_dependent_effects_are_combined():
    frame = pd.concat([mp.load("reading_math").assign(review=name) for name in "ab"])
    frame = frame.drop(columns="outcome")
    result = lazy(frame, 3).meta.composite(r="correlation", by="review").compute()
    assert_same_analyses(result, frame.meta.composite(r="correlation", by="review"), "review")


def test_nothing_is_read_before_compute():
    read = []
    source = dd.from_map(lambda part: read.append(part) or trials(), [0, 1], meta=trials().head(0))
    result = source.meta.effects("RR").drop(columns="study").meta.pool(by="site")
    assert read == []
    assert result.compute()["k"].sum() == 2 * 2 * len(trials())


def test_an_unusable_row_is_kept_and_warned_of():
    frame = trials()
    frame.loc[3, "events1"] = -1
    with warnings.catch_warnings(action="error"):
        result = lazy(frame).meta.effects("RR")
    with pytest.warns(mp.MetaWarning, match="S3"):
        assert result.compute()["excluded"].dropna().index.tolist() == [3]


def test_verbs_show_the_help_of_pandas():
    meta = lazy(trials()).meta
    assert set(CALLS) < set(dir(meta))
    assert meta.pool.__doc__ == trials().meta.pool.__doc__
