"""A measure stands in one record, and no other part of the package knows it by name."""

import ast
from pathlib import Path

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
