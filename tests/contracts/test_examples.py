"""Runs each example as a user would, in an empty folder, and checks what it writes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(folder, *command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done


def inverse_variance_mean(effect, variance):
    return np.average(effect, weights=1 / variance)


def test_the_notebook_goes_from_the_sheet_to_the_report(tmp_path):
    cells = json.loads((EXAMPLES / "review.ipynb").read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    stored = [output for cell in code for output in cell["outputs"]]
    assert all(cell["execution_count"] for cell in code)
    assert "error" not in {output["output_type"] for output in stored}
    done = run(tmp_path, sys.executable, "-c", "\n".join("".join(cell["source"]) for cell in code))
    assert "Warning" not in done.stderr
    # As metafor's rma(test = "knha") on these trials: -0.7145 (-1.1084 to -0.3206).
    result = "The mean risk ratio is 0.49 (95% CI 0.33 to 0.73)"
    assert result in json.dumps(stored)
    page = (tmp_path / "review.html").read_text(encoding="utf-8")
    assert result in page
    assert page.count("<img") == 7
    assert (tmp_path / "review.docx").read_bytes().startswith(b"PK")
    assert (tmp_path / "forest.pdf").read_bytes().startswith(b"%PDF")


def test_the_pipeline_pools_every_experiment_and_lists_what_it_rejects(tmp_path):
    done = run(tmp_path, sys.executable, EXAMPLES / "etl.py", "out")
    assert (done.stdout, done.stderr) == ("600 analyses, of which 0 failed; 2 rows rejected\n", "")
    markets, pooled, rejected = (
        pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("markets", "pooled", "rejected")
    )
    assert rejected["reason"].tolist() == ["events2 is missing", "events1 is above n1"]
    assert pooled["k"].sum() + len(rejected) == len(markets)
    last, row = markets.tail(8), pooled.iloc[-1]
    effect = np.log(last["hits_b"] / last["users_b"] / (last["hits_a"] / last["users_a"]))
    variance = 1 / last["hits_b"] - 1 / last["users_b"] + 1 / last["hits_a"] - 1 / last["users_a"]
    expected = np.exp(inverse_variance_mean(effect, variance + row["tau"] ** 2))
    assert row["estimate"] == pytest.approx(expected, rel=1e-10)


def test_the_dask_example_pools_every_gene(tmp_path):
    pytest.importorskip("distributed")
    done = run(tmp_path, sys.executable, EXAMPLES / "dask_parquet.py", "out", "--genes", "500")
    assert "agree with pandas" in done.stdout
    pooled = pd.read_parquet(tmp_path / "out" / "pooled")
    assert sorted(pooled["gene"]) == list(range(500))
    assert set(zip(pooled["k"], pooled["status"], strict=True)) == {(10, "ok")}


@pytest.mark.skipif(shutil.which("sh") is None, reason="needs a POSIX shell")
def test_the_shell_script_pools_the_trials(tmp_path):
    done = run(tmp_path, "sh", EXAMPLES / "pool.sh", "out")
    assert done.stdout == (tmp_path / "out" / "bcg_pooled.csv").read_text(encoding="utf-8")
    pooled = pd.read_csv(tmp_path / "out" / "bcg_pooled.csv")
    # As metafor's rma with method = "FE" and "PM".
    assert pooled["effect"].tolist() == pytest.approx([-0.4303, -0.7150], abs=5e-5)
    parts = pd.read_csv(tmp_path / "out" / "bcg_by_allocation.csv").query("model == 'fixed'")
    assert parts["k"].tolist() == [2, 7, 4]
    whole = inverse_variance_mean(parts["effect"], parts["variance"])
    assert whole == pytest.approx(pooled["effect"][0])
