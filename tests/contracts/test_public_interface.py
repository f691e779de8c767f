"""A public name, parameter, default, result column or command never goes away.

public_interface.txt lists them, one fact a line. After adding one, record it from the root of the
repository with `python -m tests.contracts.test_public_interface`.
"""

import inspect
import re
from pathlib import Path

import pytest

import metapandas as mp
from metapandas._cli.commands import commands
from metapandas._frames.role_names import ROLES
from metapandas._measures.table import ALIASES, MEASURES
from metapandas._options import OPTIONS
from tests.contracts.verb_calls import (
    ANALYSES,
    CALLS,
    DESCRIBING,
    FRAME_VERBS,
    public_names,
    run,
    sheet,
)

LISTING = Path(__file__).parents[1] / "public_interface.txt"
PLANS = {
    "mean_effect": {"effect": 0.3, "k": 10, "n1": 25, "n2": 25, "i2": 50},
    "heterogeneity": {"k": 10, "i2": 50},
    "subgroups": {"effect": 0.3, "k": 10, "n1": 25, "n2": 25, "i2": 50},
    "precision": {"k": 10, "n1": 25, "n2": 25, "i2": 50},
}


def members():
    accessor = sheet().meta
    spaces = {
        "mp": mp,
        "mp.power": mp.power,
        "df.meta": accessor,
        "df.meta.plot": accessor.plot,
        "fit()": CALLS["fit.summary"].table().meta.fit(),
        "report()": run("report"),
        "network()": (network := CALLS["network.summary"].table().meta.network()),
        "network().plot": network.plot,
    }
    for prefix, space in spaces.items():
        for name in getattr(space, "__all__", None) or public_names(space):
            yield f"{prefix}.{name}", getattr(space, name)


def parameters_of(function):
    """A parameter that can be given by position keeps its position too."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        position = f" at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        if parameter.kind is not parameter.VAR_KEYWORD:
            yield f"takes {parameter.name}{default}{position}"


def result_columns():
    for name in FRAME_VERBS:
        inputs = [] if name in ANALYSES | DESCRIBING else CALLS[name].table().columns
        yield f"df.meta.{name}", run(name).columns.difference(inputs)
    for name, keywords in PLANS.items():
        yield f"mp.power.{name}", getattr(mp.power, name)(**keywords).columns
    yield "mp.datasets", mp.datasets().columns
    for name in mp.datasets()["name"]:
        yield f"mp.load({name})", mp.load(name).columns


def facts():
    for name, member in members():
        yield name
        if inspect.isroutine(member):
            yield from (f"{name} {fact}" for fact in parameters_of(member))
    for name, columns in result_columns():
        yield from (f"{name} gives {column}" for column in columns)
    yield from (f"metapandas {name}" for name in commands())
    yield from (f"role {role}" for role in ROLES)
    yield from (f"measure {measure}" for measure in [*MEASURES, *ALIASES])
    for name, option in OPTIONS.items():
        yield from (f"option {name}={choice}" for choice in option.choices)


@pytest.fixture(scope="module")
def present():
    return set(facts())


def listed():
    return set(LISTING.read_text(encoding="utf-8").splitlines())


def test_nothing_has_gone(present):
    """A parameter that had to be given may gain a default."""
    required = {re.sub(r"( takes \w+)=.*?( at \d+)?$", r"\1\2", fact) for fact in present}
    assert sorted(listed() - present - required) == []


def test_everything_is_listed(present):
    assert sorted(present - listed()) == [], "run: python -m tests.contracts.test_public_interface"


if __name__ == "__main__":
    before, now = listed(), set(facts())
    LISTING.write_text("".join(f"{fact}\n" for fact in sorted(now)), encoding="utf-8")
    print(
        f"Added {len(now - before)}.", *(f"Gone: {fact}" for fact in sorted(before - now)), sep="\n"
    )
