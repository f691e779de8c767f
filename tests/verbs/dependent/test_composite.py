"""`composite` and `difference`, against dense linear algebra and simulated trials."""

import io

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

KINDS = list("abcd")
MATRIX = pd.DataFrame(0.7 ** np.abs(np.subtract.outer(range(4), range(4))), KINDS, KINDS)


@pytest.fixture
def sheet():
    rng = np.random.default_rng(0)
    rows = [
        {"study": f"S{study}", "kind": kind, "rho": study / 10 - 0.2, "n2": 30 + study}
        for study in range(9)
        for kind in rng.permutation(KINDS)[: study % 4 + 1]
    ]
    size = len(rows)
    frame = pd.DataFrame(rows).assign(
        effect=rng.normal(size=size),
        variance=rng.uniform(0.05, 0.4, size),
        n1=rng.integers(9, 60, size),
    )
    return frame.sample(frac=1, random_state=1)


def covariance(rows, r):
    if isinstance(r, pd.DataFrame):
        table = r.loc[rows["kind"], rows["kind"]].to_numpy().copy()
    elif r == "shared-control":
        n1, n2 = rows["n1"].to_numpy(), rows["n2"].iloc[0]
        table = np.sqrt(np.outer(n1, n1) / np.outer(n1 + n2, n1 + n2))
    else:
        table = np.full((len(rows), len(rows)), rows[r].iloc[0] if r == "rho" else r)
    np.fill_diagonal(table, 1)
    return table * np.sqrt(np.outer(rows["variance"], rows["variance"]))


def pair(variance=(0.1, 0.1), **columns):
    rows = {"study": "A", "kind": ["a", "b"], "effect": [0.5, 0.1], "variance": list(variance)}
    return pd.DataFrame(rows | columns)


@pytest.mark.parametrize("r", [0.0, 0.6, -0.3, "rho", "shared-control", MATRIX])
@pytest.mark.parametrize("weights", ["equal", "inverse-variance"])
def test_composite_against_dense_matrices(sheet, r, weights):
    before = sheet.copy()
    result = sheet.meta.composite(r=r, of="kind", weights=weights).set_index("study")
    for study, rows in sheet.groupby("study"):
        v, w = covariance(rows, r), np.ones(len(rows))
        w = w if weights == "equal" else np.linalg.solve(v, w)
        w /= w.sum()
        found = result.loc[study, ["effect", "variance", "n_effects"]].tolist()
        assert found == pytest.approx([w @ rows["effect"], w @ v @ w, len(rows)], rel=1e-10)
    pd.testing.assert_frame_equal(sheet, before)


@pytest.mark.parametrize("r", [0.6, "rho", "shared-control", MATRIX])
def test_difference_against_dense_matrices(sheet, r):
    with pytest.warns(mp.MetaWarning, match="no effect where kind is") as caught:
        result = sheet.meta.difference("kind", ["c", "a"], r=r).set_index("study")
    assert len(caught) == 1
    for study, rows in sheet.groupby("study"):
        w = rows["kind"].map({"c": 1, "a": -1}).fillna(0).to_numpy()
        expected = [w @ rows["effect"], w @ covariance(rows, r) @ w]
        found = result.loc[study, ["effect", "variance"]].tolist()
        assert found == pytest.approx(expected if abs(w).sum() == 2 else [np.nan] * 2, nan_ok=True)


def test_a_shared_control_cancels_from_a_difference():
    arms = pd.DataFrame({"study": "A", "arm": [1, 2], "n1": [40, 90], "mean1": [57, 52], "sd1": 10})
    effects = arms.assign(n2=60, mean2=49, sd2=10).meta.effects("MD")
    row = effects.meta.difference("arm", [1, 2], r="shared-control").iloc[0]
    assert (row.effect, row.variance) == pytest.approx((5, 100 / 40 + 100 / 90))


@pytest.mark.parametrize(
    ("options", "subjects"),
    [
        ({"r": 0.5}, 50),
        ({"r": "shared-control"}, 70),
        ({"r": 0, "weights": "inverse-variance"}, 100),
    ],
)
def test_each_subject_is_counted_once(options, subjects):
    assert pair(n1=20, n2=30).meta.composite(**options).meta.pool()["n"][0] == subjects


@pytest.mark.parametrize(
    ("options", "controls"),
    [({"r": "shared-control"}, 1), ({"r": 0, "weights": "inverse-variance"}, 2)],
)
def test_constant_roles_are_kept_and_counts_follow_their_sizes(options, controls):
    arms = {"study": "A", "events1": 6, "n1": [20, 25], "events2": 9, "n2": 30, "direction": -1}
    combined = pd.DataFrame(arms | {"sd2": 4.0}).meta.effects("OR").meta.composite(**options)
    found = combined.loc[0, ["events1", "n1", "events2", "n2", "direction", "sd2"]].tolist()
    assert found == [12, 45, 9 * controls, 30 * controls, -1, 4]
    again = combined.meta.effects("OR")
    pd.testing.assert_frame_equal(again[["effect", "variance"]], combined[["effect", "variance"]])
    with pytest.raises(mp.MetaError, match="these rows have none"):
        combined.meta.pool(method="MH")


def test_constant_columns_are_kept_and_by_keeps_rows_apart(sheet):
    result = sheet.assign(tags=[["x"]] * len(sheet)).meta.composite(r=0.5)
    assert {"rho", "n2", "tags"} <= set(result)
    assert "kind" not in result
    assert result["n1"].isna().equals(result["n_effects"] > 1)
    both = pd.concat([sheet.assign(wave=2), sheet.assign(wave=1)]).meta.composite(r=0.5, by="wave")
    assert list(both.columns[:2]) == ["wave", "study"]
    assert both["effect"].tolist() == result["effect"].tolist() * 2


@pytest.mark.parametrize("r", [0.5, [0, 0.5], "rho", "shared-control", MATRIX])
def test_an_empty_frame_has_the_same_columns(r):
    frame = pair(rho=0.5, n1=10, n2=10)
    for verb in (
        lambda rows: rows.meta.composite(r=r, of="kind", weights="inverse-variance"),
        lambda rows: rows.meta.difference("kind", ["a", "b"], r=r),
    ):
        full, empty = verb(frame), verb(frame.head(0))
        assert len(empty) == 0
        pd.testing.assert_series_equal(empty.dtypes[full.columns], full.dtypes)


def test_later_calls_never_recompute_it_from_one_row():
    twice = pd.concat([mp.load("book_means")] * 2).meta.effects("d")
    combined = twice.meta.composite(r=0.2)
    saved = pd.read_csv(io.StringIO(combined.to_csv(index=False)))
    as_g = saved.meta.effects("g", convert=True)
    assert set(as_g["computed_from"]) == {"composite (converted from d)"}
    for later in (
        saved.meta.effects(),
        saved.meta.effects("d"),
        as_g.meta.effects("d", convert=True),
    ):
        assert later["variance"].to_numpy() == pytest.approx(combined["variance"].to_numpy())
    with pytest.raises(mp.MetaError, match="no data from which to compute MD"):
        combined.meta.effects("MD")


def test_unusable_rows_are_left_out_and_their_study_stays():
    frame = pd.concat([pair((0.1, np.nan)), pair((-1, np.nan), study="B")])
    with pytest.warns(mp.MetaWarning, match="Left out 3 of 4 rows"):
        result = frame.meta.composite(r=0.5)
    assert result["n_effects"].tolist() == [1, 0]
    assert (result["effect"][0], result["excluded"][1]) == (0.5, "variance is not positive")
    assert result.meta.pool()["k"][0] == 1
    with pytest.raises(mp.MetaError, match="Cannot use"):
        frame.meta.composite(r=0.5, errors="raise")


def test_a_correlation_may_be_written_once_but_not_left_out():
    assert pair(rho=[0.5, None]).meta.composite(r="rho")["variance"][0] == pytest.approx(0.075)
    half = MATRIX.where(np.tri(4, k=-1, dtype=bool))
    assert pair().meta.composite(r=half, of="kind")["variance"][0] == pytest.approx(0.085)
    with pytest.warns(mp.MetaWarning, match="rho is missing"):
        assert pair(rho=np.nan).meta.composite(r="rho")["effect"].isna().all()


@pytest.mark.parametrize("r", [1, MATRIX * 0 + 1])
def test_perfect_correlation(r):
    options = {"r": r, "of": "kind", "weights": "inverse-variance"}
    row = pair().meta.composite(**options).iloc[0]
    assert (row.effect, row.variance) == pytest.approx((0.3, 0.1))
    with pytest.warns(mp.MetaWarning, match="a variance of 0"):
        assert pair((0.1, 0.2)).meta.composite(**options)["effect"].isna().all()
    with pytest.warns(mp.MetaWarning, match="a variance of 0"):
        assert pair().meta.difference("kind", ["a", "b"], r=r)["effect"].isna().all()


@pytest.mark.parametrize(
    ("measure", "becomes", "estimate"),
    [("RR", "RR", np.exp(0.4)), ("proportion", "OR", np.exp(0.4)), ("r", "generic", 0.4)],
)
def test_the_measure_of_a_difference(measure, becomes, estimate):
    row = pair(measure=measure).meta.difference("kind", ["a", "b"], r=0).iloc[0]
    assert (row.measure, row.estimate) == (becomes, pytest.approx(estimate))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r": -0.6}, "make a variance negative"),
        ({"r": 1.9 * np.eye(4) - 0.9 + 0 * MATRIX, "of": "kind"}, "make a variance negative"),
        ({"r": 1.2}, "from -1 to 1"),
        ({"r": []}, "empty list"),
        ({"r": np.eye(2)}, "labelled DataFrame"),
        ({"r": "n2"}, "not a correlation"),
        ({"r": "variance"}, "several correlations"),
        ({"r": MATRIX}, "needs of="),
        ({"r": MATRIX.iloc[:3, :3], "of": "kind"}, "lacks these values of 'kind': d"),
        ({"r": MATRIX.assign(a=[1, 0, 0, 0]), "of": "kind"}, "not symmetric"),
        ({"r": 0, "weights": "inverse"}, "inverse-variance"),
        ({"r": 0, "within": "trial"}, "which the frame lacks"),
    ],
)
def test_wrong_calls(sheet, options, message):
    with pytest.raises(mp.MetaError, match=message):
        sheet.meta.composite(**options)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"study": ["A", None]}, "ffill"),
        ({"study": ["A", " "]}, "ffill"),
        ({"measure": ["OR", "RR"]}, "cannot mix measures"),
        ({"n2": [10, 12]}, "n2 varies"),
        ({"mean2": [4.1, 7.5]}, "mean2 varies"),
        ({"events2": [3, 4]}, "events2 varies"),
        ({"estimate": 1}, "overwrite your own"),
    ],
)
def test_wrong_frames(columns, message):
    with pytest.raises(mp.MetaError, match=message):
        pair(**{"n1": 10, "n2": 10} | columns).meta.composite(r="shared-control")


def test_wrong_differences():
    for levels, message in [(["a", "B"], "never holds 'B'"), ("ab", "two"), (["a", "a"], "two")]:
        with pytest.raises(mp.MetaError, match=message):
            pair().meta.difference("kind", levels, r=0)
    with pytest.raises(mp.MetaError, match="several in: A"):
        pd.concat([pair(), pair()]).meta.difference("kind", ["a", "b"], r=0)
