"""The definition of a verb, and the record of it that the accessor, the command line and Dask read.

A verb is a function whose first parameter is the frame. `verb` records what kind it is, and `bind`
makes it a method of an accessor. Verbs call each other as plain functions.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import (
    Any,
    Concatenate,
    Literal,
    ParamSpec,
    TypeVar,
    Unpack,
    get_args,
    get_origin,
    get_type_hints,
)

import pandas as pd

from metapandas._errors import MetaError, listing, suggestion, warn
from metapandas._options import OPTIONS, Options

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

Kind = Literal["per study", "merging", "analysis", "model", "plot", "text"]
"""What a verb reads and returns.

- "per study" works on each row alone, and returns the same rows.
- "merging" makes one row of each study's several rows.
- "analysis" reads the rows of each group of `by=` together, and returns a frame.
- "model" returns an object whose parts are frames.
- "plot" and "text" return a picture, or a text or document.
"""

_NEVER_IDLE = {"preset", "errors"}
_BY_HELP = """\
by : str or list of str, optional
    Run one analysis for each value of these columns, all in one batch."""


@dataclass(frozen=True)
class Verb:
    """What is known of a verb without calling it."""

    kind: Kind
    options: tuple[str, ...]
    """The shared options that it accepts."""
    uses: frozenset[str]
    """Those of `options` that can change its result. Only these are documented."""
    keeps_rows: bool
    """Whether the result holds every row of the input."""
    before_effects: bool
    """Whether it works on a sheet whose effects are yet to be computed."""
    only_if_dependent: frozenset[str] = frozenset()
    """Those of `uses` that matter only beside `random`, `cluster` or `r`."""

    @property
    def returns_frame(self) -> bool:
        return self.kind in ("per study", "merging", "analysis")


class Accessor:
    """Holds the frame that bound verbs are called on."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame


def verb(
    kind: Kind,
    *,
    uses: Iterable[str] | None = None,
    only_if_dependent: Iterable[str] = (),
    keeps_rows: bool = False,
    before_effects: bool = False,
    shared_help: Mapping[str, str] | None = None,
) -> Callable[[Function], Function]:
    """Record a function as a verb, and spell out `**keywords: Unpack[...]` in its signature.

    `uses` names the shared options that can affect it; by default, all that it accepts. In the
    docstring, a line `{by}`, `{options}` or `{a key of shared_help}` becomes that help.
    """

    def define(function: Function) -> Function:
        signature, shared = _spelled_out(inspect.signature(function))
        used = frozenset(shared if uses is None else set(shared).intersection(uses))
        keeps = keeps_rows or kind == "per study"
        record = Verb(kind, shared, used, keeps, before_effects, frozenset(only_if_dependent))
        vars(function).update(_verb=record, __signature__=signature)
        options_help = "\n".join(_help_of(name) for name in shared if name in used)
        texts = {"by": _BY_HELP, "options": options_help, **(shared_help or {})}
        lines = {f"{{{name}}}": text for name, text in texts.items()}
        docstring = (inspect.getdoc(function) or "").splitlines()
        function.__doc__ = "\n".join(lines.get(line, line) for line in docstring)
        return function

    return define


def record_of(member: object) -> Verb | None:
    """The record of a verb, bound or not; None for anything else."""
    record: Verb | None = getattr(member, "_verb", None)
    return record


def bind(
    function: Callable[Concatenate[pd.DataFrame, Parameters], Result],
) -> Callable[Concatenate[Any, Parameters], Result]:
    """A verb as a method of an `Accessor`.

    The method refuses a keyword that the verb lacks, and a family of models that it cannot fit. It
    warns of any other option that cannot affect the verb.
    """
    record: Verb = vars(function)["_verb"]
    doubtful = (set(record.options) - record.uses - _NEVER_IDLE) | record.only_if_dependent
    doubtful |= {"method", "glmm", "structure"}.intersection(record.options)
    signature = inspect.signature(function)
    frame, *parameters = signature.parameters.values()
    check = _keyword_check(function.__name__, parameters)

    @functools.wraps(function)
    def method(self: Accessor, /, *args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        check(keywords)
        if doubtful.isdisjoint(keywords):
            return function(self._frame, *args, **keywords)
        options = Options.parse({n: keywords[n] for n in record.options if n in keywords})
        options.refuse_unhonoured(function.__name__, record.uses)
        result = function(self._frame, *args, **keywords)
        _warn_of_idle_options(function.__name__, record, options)
        return result

    receiver = frame.replace(name="self", annotation=frame.empty)
    vars(method)["__signature__"] = signature.replace(parameters=[receiver, *parameters])
    return method


def _warn_of_idle_options(name: str, record: Verb, options: Options) -> None:
    """A value that is the default anyway asks for nothing, and so draws no warning."""
    uses = (
        record.uses - options.inert - (set() if options.is_dependent else record.only_if_dependent)
    )
    idle = [
        f"``{option}={value!r}``"
        for option, value in options.given.items()
        if option not in uses | _NEVER_IDLE and value not in (OPTIONS[option].default, "random")
    ]
    if idle:
        warn(f"{name} has no use for {listing(idle)}, and gives the same result. Leave it out.")


def checking_keywords(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """A public function that is no verb, and refuses an unknown keyword as the verbs do."""
    check = _keyword_check(function.__name__, [*inspect.signature(function).parameters.values()])

    @functools.wraps(function)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        check(keywords)
        return function(*args, **keywords)

    return checked


def _keyword_check(
    called: str, parameters: list[inspect.Parameter]
) -> Callable[[Iterable[str]], None]:
    accepted = [parameter.name for parameter in parameters]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)

    def check(keywords: Iterable[str]) -> None:
        for name in keywords:
            if name not in accepted and not takes_any:
                raise MetaError(
                    f"{called} has no option {name!r}.{suggestion(name, accepted)} "
                    f"It takes: {listing(accepted, 40) or 'none'}."
                )

    return check


def _spelled_out(signature: inspect.Signature) -> tuple[inspect.Signature, tuple[str, ...]]:
    """The signature with a keyword for each shared option that it unpacks, and their names."""
    *own, last = signature.parameters.values()
    if last.kind is not last.VAR_KEYWORD or get_origin(last.annotation) is not Unpack:
        return signature, ()
    hints = get_type_hints(get_args(last.annotation)[0])
    if not hints.keys() <= OPTIONS.keys():
        return signature, ()
    names = tuple(name for name in OPTIONS if name in hints and name not in signature.parameters)
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(name, keyword, default=OPTIONS[name].default, annotation=hints[name])
        for name in names
    ]
    return signature.replace(parameters=[*own, *shared]), names


def _help_of(name: str) -> str:
    """An option's entry in a docstring."""
    option = OPTIONS[name]
    kinds = ["{" + ", ".join(map(repr, option.choices)) + "}"] if option.choices else []
    if option.parse is not None:
        kinds.append("bool" if isinstance(option.default, bool) else option.kind)
    default = "optional" if option.default is None else f"default {option.default!r}"
    text = textwrap.fill(option.help, 88, initial_indent="    ", subsequent_indent="    ")
    return f"{name} : {' or '.join(kinds)}, {default}\n{text}"
