"""A frame of effects that an earlier version saved opens whole, and pools as it did.

The files in stored/ stand for those on users' disks, so never write them again. When `effects`
gains a column, store a new pair beside them.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

FOLDER = Path(__file__).parents[1] / "stored"
READERS = {
    "read_csv": lambda: pd.read_csv(FOLDER / "effects.csv"),
    "read_csv, all text": lambda: pd.read_csv(
        FOLDER / "effects.csv", dtype=str, keep_default_na=False
    ),
    "read_parquet": lambda: pd.read_parquet(FOLDER / "effects.parquet"),
    "read_studies, CSV": lambda: mp.read_studies(FOLDER / "effects.csv"),
    "read_studies, Parquet": lambda: mp.read_studies(FOLDER / "effects.parquet"),
}

# The four usable tables: the second corrected, the third reversed, the fourth a cluster trial.
CORRECTED = np.array(
    [[12, 53, 16, 49], [0.5, 40.5, 5.5, 35.5], [9, 71, 14, 66], [12.5, 187.5, 40, 160]]
)
RAW = CORRECTED - [[0], [0.5], [0], [0]]


@pytest.fixture(params=READERS)
def stored(request):
    return READERS[request.param]()


def test_it_opens_whole(stored):
    header = (FOLDER / "effects.csv").read_text(encoding="utf-8").splitlines()[0]
    assert list(stored.columns) == header.split(",")
    summary = stored.meta.run_summary().iloc[0]
    assert summary[["rows", "analysed", "adjusted", "measure"]].tolist() == [6, 4, 1, "OR"]
    assert summary["reasons"] == "1: events2 is missing; 1: no events in either arm"


def test_it_pools_by_inverse_variance(stored):
    a, b, c, d = CORRECTED.T
    expected = np.average(np.log(a * d / (b * c)), weights=1 / (1 / CORRECTED).sum(axis=1))
    assert stored.meta.pool()["effect"][0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("mh_cells", "cells"), [("raw", RAW), ("corrected", CORRECTED)])
def test_it_pools_by_mantel_haenszel(stored, mh_cells, cells):
    (a, b, c, d), n = cells.T, cells.sum(axis=1)
    pooled = stored.meta.pool(method="MH", mh_cells=mh_cells)
    assert pooled["estimate"][0] == pytest.approx(sum(a * d / n) / sum(b * c / n), rel=1e-12)


def test_its_effects_can_be_computed_again(stored):
    with pytest.warns(mp.MetaWarning, match="2 of 6 rows"):
        again = stored.meta.effects()
    pd.testing.assert_frame_equal(again.meta.pool(), stored.meta.pool(), rtol=1e-12)


@pytest.fixture(params=["steps.csv", "steps.parquet"])
def with_steps(request):
    """Saved by version 0.2, which added effect_steps and mean_se. It has a row for each step."""
    return mp.read_studies(FOLDER / request.param)


def test_a_frame_with_steps_opens_quietly(with_steps):
    used = with_steps[with_steps["excluded"].isna() & ~with_steps["adjusted"]]
    pooled = used.meta.pool(by="study", model="fixed", errors="raise")
    expected = {
        "reversed clusters": 80 * 375 / (25 * 320),
        "t interval": 2,
        "mean with SE": 4,
        "sensitivity": 0.8,
        "corrected": 0.375,
        "composite": 0.3,
    }
    assert pooled.set_index("study")["estimate"].to_dict() == pytest.approx(expected)


def test_its_steps_are_still_understood(with_steps):
    assert with_steps.meta.check().empty
    edited = with_steps.assign(n2=50, reliability_y=0.81, mean_se=0.5)
    outdated = edited.meta.check().query("column == 'effect'")["study"]
    assert {"counts", "t interval", "mean with SE", "corrected"} <= set(outdated)
    with pytest.warns(mp.MetaWarning, match="1 of 9 rows"):
        again = with_steps.meta.effects(correction=0.25)
    np.testing.assert_allclose(again[["effect", "se"]], with_steps[["effect", "se"]], rtol=1e-12)
    assert again["excluded"].dropna().tolist() == ["no events in either arm", "retracted"]


@pytest.mark.parametrize(("row", "name"), [(0, "plain"), (3, "reversed"), (5, "incomplete")])
def test_an_edit_is_noticed_without_a_record(row, name):
    stored = READERS["read_csv"]()
    stored.loc[row, "events2"] = 11
    with pytest.warns(mp.MetaWarning, match=f"do not give the effect of: {name}\\."):
        stored.meta.pool()
