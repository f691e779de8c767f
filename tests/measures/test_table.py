"""A measure stands in one record, and no other part of the package knows it by name."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import metapandas
from metapandas._measures.table import MEASURES

PACKAGE = Path(metapandas.__file__).parent
ALSO_ROLES = {"r", "mean", "rate", "alpha", "sensitivity", "specificity"}
"""These also name a role, an outcome or a parameter, so the same text may mean something else."""
KEYED_BY_MEASURE = {
    "_options/presets.py",
    "_frames/exact_counts.py",
    "_models/counts/mantel_haenszel.py",
}
"""The presets and the methods for counts are tables with an entry for some measures."""


def names_in(file):
    nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    # Text inside an f-string is wording, or a format such as "g".
    wording = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and node not in wording}
    return sorted(texts.intersection(MEASURES) - ALSO_ROLES)


def test_no_other_file_names_a_measure():
    files = {file.relative_to(PACKAGE).as_posix(): file for file in PACKAGE.rglob("*.py")}
    found = {
        name: names_in(file)
        for name, file in files.items()
        if not name.startswith("_measures/") and name not in KEYED_BY_MEASURE
    }
    assert {name: names for name, names in found.items() if names} == {}


def sheet_for(measure):
    """Four studies with the roles of the measure's best route. Any other role is a count."""
    usual = {"n": 80, "time": 300.0, "mean": 10.5, "sd": 2.5, "r": 0.3, "paired_r": 0.5}
    usual |= {"mean_diff": 0.9, "reported": 0.6, "reported_low": 0.42, "reported_high": 0.8}
    roles = measure.routes[0].roles
    sheet = pd.DataFrame({role: usual.get(role.rstrip("12"), 12) for role in roles}, range(4))
    varied = next((role for role in roles if role.startswith(("events", "mean", "sd"))), roles[0])
    sheet[varied] += np.arange(4) * (1 if sheet[varied].min() > 1 else 0.005)
    return sheet.assign(study=list("ABCD"))


@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
def test_a_record_is_all_that_a_measure_needs(measure):
    sheet = sheet_for(measure)
    renamed = sheet.add_prefix("my ").meta.roles(**{role: f"my {role}" for role in sheet})
    studies = renamed.meta.effects(measure.name, errors="raise")
    assert set(studies.meta.check()["column"]) <= {"reported"}
    assert measure.title in studies.meta.explain()
    assert studies.meta.pool(errors="raise")["estimate"].between(*measure.bounds).all()
    drawn = {text.get_text() for text in studies.meta.plot.forest(ax=Figure()).findobj(Text)}
    assert any(text.startswith(measure.heading) for text in drawn)
    if not (measure.one_group or measure.is_generic):
        cells = pd.DataFrame({"cell": [f"{measure.name} 0.6 (0.4 to 0.8)"]})
        roles = ("reported", "reported_low", "reported_high", "measure")
        assert cells.meta.split(cell=roles).meta.effects()["measure"].item() == measure.name
