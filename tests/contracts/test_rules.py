"""The rules that every verb keeps. tests/contracts/verb_calls.py says how each verb is called."""

import inspect
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import metapandas as mp
from tests.contracts.verb_calls import (
    ANALYSES,
    CALLS,
    DESCRIBING,
    FRAME_VERBS,
    MERGING,
    PER_STUDY,
    PRESENTING,
    public_names,
    run,
    sheet,
    verb_of,
)

SUMMARIES = DESCRIBING | ANALYSES
LABELS = ["study", "subgroup", "reference", "outcome", "treatment"]
"""These hold the user's own values, in the user's own dtype."""


def for_each(verbs):
    return pytest.mark.parametrize("name", verbs)


def quietly(name, table, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MetaWarning)
        return run(name, table, **keywords)


def through_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()), index_col=0)


def spoiled(name, rows):
    """The verb's table, with no number where it needs one."""
    table, column = CALLS[name].table(), CALLS[name].reads
    gap = np.nan if table[column].dtype.kind in "fi" else "unreadable"
    return table.assign(**{column: np.where(rows(table), gap, table[column])})


def test_every_verb_has_a_call():
    accessor = sheet().meta
    verbs = {*public_names(accessor), *(f"plot.{name}" for name in public_names(accessor.plot))}
    called = {name if name.startswith("plot.") else name.partition(".")[0] for name in CALLS}
    assert verbs - {"plot"} == called, "add the verb to tests/contracts/verb_calls.py"


@for_each(FRAME_VERBS)
def test_1_a_new_plain_frame_comes_out(name):
    table = CALLS[name].table()
    result = run(name, table)
    assert type(result) is pd.DataFrame
    assert result.columns.is_unique
    assert [c for c in result.columns if not re.fullmatch(r"[a-z][a-z0-9_]*", c)] == []
    for place, dtype in enumerate(result.dtypes):
        if dtype.kind in "fi":
            result.iloc[:, place] = 0
    pd.testing.assert_frame_equal(table, CALLS[name].table(), check_exact=True)


@for_each(PRESENTING)
def test_1_presenting_leaves_the_frame_alone(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = CALLS[name].table()
    run(name, table, **({"ax": Figure()} if name.startswith("plot.") else {}))
    pd.testing.assert_frame_equal(table, CALLS[name].table(), check_exact=True)


@for_each(PER_STUDY)
def test_1_per_study_verbs_keep_index_order_and_columns(name):
    table = CALLS[name].table()
    own = ["study", "set", "pair", "arm", "result"]
    pd.testing.assert_frame_equal(run(name, table)[own].iloc[: len(table)], table[own])


@for_each(SUMMARIES)
def test_1_results_have_one_shape_for_every_input(name):
    table = CALLS[name].table()
    usual = run(name, table)
    fixed = usual.columns.difference(LABELS)
    others = {
        "empty": table[:0],
        "one row": table[:1],
        "three rows": table[:3],
        "nullable": table.convert_dtypes(),
        "no labels or counts": table.filter(
            ["arm", "pair", "dose", "r", "n", "effect", "se", *CALLS[name].extra]
        ),
    }
    for kind, other in others.items():
        if name.startswith(("fit.", "regress")) and len(other) < 2:
            continue  # More coefficients than studies is a wrong call.
        if name == "multivariate" and 0 < len(other) < 4:
            continue  # So is a variance for an outcome that only one study reports.
        result = quietly(name, other.assign(measure="OR"))
        assert isinstance(result.index, pd.RangeIndex), kind
        assert list(result.columns) == list(usual.columns), kind
        pd.testing.assert_series_equal(result.dtypes[fixed], usual.dtypes[fixed], obj=kind)


@for_each(PER_STUDY | MERGING)
def test_1_an_empty_frame_gets_the_same_new_columns(name):
    table = CALLS[name].table()
    usual, empty = run(name, table), run(name, table[:0])
    added = usual.columns.difference(table.columns)
    pd.testing.assert_series_equal(empty.dtypes[added], usual.dtypes[added])


@for_each(FRAME_VERBS)
def test_2_the_state_survives_a_csv_file(name):
    table = CALLS[name].table()
    ours, theirs = run(name, table), run(name, through_csv(table))
    assert ours.attrs == {}
    pd.testing.assert_frame_equal(through_csv(ours), through_csv(theirs), rtol=1e-7)


@for_each(FRAME_VERBS)
def test_3_the_two_scales_are_never_confused(name):
    result = run(name)
    if {"effect", "estimate"} <= set(result.columns):
        on_log_scale = CALLS[name].measure != "r_raw" and name != "convert"
        expected = np.exp(result["effect"]) if on_log_scale else result["effect"]
        if name == "accuracy":
            is_proportion = result["parameter"].isin(["sensitivity", "specificity"])
            expected = expected.mask(is_proportion, expected / (1 + expected))
        np.testing.assert_allclose(result["estimate"], expected)
    if {"estimate", "ci_low"} <= set(result.columns):
        shown = result.dropna(subset="ci_low")
        assert shown["estimate"].between(shown["ci_low"], shown["ci_high"]).all()
    if {"se", "variance"} <= set(result.columns):
        np.testing.assert_allclose(result["se"] ** 2, result["variance"])
    percentages = result.filter(regex="^(i2|r2|weight|share)")
    assert not ((percentages < 0) | (percentages > 100 + 1e-9)).any(axis=None)


@for_each(["pool", "subgroups", "leave_one_out", "cumulative", "composite", "difference"])
def test_4_results_are_studies(name):
    rows = run(name).assign(row=lambda result: np.arange(len(result)))
    again = rows.meta.pool(by="row", model="fixed")
    columns = ["measure", "effect", "se", "variance", "estimate"]
    pd.testing.assert_frame_equal(again[columns], rows[columns])


@for_each(SUMMARIES | MERGING)
def test_5_by_equals_a_loop_over_the_groups(name):
    table = CALLS[name].table()
    if name == "check":
        table["events1"] = table["events1"].mask(table["arm"] == "low", table["n1"] + 1)
    batch = run(name, table, by="set")
    groups = table.groupby("set", dropna=False)
    loop = pd.concat([run(name, group).assign(set=key) for key, group in groups], ignore_index=True)
    assert batch.columns[0] == "set"
    assert batch["set"].fillna("none").unique().tolist() == ["east", "west", "none"]
    assert batch["set"].fillna("none").tolist() == loop["set"].fillna("none").tolist()
    columns = batch.columns[1:]
    pd.testing.assert_frame_equal(batch[columns], loop[columns], rtol=1e-7, atol=1e-10)


@for_each(SUMMARIES)
def test_5_a_key_named_like_a_result_column_is_an_error(name):
    table = CALLS[name].table()
    taken = run(name, table).columns.difference(table.columns, sort=False)[0]
    with pytest.raises(mp.MetaError, match=taken):
        run(name, table.assign(**{taken: "one"}), by=taken)


@for_each([name for name, call in FRAME_VERBS.items() if call.reads])
def test_6_an_unusable_row_gives_one_warning_or_an_error(name):
    table = spoiled(name, lambda table: table["study"] == "S07")
    with pytest.warns(mp.MetaWarning) as caught:
        run(name, table)
    assert len(caught) == 1
    with pytest.raises(mp.MetaError):
        run(name, table, errors="raise")


@for_each([name for name in ANALYSES if name != "fit.residuals"])
def test_6_a_failed_analysis_has_a_status_and_stops_no_other(name):
    """Residuals belong to studies. The status of their model is in its other parts."""
    table = spoiled(name, lambda table: table["set"] == "east")
    result, whole = quietly(name, table, by="set"), run(name, by="set")
    assert (whole["status"] == "ok").all()
    assert (result.loc[result["set"] == "east", "status"] != "ok").all()
    rest = (frame[frame["set"] != "east"].reset_index(drop=True) for frame in (result, whole))
    pd.testing.assert_frame_equal(*rest, rtol=1e-7, atol=1e-10)


@for_each(CALLS)
def test_6_an_unknown_keyword_is_named(name):
    with pytest.raises(mp.MetaError, match="nonsense"):
        run(name, nonsense=1)


@for_each(CALLS)
def test_every_verb_is_documented_with_an_example(name):
    documentation = inspect.getdoc(verb_of(name, sheet()))
    assert "\nExamples\n--------\n" in documentation
    assert not re.search(r"^\{\w+\}$", documentation, re.MULTILINE)


def test_the_typed_form_is_the_accessor():
    table = CALLS["pool"].table()
    pd.testing.assert_frame_equal(mp.meta(table).pool(), table.meta.pool())
    with pytest.raises(mp.MetaError, match="not str"):
        mp.meta("studies.csv")
