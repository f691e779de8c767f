"""Carries out a request: read, rename, split, roles, query, effects, and then the verb."""

from collections.abc import Hashable, Sequence
from functools import reduce
from typing import Any

import pandas as pd

from metapandas._accessor import MetaAccessor
from metapandas._cli.arguments import Request
from metapandas._cli.commands import Command, commands, flag_of
from metapandas._cli.guards import notice_empty_analysis
from metapandas._cli.progress import Progress
from metapandas._cli.values import number, pairs
from metapandas._errors import MetaError, listing
from metapandas._frames import ready_made
from metapandas._frames.columns import find_column
from metapandas._frames.directions import ENDS
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.role_names import MEASURE_ROLES
from metapandas._io.read import read_studies

_LABEL_ROLES = ("study", *MEASURE_ROLES)
_NO_CAUSE_TO_RECOMPUTE = {"level", "errors", "preset"}


def carry_out(request: Request, part: Command, progress: Progress) -> object:
    command, frame = request.command, None
    if command.reads_file:
        # Standard input may be waiting for the user, or for a command with a line of its own.
        progress.doing = "" if request.own.file == "-" else "Reading"
        frame = read_studies(request.own.file, **request.keywords["read_studies"])
    if frame is None or command.record is None:
        is_read = command.name == "read_studies"
        return frame if is_read else command.call(frame, request.keywords[command.name])
    progress.doing = "Preparing the studies"
    result: object = (frame := _prepared(frame, request))
    if command.name not in ("roles", "split"):
        progress.doing = f"Running {command.name}"
        result = command.call(frame, _verb_keywords(frame, request))
    table = getattr(result, "summary", None) if command.parts else result
    notice_empty_analysis(frame, table, request.own.strict)
    return _part_of(result, part, request) if command.parts else result


def _keywords(request: Request, step: str) -> dict[str, Any]:
    errors = commands()[step].parameters.get("errors")
    strict = request.own.strict and errors is not None and not errors.idle
    return ({"errors": "raise"} if strict else {}) | request.keywords[step]


def _verb_keywords(frame: pd.DataFrame, request: Request) -> dict[str, Any]:
    """An option that the verb has no use for draws no warning if it was meant for `effects`."""
    command = request.command
    keywords = _keywords(request, command.name) | _text_levels(frame, request)
    served = request.keywords["effects"]
    return {n: v for n, v in keywords.items() if not (n in served and command.parameters[n].idle)}


def _text_levels(frame: pd.DataFrame, request: Request) -> dict[str, object]:
    """Levels such as 1.10 stay as typed, if a column that could be meant holds them as text."""
    given, parameters = request.keywords[request.command.name], request.command.parameters
    names = [*given.values(), *ENDS]
    named = [frame[name] for name in names if isinstance(name, str) and name in frame]
    levels: dict[str, object] = {}
    for name in given:
        kind, words = parameters[name].kind, getattr(request.own, flag_of(name))
        if Hashable in kind.scalars | kind.items and any(
            cells.dtype.kind == "O" and cells.isin(words).any() for cells in named
        ):
            levels[name] = words if kind.items else words[0]
    return levels


def _prepared(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    own = request.own
    frame = _renamed(frame, own.rename, own.drop)
    if own.split or request.command.name == "split":
        frame = _split(frame, request)
    frame = _with_roles(frame, own.roles)
    if own.query is not None:
        frame = _queried(frame, own.query)
    if request.command.follows_effects:
        if _wants_effects(frame, request):
            frame = MetaAccessor(frame).effects(**_keywords(request, "effects"))
        if own.strict and ready_made.has_effects(frame):
            errors = _keywords(request, "effects")["errors"]
            report_exclusions(frame, ready_made.read_effects(frame).reasons, errors)
    return frame


def _renamed(frame: pd.DataFrame, renames: Sequence[str], dropped: Sequence[str]) -> pd.DataFrame:
    frame = frame.drop(columns=[find_column(frame, name, "--drop") for name in dropped])
    names = pairs("--rename", renames, last_sign=True)
    frame = frame.rename(columns={find_column(frame, old, "--rename"): names[old] for old in names})
    if frame.columns.has_duplicates:
        repeated = listing(map(repr, frame.columns[frame.columns.duplicated()]))
        raise MetaError(f"--rename would give several columns the name {repeated}.")
    return frame


def _split(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    columns = pairs("--split", request.own.split, last_sign=True)
    roles = {name: [role.strip() for role in words.split(",")] for name, words in columns.items()}
    shared = {
        name: value
        for step in ("read_studies", "effects", request.command.name)
        for name, value in request.keywords[step].items()
        if name in commands()["split"].parameters
    }
    return MetaAccessor(frame).split(roles, **(shared | _keywords(request, "split")))


def _with_roles(frame: pd.DataFrame, words: Sequence[str]) -> pd.DataFrame:
    """Other packages' names are recognised unless the user says which columns hold the data."""
    mapping: dict[str, object] = {}
    maps_data = False
    for role, word in pairs("--role", words, may_be_empty=True).items():
        if word not in frame.columns and (word in ("", "None") or number(word) is not None):
            mapping[role] = number(word)
        else:
            mapping[role] = word
            maps_data |= role not in _LABEL_ROLES
    if mapping:
        frame = MetaAccessor(frame).roles(**mapping)
    return frame if maps_data or ready_made.is_from_effects(frame) else MetaAccessor(frame).roles()


def _queried(frame: pd.DataFrame, condition: str) -> pd.DataFrame:
    try:
        kept: object = frame.eval(condition, local_dict={}, global_dict={})
    except Exception as error:  # An expression can fail in any way.
        raise MetaError(
            f"Cannot apply --query {condition!r}: {error}. "
            f"The columns are: {listing(frame.columns, 20)}."
        ) from error
    if not isinstance(kept, pd.Series) or kept.dtype.kind != "b":
        raise MetaError(f'--query takes a condition such as "year == 1950", not {condition!r}.')
    return frame[kept.fillna(False)]


def _wants_effects(frame: pd.DataFrame, request: Request) -> bool:
    """Either an option of `effects` is given, or rows name a measure and lack their effect."""
    given = request.keywords["effects"].keys() - _NO_CAUSE_TO_RECOMPUTE
    if given - (request.command.parameters.keys() - {"measure"}):
        return True
    if (
        "measure" not in frame.columns
        or ready_made.is_from_effects(frame)
        or ready_made.is_pooled_result(frame)
    ):
        return False
    return not ready_made.has_effects(frame) or bool(frame["effect"].isna().any())


def _part_of(model: Any, part: Command, request: Request) -> object:
    own = request.own
    if getattr(own, "predict", None) is not None:
        return model.predict(read_studies(own.predict))
    if getattr(own, "test_terms", None) is not None:
        return model.test(own.test_terms)
    member: Any = reduce(getattr, part.words, model)
    return member(**request.keywords[part.name]) if callable(member) else member
