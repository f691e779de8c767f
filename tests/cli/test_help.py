"""The command line offers all that Python does, and its examples run."""

import inspect
import re
import shlex

import pytest

import metapandas as mp
from metapandas._accessor import MetaAccessor
from metapandas._cli.commands import commands, flag_of
from metapandas._cli.spelling import examples_of, in_shell_terms

PYTHON_ONLY = {"self", "ax", "frame", "path"}


def test_every_verb_is_a_command(run):
    listed = set(re.findall(r"^  (\w+)", run("--help").out, re.MULTILINE))
    assert {name for name in dir(MetaAccessor) if not name.startswith("_")} - listed == {"to_docx"}
    assert {"power", "load", "datasets", "read_studies"} <= listed


@pytest.mark.parametrize("name", commands())
def test_every_keyword_is_a_flag_with_help(run, name):
    done, command = run(f"{name} --help"), commands()[name]
    idle = set(command.record.options) - command.record.uses if command.record else ()
    for parameter in inspect.signature(command.function).parameters.values():
        named = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        named &= parameter.default is not ...
        if named and parameter.name in idle:
            assert parameter.name in command.parameters
        elif named and parameter.name not in PYTHON_ONLY:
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


def test_an_option_that_cannot_affect_a_verb_is_accepted_but_not_shown(run):
    assert "--tau2 " in run("pool --help").out
    assert "--tau2 " not in run("fail_safe --help").out
    assert run("fail_safe counts.csv --measure OR --tau2 DL").status == 0


@pytest.mark.parametrize(
    ("code", "shell"),
    [
        ("by=", "--by"),
        ('by=["a b", "c"]', "--by 'a b' c"),
        ("show_data=False", "--no-show-data"),
        ("unknown=3", "unknown=3"),
        ('df.meta.roles(n1="...", se="SE (log)")', "--role n1=... 'se=SE (log)'"),
        ("df.query('not imputed').drop(columns='imputed')", "--query 'not imputed' --drop imputed"),
        ("help(df.meta.roles)", "`metapandas roles --help`"),
        ("df.meta.plot.funnel()", "`metapandas plot funnel FILE`"),
        ('fit(cluster="study")', "`metapandas fit FILE --cluster study`"),
        ("df.iloc[:100]", "df.iloc[:100]"),
        ("no (code", "no (code"),
    ],
)
def test_advice_is_spelled_for_the_shell(code, shell):
    flags = {"by": "--by", "show_data": "--show-data"}
    assert in_shell_terms(f"A label by=1. Use ``{code}``.", flags) == f"A label by=1. Use {shell}."


def test_the_version(run):
    assert run("--version").out == f"metapandas {mp.__version__}\n"
