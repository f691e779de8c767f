"""Imports point down only, and importing the package stays light."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import metapandas

PACKAGE = Path(metapandas.__file__).parent
LAYERS = (
    *("_version", "_errors", "_progress", "_numerics", "_measures", "_models", "_arguments"),
    *("_options", "_format", "_frames", "_verbs", "_io", "_plots", "_report", "_network"),
)
"""From the lowest upwards. Each may import itself and those before it."""
CORE = ("_numerics", "_measures", "_models")
BELOW = {layer: LAYERS[:place] for place, layer in enumerate(LAYERS)}
BELOW |= {layer: ("_progress", *CORE[:place]) for place, layer in enumerate(CORE)}

PRESENTATION = ("_plots", "_report", "_cli")
HEAVY = (
    *("scipy.stats", "scipy.optimize", "scipy.integrate"),
    *("matplotlib", "formulaic", "openpyxl", "dask", "docx", "tqdm"),
    *("python_calamine", "rdata", "pyreadstat"),
)


def imports_of(part):
    """Each (file, dotted name) that a part imports, inside functions too."""
    path = PACKAGE.joinpath(*part.split("."))
    files = sorted(path.rglob("*.py")) or [path.with_suffix(".py")]
    for file in files:
        place = file.relative_to(PACKAGE.parent)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((str(place), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                module = resolve_name(relative, ".".join(place.parent.parts))
                yield from ((str(place), f"{module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", BELOW)
def test_imports_point_down(layer):
    allowed = tuple(f"metapandas.{part}." for part in (layer, *BELOW[layer]))
    inside = [(file, name) for file, name in imports_of(layer) if name.startswith("metapandas")]
    assert [(file, name) for file, name in inside if not f"{name}.".startswith(allowed)] == []


@pytest.mark.parametrize("part", CORE)
def test_the_core_needs_only_numpy_and_scipy(part):
    outside = {name.split(".")[0] for _, name in imports_of(part)} - sys.stdlib_module_names
    assert outside <= {"metapandas", "numpy", "scipy"}


@pytest.mark.parametrize("part", PRESENTATION)
def test_presentation_leaves_statistics_to_the_verbs(part):
    """It may read the tables and types of the core, but calls none of its functions."""
    computing = [
        (file, name)
        for file, name in imports_of(part)
        if name.startswith("scipy")
        or (
            name.startswith(tuple(f"metapandas.{layer}" for layer in CORE))
            and name.rpartition(".")[2].islower()
        )
    ]
    assert computing == []


def test_importing_and_pooling_load_no_heavy_library():
    program = (
        "import sys, metapandas as mp;"
        "mp.load('book_counts').meta.effects('OR').meta.pool();"
        "print(*sys.modules)"
    )
    run = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        check=True,
        cwd=PACKAGE.parent,
    )
    loaded = run.stdout.split()
    assert "metapandas" in loaded
    assert [name for name in HEAVY if name in loaded] == []
