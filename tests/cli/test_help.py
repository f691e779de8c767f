"""The command line offers all that Python does, and its examples run."""

import inspect
import re
import shlex

import pytest

import metapandas as mp
from metapandas._accessor import MetaAccessor
from metapandas._cli.commands import commands, flag_of
from metapandas._cli.examples import examples_of

PYTHON_ONLY = {"ax", "frame", "path"}


def test_every_verb_is_a_command(run):
    listed = set(re.findall(r"^  (\w+)", run("--help").out, re.MULTILINE))
    assert {name for name in dir(MetaAccessor) if not name.startswith("_")} <= listed
    assert {"power", "load", "datasets", "read_studies"} <= listed


@pytest.mark.parametrize("name", commands())
def test_every_keyword_is_a_flag_with_help(run, name):
    done, command = run(f"{name} --help"), commands()[name]
    for parameter in inspect.signature(command.function).parameters.values():
        named = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        if named and parameter.name not in PYTHON_ONLY:
            assert re.search(rf"^  {flag_of(parameter.name)}\b", done.out, re.MULTILINE)
            assert command.parameters[parameter.name].entry.text, parameter.name
    assert f"metapandas {name}" in done.out.partition("\nexamples:\n")[2]


@pytest.mark.parametrize("name", commands())
def test_the_examples_run(run, name):
    for example in examples_of(commands()[name]):
        line = re.sub(r"\s*\\\n\s*", " ", example).replace("metapandas ", "")
        sheet = ""
        if line.startswith("printf"):
            printed, _, line = line.partition(" | ")
            sheet = "\n".join(shlex.split(printed)[2:])
        if "FILE" not in line:
            done = run(line + " --dpi 20" * line.endswith(".png"), sheet)
            assert done.status == 0, (line, done.err)


def test_the_version(run):
    assert run("--version").out == f"metapandas {mp.__version__}\n"
